//! Every text format, saved in each way that people save it, gives the clean file's result.

use crate::common::{Sandbox, fixture};

fn spellings(text: &str, in_any_case: bool, with_commas: bool) -> Vec<(&'static str, Vec<u8>)> {
    let wide = |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect();
    let mut all = vec![
        ("a byte-order mark", format!("\u{feff}{text}").into()),
        ("UTF-16", wide(u16::to_le_bytes)),
        ("big-endian UTF-16", wide(u16::to_be_bytes)),
        ("Windows-1252", text.chars().map(|letter| u8::try_from(letter).unwrap()).collect()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("blank lines", text.replace('\n', "\n\n").into()),
        ("an end-of-file mark", format!("{text}\x1a").into()),
    ];
    if in_any_case {
        all.extend([("capitals", text.to_ascii_uppercase().into()), ("lower case", text.to_ascii_lowercase().into())]);
    }
    all.extend(with_commas.then(|| ("decimal commas", text.replace('.', ",").into())));
    all
}

/// `arguments` has `{}` for the file, and must write `out.gcode` or print its result.
fn assert_alike(sandbox: &Sandbox, name: &str, clean: &str, spellings: Vec<(&str, Vec<u8>)>, arguments: &str) {
    std::fs::create_dir_all(sandbox.path("Mes pièces")).unwrap();
    let result = |path: &str, bytes: &[u8], way: &str| {
        sandbox.write(path, bytes);
        sandbox.write("out.gcode", "");
        let outcome = sandbox.run_args(arguments.split(' ').map(|word| word.replace("{}", path)));
        assert_eq!(outcome.status, Some(0), "{name} with {way}: {}", outcome.stderr);
        let job = String::from_utf8(sandbox.read("out.gcode")).unwrap();
        outcome.stdout + &*job.split_inclusive('\n').filter(|line| line.starts_with(['G', 'T'])).collect::<String>()
    };
    let wanted = result(name, clean.as_bytes(), "no change");
    assert!(wanted.lines().count() > 3);
    for (way, bytes) in spellings {
        assert!(result(&format!("Mes pièces/{name}"), &bytes, way) == wanted, "{name} with {way}");
    }
}

fn sample(name: &str) -> String {
    std::fs::read_to_string(fixture("samples").join(name)).unwrap()
}

#[test]
fn models_drawings_and_contours_give_the_same_moves() {
    for (name, in_any_case, with_commas) in [
        ("wedge.stl", true, true),
        ("wedge.obj", true, true),
        ("wedge.amf", true, true),
        ("badge.dxf", true, true),
        ("steps.contours", false, false),
    ] {
        let text = sample(name);
        let arguments = "slice {} -o out.gcode --set layer_height_mm=0.3 --set top_layers=0 --set bottom_layers=0";
        assert_alike(&Sandbox::new(), name, &text, spellings(&text, in_any_case, with_commas), arguments);
    }
}

#[test]
fn svg_gcode_scripts_and_netlists_are_described_alike() {
    let svg = sample("badge.svg");
    let mut of_svg = spellings(&svg, false, false);
    // Within a list of numbers, a comma separates.
    of_svg.push((
        "a comma and other case",
        svg.replace("5.5", "5,5").replace("viewBox", "viewbox").replace("circle", "CIRCLE").into(),
    ));
    assert_alike(&Sandbox::new(), "badge.svg", &svg, of_svg, "info {}");
    for (name, text, in_any_case, with_commas) in [
        ("square.gcode", sample("square.gcode"), true, true),
        ("new.rhai", include_str!("../../assets/scripts/new.rhai").into(), false, false),
        ("pair.net", sample("pair.net"), true, false),
        ("protel.net", "[\nR1\nAXIAL\n1k\n]\n(\nA\nR1-1\n)\n(\nB\nR1-2\n)\n".into(), true, false),
        ("filter.cir", "A filter\nR1 a b 1k\nC1 b 0 1.5u\n.end\n".into(), true, false),
    ] {
        assert_alike(&Sandbox::new(), name, &text, spellings(&text, in_any_case, with_commas), "info {} --json");
    }
}

#[test]
fn presets_and_profiles_give_the_same_moves() {
    let sandbox = Sandbox::new();
    sandbox.write("wedge.stl", sample("wedge.stl"));
    for (name, text) in
        [("mine.json", include_str!("../../presets/ender-3.json").into()), ("mine.ini", sample("printer.ini"))]
    {
        assert_alike(
            &sandbox,
            name,
            &text,
            spellings(&text, false, false),
            "slice wedge.stl -o out.gcode --machine {}",
        );
    }
}
