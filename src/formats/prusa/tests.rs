//! Config exports, bundles and scripts.

use super::*;

const CONFIG: &str = r#"# a config export
bed_shape = "0x0,250x0,250x210,0x210"
max_print_height = 180
nozzle_diameter = 0.4,0.6
extruder_offset = 0x0,25x-1
temperature = 210,290
retract_length = 2,2
filament_retract_length = nil,0.5
layer_height = 0.25
perimeter_speed = 40
external_perimeter_speed = 50%
fill_density = 35%
fill_pattern = hilbertcurve
brim_width = 4
fuzzy_skin = external
notes = ignored
start_gcode = G28\nG91\nG1 X-9\nG90\nG1 Y-3 F1000\nM109 S[first_layer_temperature]
"#;

fn messages(profile: &Profile) -> String {
    profile.findings.iter().map(|finding| finding.message.as_str()).collect::<Vec<_>>().join("\n")
}

#[test]
fn a_config_becomes_a_usable_machine_and_the_rest_is_listed() {
    let profile = read(CONFIG, "mine").unwrap();
    let machine = &profile.machine;
    (0..2).for_each(|tool| machine.check_tool(tool).unwrap());
    assert_eq!(
        machine.build_volume(),
        Bounds { min: DVec3::new(0.0, -3.0, 0.0), max: DVec3::new(250.0, 210.0, 180.0) }
    );
    let Tool { head, material, .. } = &machine.tools[1];
    assert_eq!(
        (head.tip_diameter_mm, head.retract_mm, head.offset_mm.x, material.nozzle_temp_c),
        (0.6, 0.5, 25.0, 290.0)
    );
    assert_eq!((machine.tools[0].head.retract_mm, machine.printer.offset_owner), (2.0, OffsetOwner::Slicer));
    let print = machine.job_settings(&Default::default()).unwrap();
    assert_eq!(
        (print.layer_height_mm, print.outer_wall_speed_mm_per_s, print.infill_percent),
        (0.25, Some(20.0), 35.0)
    );
    assert_eq!(print.adhesion.to_string(), "brim");
    let messages = messages(&profile);
    assert!(
        messages.contains("fill_pattern was not carried over") && messages.ends_with("not carried over: fuzzy_skin"),
        "{messages}"
    );
}

#[test]
fn a_bundle_gives_the_presets_in_use_with_what_they_inherit() {
    let bundle = "[print:*base*]\nperimeters = 5\n[print:Draft]\nlayer_height = 0.3\n[print:Fine]\ninherits = *base*\n\
        layer_height = 0.1\n[printer:Mine]\nnozzle_diameter = 0.4\n[presets]\nprint = Fine\n";
    let machine = read(bundle, "bundle").unwrap().machine;
    assert_eq!(
        (machine.name.as_str(), &machine.print["walls"], &machine.print["layer_height_mm"]),
        ("Mine", &json!(5), &json!(0.1))
    );
    let looped = read("[print:A]\ninherits = B\n[print:B]\ninherits = A\n", "");
    assert!(matches!(looped, Err(FormatError::OverLimit(_))));
}

#[test]
fn scripts_are_translated_worked_out_or_commented_out() {
    let config =
        Config::read("nozzle_diameter = 0.4\nfirst_layer_temperature = 215\nlayer_height = 0.2\nprinter_model = MK3")
            .unwrap();
    for (theirs, ours) in [
        ("M104 S[first_layer_temperature] ; [odd]", "M104 S{first_layer_temp_c} ; odd"),
        ("M190 S{first_layer_bed_temperature[0]}", "M190 S{bed_temp_c}"),
        ("M104 S{min(first_layer_temperature[0] - 2 * 30, 170)}", "M104 S155"),
        ("M221 S{if layer_height<0.075}100{elsif not (layer_height > 1)}95{else}90{endif}", "M221 S95"),
        ("M862.3 P [printer_model]", "; not translated: M862.3 P [printer_model]"),
        (r"{if max_layer_z < 9}\nG1 Z9\n{endif}\nM84", "; not translated: G1 Z9\nM84"),
        ("G1 X{1", "; not translated: G1 X{1"),
    ] {
        assert_eq!(script::translate(theirs, &config).script, ours);
    }
}

#[test]
fn a_damaged_profile_gives_an_error_or_a_machine() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..300 {
        let damage = |letter| {
            if random.u8(..) < 3 {
                random.choice(['{', '}', '[', ']', '%', ',', 'x', '-', '9', 'é', '\\']).unwrap()
            } else {
                letter
            }
        };
        if let Ok(profile) = read(&CONFIG.chars().map(damage).collect::<String>(), "") {
            assert!(!profile.machine.tools.is_empty() && profile.machine.job_settings(&Default::default()).is_ok());
        }
    }
}

#[test]
fn decimal_commas_are_read_with_one_extruder_and_refused_with_two() {
    let clean = "nozzle_diameter = 0.4\nfilament_diameter = 2.85\nretract_length = 0.8\nfill_density = 12.5%\n\
        machine_max_feedrate_x = 150,100\nbed_shape = 0x0,200x0,200x200,0x200\n";
    let machine = |text: &str| read(text, "mine").map(|profile| profile.machine);
    for typed in [clean.replace('.', ",").to_uppercase(), clean.replace("2.85", "2,85")] {
        assert_eq!(machine(&typed).unwrap(), machine(clean).unwrap());
    }
    let two = machine(&CONFIG.replace("0.4,0.6", "0,4,0,6"));
    assert!(two.unwrap_err().to_string().contains("decimal commas"));
}
