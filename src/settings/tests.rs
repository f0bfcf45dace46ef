use serde_json::json;

use super::presets::{self, Preset};
use super::template::{self, Moment, TemplateError};
use super::*;

fn tables() -> impl Iterator<Item = &'static Field> {
    [PrintSettings::fields(), PrinterSettings::fields(), Head::fields(), Material::fields(), Heater::fields()]
        .into_iter()
        .flatten()
}

fn built_in(name: &str) -> Machine {
    presets::find(name, None).unwrap()
}

#[test]
fn every_default_is_allowed_and_reads_back_from_its_own_display() {
    for field in tables() {
        assert_eq!(field.parse(&field.display(&field.default)), field.check(&field.default), "{}", field.key);
        assert!(field.check(&field.default).is_ok() && field.help.ends_with('.'), "{}", field.key);
    }
    let mut keys: Vec<&str> = tables().map(|field| field.key).collect();
    keys.sort_unstable();
    assert!(keys.windows(2).all(|pair| pair[0] != pair[1]), "a key must name one setting");
}

#[test]
fn typed_values_take_commas_units_and_any_case() {
    let parse = |key: &str, text: &str| tables().find(|field| field.key == key).unwrap().parse(text).unwrap();
    assert_eq!(parse("layer_height_mm", "0,2"), json!(0.2));
    assert_eq!(parse("infill_percent", "30 %"), json!(30.0));
    assert_eq!(parse("infill_pattern", "Gyroid"), json!("gyroid"));
    assert_eq!(parse("tool_priority", "1,0"), json!([1, 0]));
    assert_eq!(parse("dump_at_mm", "1,5 2,5"), json!([1.5, 2.5]));
    assert_eq!(parse("copy_offsets_mm", "30, 0; 60, 0"), json!([[30.0, 0.0], [60.0, 0.0]]));
    assert_eq!(parse("line_width_mm", "auto"), json!(null));
}

#[test]
fn a_refusal_names_the_range_or_the_likeliest_key() {
    let refusal = |key: &str, value| PrintSettings::default().set(key, &value).unwrap_err().to_string();
    assert!(refusal("infill_percent", json!(150)).contains("from 0 to 100 %"));
    assert!(refusal("walls", json!(1.5)).contains("whole number"));
    assert!(refusal("layer_height_mm", json!("NaN")).contains("from 0.01 to 5 mm"));
    assert!(refusal("infil_percent", json!(1)).contains("`infill_percent`"));
}

#[test]
fn a_part_overrides_its_tool_which_overrides_the_job() {
    let machine = built_in("generic-hybrid");
    let job = Overrides::from([("line_width_mm".into(), json!(0.5))]);
    let width = |part: serde_json::Value| {
        machine.resolve(&job, &[&serde_json::from_value(part).unwrap()]).map(|settings| settings.line_width_mm)
    };
    assert_eq!(width(json!({})), Ok(Some(0.5)));
    assert_eq!(width(json!({"tool": 1})), Ok(Some(0.28)));
    assert_eq!(width(json!({"tool": 1, "line_width_mm": 0.3})), Ok(Some(0.3)));
    assert!(matches!(width(json!({"tool": 2})), Err(SettingsError::AbsentTool { tool: 2, .. })));
    assert_eq!(width(json!({"adhesion": "brim"})), Err(SettingsError::JobOnly { key: "adhesion" }));
}

#[test]
fn every_built_in_preset_works_and_says_that_it_is_untried() {
    for (name, _) in Machine::BUILT_IN {
        let machine = built_in(name);
        assert!(machine.name == *name && machine.source.contains("Not tried on hardware"));
        for tool in 0..machine.tools.len() {
            let settings = machine.resolve(&Overrides::new(), &[&Overrides::from([("tool".into(), json!(tool))])]);
            machine.check_print(&settings.unwrap()).unwrap();
        }
    }
    for (name, _) in Material::BUILT_IN {
        assert!(presets::find::<Material>(name, None).unwrap().source.contains("Not tried on hardware"));
    }
}

#[test]
fn an_own_preset_comes_back_whole_and_its_name_cannot_leave_the_folder() {
    let folder = tempfile::tempdir().unwrap();
    let machine = Machine { name: "../My lab".into(), ..built_in("cmmb") };
    presets::save_as_own(&machine, folder.path()).unwrap();
    assert!(folder.path().join("machines/my-lab.json").is_file());
    assert_eq!(presets::find("my-lab", Some(folder.path())), Ok(machine));
    assert!(presets::save_as_own(&built_in("generic"), folder.path()).is_err());
}

#[test]
fn presets_of_format_1_open_and_newer_ones_are_refused() {
    let fixture = |name: &str| std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name);
    // Every stored value must survive, whatever settings are added later.
    fn holds(loaded: &serde_json::Value, stored: &serde_json::Value) -> bool {
        match stored {
            serde_json::Value::Object(values) => {
                values.iter().all(|(key, value)| key == "format" || holds(&loaded[key], value))
            }
            serde_json::Value::Array(values) => {
                values.iter().enumerate().all(|(index, value)| holds(&loaded[index], value))
            }
            value => loaded == value,
        }
    }
    let stored = |name: &str| serde_json::from_slice(&std::fs::read(fixture(name)).unwrap()).unwrap();
    assert!(holds(&json!(presets::load::<Machine>(&fixture("machine-1.json")).unwrap()), &stored("machine-1.json")));
    assert!(holds(&json!(presets::load::<Material>(&fixture("material-1.json")).unwrap()), &stored("material-1.json")));

    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, r#"{"format": 2, "name": "next"}"#).unwrap();
    assert!(presets::load::<Material>(file.path()).unwrap_err().to_string().contains("format 2"));
}

#[test]
fn scripts_take_numbers_only() {
    let machine = built_in("generic");
    let fill = |text: &str| {
        template::fill(
            &Script(text.into()),
            &machine.printer,
            &machine.tools[0],
            Moment { z_mm: 0.6, ..Moment::default() },
        )
    };
    assert_eq!(fill("M104 S{nozzle_temp_c} ; {a comment}\nG1 Z{ z }").unwrap(), "M104 S205 ; {a comment}\nG1 Z0.6\n");
    assert_eq!(fill("M117 {name}"), Err(TemplateError::Unknown("name".into())));
    assert_eq!(fill("G1 Z{z"), Err(TemplateError::Unclosed));
}

#[test]
fn the_reference_page_is_up_to_date() {
    let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/settings.md");
    let page = std::fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
    let sections = [
        ("Print settings", PrintSettings::fields()),
        ("Frame", PrinterSettings::fields()),
        ("Heater", Heater::fields()),
        ("Head", Head::fields()),
        ("Material", Material::fields()),
    ];
    let mut expected = page[..page.find("\n## Print settings").unwrap()].to_owned();
    for (title, fields) in sections {
        expected += &format!("\n## {title}\n");
        for group in fields.chunk_by(|a, b| a.group == b.group) {
            if group.len() < fields.len() {
                expected += &format!("\n### {}\n", group[0].group);
            }
            expected += "\n| Key | Default | Takes | Meaning |\n| --- | --- | --- | --- |\n";
            for field in group {
                let (mark, default) = (if field.job_only { " †" } else { "" }, field.display(&field.default));
                expected +=
                    &format!("| `{}`{mark} | {default} | {} | {} |\n", field.key, field.expectation(), field.help);
            }
        }
    }
    if std::env::var_os("INLAY_UPDATE_DOCS").is_some() {
        std::fs::write(&path, &expected).unwrap();
    } else {
        assert!(page == expected, "run this test with INLAY_UPDATE_DOCS=1");
    }
}
