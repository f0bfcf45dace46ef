//! Parametric packages, judged from the names that footprints usually have. Sizes are nominal, from the package standards.
//! What `known` does not vouch for is a guess.

use glam::{DVec2, DVec3, dvec2, dvec3};

use super::layouts::{INCH_PITCH_MM, dual, header, leaded, quad, quad_with, row, two_pin};
use super::{Guess, Origin, Package, Pad, known};
use crate::formats::netlist::Polarity;

/// Names that the catalogue knows, for a list to choose from. Any name of the same form works too.
#[cfg(any(test, feature = "gui"))]
pub const STOCK_PACKAGES: [&str; 36] = [
    "R_0402",
    "R_0603",
    "R_0805",
    "R_1206",
    "R_1210",
    "R_2010",
    "R_2512",
    "LED_0805",
    "LED_1206",
    "LED_D3.0mm",
    "LED_D5.0mm",
    "SOD-123",
    "SOT-23",
    "SOT-23-5",
    "SOT-23-6",
    "SOT-223",
    "SOIC-8",
    "SOIC-14",
    "SOIC-16_3.9x9.9mm_P1.27mm",
    "TSSOP-14",
    "TSSOP-20",
    "TQFP-32_7x7mm_P0.8mm",
    "TQFP-44_10x10mm_P0.8mm",
    "DIP-8",
    "DIP-14",
    "TO-92",
    "TO-220",
    "TO-252-2",
    "CP_Radial_D5.0mm_P2.00mm",
    "R_Axial_P10.16mm",
    "PinHeader_1x02",
    "PinHeader_1x04",
    "PinHeader_2x03",
    "PinSocket_2x03_P2.54mm_Vertical",
    "CR1220",
    "CR2032",
];

/// The code, length, width and height of two-pin chips and diodes.
const CHIPS: [(&str, f64, f64, f64); 18] = [
    ("0402", 1.0, 0.5, 0.55),
    ("0603", 1.6, 0.8, 0.9),
    ("0805", 2.0, 1.25, 1.3),
    ("1206", 3.2, 1.6, 1.6),
    ("1210", 3.2, 2.5, 2.5),
    ("1812", 4.5, 3.2, 2.5),
    ("2010", 5.0, 2.5, 0.7),
    ("2512", 6.3, 3.2, 0.7),
    ("0201", 0.6, 0.3, 0.35),
    ("2835", 3.5, 2.8, 0.8),
    ("3528", 3.5, 2.8, 1.9),
    ("5630", 5.6, 3.0, 0.9),
    ("5730", 5.7, 3.0, 0.9),
    ("SOD-123", 3.7, 1.6, 1.2),
    ("SOD-323", 2.5, 1.3, 1.0),
    ("SMA", 5.2, 2.6, 2.3),
    ("SMB", 5.4, 3.6, 2.4),
    ("SMC", 8.0, 5.9, 2.4),
];
/// How the name of a stand-in starts.
pub const GENERIC_NAME: &str = "generic, ";
const MOST_PINS: f64 = 400.0;

/// A footprint's name in capitals, without its library.
struct Name(String);

impl Name {
    fn has(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.0.contains(word))
    }

    /// What follows each place where a word starts.
    fn after<'a>(&'a self, word: &'a str) -> impl Iterator<Item = &'a str> {
        let starts = self.0.match_indices(word).filter(move |&(at, _)| {
            let kin = |letter: char| {
                letter.is_alphanumeric() && letter.is_alphabetic() == word.starts_with(char::is_alphabetic)
            };
            !self.0[..at].ends_with(kin)
        });
        starts.map(move |(at, _)| &self.0[at + word.len()..])
    }

    fn has_word(&self, word: &str) -> bool {
        let kin =
            |letter: char| letter.is_alphanumeric() && letter.is_alphabetic() == word.ends_with(char::is_alphabetic);
        self.after(word).any(|rest| !rest.starts_with(kin))
    }

    /// Such as the 8 of `SOIC-8`.
    fn number(&self, words: &[&str]) -> Option<f64> {
        words.iter().find_map(|word| self.after(word).find_map(|rest| leading(rest.trim_start_matches(['-', '_']))))
    }

    fn count(&self, words: &[&str]) -> Option<usize> {
        self.number(words).filter(|count| (1.0..=MOST_PINS).contains(count)).map(|count| count as usize)
    }

    fn size(&self, words: &[&str]) -> Option<f64> {
        self.number(words).filter(|mm| (0.2..=100.0).contains(mm))
    }

    fn pitch_mm(&self) -> Option<f64> {
        self.size(&["PITCH", "P", "RM"]).filter(|&mm| mm < 60.0 || self.has(&["MM"]))
    }

    /// Such as `7x7`.
    fn pair(&self) -> Option<DVec2> {
        self.0.match_indices('X').find_map(|(at, _)| {
            let before = &self.0[self.0[..at].trim_end_matches(is_numeral).len()..at];
            Some(dvec2(before.parse().ok()?, leading(&self.0[at + 1..])?))
                .filter(|pair| pair.min_element() >= 1.0 && pair.max_element() <= 100.0)
        })
    }
}

fn is_numeral(letter: char) -> bool {
    letter.is_ascii_digit() || letter == '.'
}

fn leading(text: &str) -> Option<f64> {
    text[..text.len() - text.trim_start_matches(is_numeral).len()].parse().ok()
}

/// The package that a footprint's name describes. `pins` is the highest pin in use, for names without a count.
pub fn find(footprint: &str, pins: usize) -> Option<Package> {
    let shown = footprint.rsplit(':').next().unwrap_or_default();
    let name = Name(shown.to_uppercase());
    let families = [cell_holder, coin_cell, connector, small_outline, integrated, through_hole, chip];
    let judged = |pins: usize| families.into_iter().find_map(|family| family(&name, pins));
    let sure = known::find(&name.0).or_else(|| judged(0).filter(|_| known::describes_itself(&name.0)));
    // A variant, such as one with longer pads, most likely has the pins of the package that its name starts with.
    let shortened = || name.0.rmatch_indices('_').find_map(|(at, _)| known::find(&name.0[..at]));
    let guess = sure.is_none().then_some(Guess::Name);
    let package = sure.or_else(shortened).or_else(|| judged(pins))?;
    let polarity = Polarity::by_name(shown, &package.pads.iter().map(|pad| pad.pin.as_str()).collect::<Vec<_>>());
    Some(Package {
        name: shown.into(),
        polarity: polarity.or(package.polarity.clone()),
        origin: Some(Origin::BuiltIn),
        guess,
        ..package
    })
}

/// A stand-in with these pins, for a footprint that is not known.
pub fn generic(pins: &[String]) -> Package {
    let count = pins.len().max(1);
    let mut package = match count {
        2 => two_pin(dvec3(3.2, 1.6, 1.6)),
        0 | 1 | 3 | 4 => Package::boxed("", dvec3(INCH_PITCH_MM * count as f64, 3.0, 3.0), row(count, INCH_PITCH_MM)),
        5..=28 => dual(count, 1.27, 5.4, 2.0),
        _ => quad(count, 1.27, 2.0),
    };
    package.pads.truncate(pins.len());
    package.pads.iter_mut().zip(pins).for_each(|(pad, pin)| pad.pin.clone_from(pin));
    Package {
        name: format!("{GENERIC_NAME}{} pins", pins.len()),
        origin: Some(Origin::BuiltIn),
        guess: Some(Guess::Generic),
        ..package
    }
}

/// Whether a component must be seen, touched or plugged into.
pub fn faces_outside(reference: &str, footprint: &str, value: &str) -> bool {
    const PREFIXES: [&str; 17] =
        ["J", "P", "JP", "CN", "CON", "CONN", "SW", "S", "BT", "BAT", "LED", "RV", "VR", "DS", "LS", "USB", "TP"];
    const WORDS: [&str; 18] = [
        "LED",
        "LDR",
        "USB",
        "HDR",
        "BATT",
        "CONN",
        "HEADER",
        "SWITCH",
        "BUTTON",
        "JACK",
        "TERMINAL",
        "POTENTIOMETER",
        "RECEIVER",
        "OPTODEVICE",
        "PHOTO",
        "BUZZER",
        "DISPLAY",
        "MOUNTINGHOLE",
    ];
    let prefix = reference.trim_end_matches(|letter: char| !letter.is_alphabetic()).to_uppercase();
    let text = Name(format!("{footprint} {value}").to_uppercase());
    PREFIXES.contains(&prefix.as_str())
        || WORDS.iter().any(|word| text.after(word).next().is_some())
        || text.has(&["PINHEADER", "PINSOCKET"])
        || coin_cell(&text, 0).is_some()
}

/// The tabs of a holder lie beyond its cell, on two sides.
fn cell_holder(name: &Name, _: usize) -> Option<Package> {
    let cell_mm = coin_cell(name, 0).filter(|_| name.has(&["HOLDER"]))?.size_mm();
    Some(Package::boxed("", cell_mm + dvec3(10.0, 1.0, 2.4), row(2, cell_mm.x + 8.8)))
}

/// The negative face lies on the middle contact, and the rim of the positive can on the outer one.
fn coin_cell(name: &Name, _: usize) -> Option<Package> {
    let is_cell = |code: &f64| (1000.0..2500.0).contains(code) && (10.0..80.0).contains(&(code % 100.0));
    let in_holder = || name.0.split(|letter: char| !letter.is_ascii_digit()).filter_map(leading).find(is_cell);
    let code =
        name.number(&["CR", "BR"]).filter(is_cell).or_else(|| in_holder().filter(|_| name.has(&["BATT", "COIN"])))?;
    let (diameter_mm, height_mm) = ((code / 100.0).floor(), code % 100.0 / 10.0);
    let pads = [(1, diameter_mm / 2.0 - 0.6), (2, 0.0)].map(|(pin, x)| Pad::under(pin, dvec2(x, 0.0), dvec2(1.0, 1.8)));
    Some(Package::round("", diameter_mm + 0.5, height_mm, pads.into()))
}

fn connector(name: &Name, pins: usize) -> Option<Package> {
    if name.has(&["TERMINALBLOCK", "TERMINAL_BLOCK"]) {
        let pitch_mm = name.pitch_mm().unwrap_or(5.0);
        let count = name.pair().filter(|pair| pair.x == 1.0).map_or(pins.max(2), |pair| pair.y as usize);
        return Some(leaded(Package::boxed("", dvec3(count as f64 * pitch_mm, 9.8, 13.8), row(count, pitch_mm)), 1.3));
    }
    if name.has(&["BANANA"]) {
        return Some(Package::round("", 8.0, 8.0, row(pins.max(1), 4.0)));
    }
    let ribbon = name.count(&["IDC"]).map(|count| dvec2(2.0, count.div_ceil(2) as f64));
    let single = name.count(&["SIP", "SIL"]).map(|count| dvec2(1.0, count as f64));
    let grid = name
        .pair()
        .filter(|_| name.has(&["HEADER", "PINSOCKET", "SOCKET_STRIP", "HDR", "IDC"]))
        .or(ribbon)
        .or(single)?;
    let (rows, length, pitch_mm) =
        ((grid.min_element() as usize).min(4), grid.max_element() as usize, name.pitch_mm().unwrap_or(INCH_PITCH_MM));
    Some(header(rows, length, pitch_mm, name.has(&["SOCKET"])))
}

/// Transistors and regulators on the surface.
fn small_outline(name: &Name, pins: usize) -> Option<Package> {
    let code = name
        .count(&["SOT", "TSOT", "TO"])
        .or(name.has(&["D2PAK"]).then_some(263))
        .or(name.has(&["DPAK"]).then_some(252))?;
    let count = name.count(&[&format!("{code}-")]).filter(|&count| count <= 8).unwrap_or(pins);
    known::find(&match (code, count) {
        (23, ..=3) => "SOT-23".into(),
        (23, 5 | 8) => format!("SOT-23-{count}"),
        (23, _) => "SOT-23-6".into(),
        (323, _) => "SOT-323_SC-70".into(),
        (353, _) => "SOT-353_SC-70-5".into(),
        (363, _) => "SOT-363_SC-70-6".into(),
        (89, _) => "SOT-89-3".into(),
        (223, _) if pins > 3 => "SOT-223".into(),
        (223, _) => "SOT-223-3_TABPIN2".into(),
        (_, ..=3) if pins <= 3 => format!("TO-{code}-2"),
        (_, ..=4) => format!("TO-{code}-3_TABPIN4"),
        _ => format!("TO-{code}-5_TABPIN{}", if pins > 5 { 6 } else { 3 }),
    })
}

fn integrated(name: &Name, _: usize) -> Option<Package> {
    let pitch = |usual_mm: f64| name.pitch_mm().filter(|&mm| mm < 3.0).unwrap_or(usual_mm);
    let body_mm = name.pair().map(DVec2::min_element);
    if let Some(count) = name.count(&["DIP", "PDIP", "DIL"]) {
        let rows_mm = name.size(&["W"]).unwrap_or(if count > 28 { 15.24 } else { 7.62 });
        return Some(leaded(dual(count, INCH_PITCH_MM, rows_mm, 4.0), 0.8));
    }
    if let Some(count) = name.count(&["SOIC", "SOP", "SO"]) {
        return Some(dual(count, pitch(1.27), body_mm.unwrap_or(if count > 16 { 7.5 } else { 3.9 }) + 1.3, 1.8));
    }
    if let Some(count) = name.count(&["TSSOP", "HTSSOP", "SSOP", "VSOP", "MSOP", "VSSOP"]) {
        let usual_mm = if name.has(&["MSOP", "VSSOP"]) {
            3.0
        } else if name.has(&["TSSOP"]) {
            4.4
        } else {
            5.5
        };
        return Some(dual(
            count,
            pitch(if usual_mm == 3.0 && count > 8 { 0.5 } else { 0.65 }),
            body_mm.unwrap_or(usual_mm) + 1.3,
            1.3,
        ));
    }
    if let Some(count) = name.count(&["QFP", "TQFP", "LQFP", "PQFP"]) {
        let pitch_mm = pitch(if count > 44 { 0.5 } else { 0.8 });
        return Some(
            body_mm.map_or_else(|| quad(count, pitch_mm, 1.6), |mm| quad_with(count, pitch_mm, mm + 1.4, 1.6)),
        );
    }
    let count = name.count(&["QFN", "VQFN", "WQFN"])?;
    let mut package = quad_with(count, pitch(0.5), body_mm? - 0.4, 1.0);
    package.pads.push(Pad::under(count + 1, DVec2::ZERO, DVec2::ONE));
    Some(package)
}

fn through_hole(name: &Name, pins: usize) -> Option<Package> {
    let package = upright_or_can(name, pins)?;
    Some(if name.has_word("ELEC") || name.0.starts_with("L_") && !name.has(&["AXIAL", "RADIAL"]) {
        package
    } else {
        leaded(package, 0.8)
    })
}

fn upright_or_can(name: &Name, pins: usize) -> Option<Package> {
    let pitch = |usual_mm: f64| name.pitch_mm().unwrap_or(usual_mm);
    let upright = |count: usize, pitch_mm: f64, size: DVec3| Some(Package::boxed("", size, row(count, pitch_mm)));
    match name.count(&["TO"]) {
        Some(92) => return upright(3, if name.has(&["WIDE"]) { INCH_PITCH_MM } else { 1.27 }, dvec3(5.0, 4.0, 5.2)),
        Some(126) => return upright(3, 2.28, dvec3(8.0, 3.3, 11.0)),
        Some(220) if name.count(&["220-", "220F-"]) == Some(2) => {
            return upright(2, 2.0 * INCH_PITCH_MM, dvec3(10.2, 4.6, 16.0));
        }
        Some(220) => return upright(pins.max(3), if pins > 3 { 1.7 } else { INCH_PITCH_MM }, dvec3(10.2, 4.6, 16.0)),
        _ => {}
    }
    let diameter_mm = name.size(&["D"]).filter(|_| name.has(&["MM"]));
    let led_mm =
        diameter_mm.or(name.size(&["LED"]).filter(|&mm| (3.0..=10.0).contains(&mm))).filter(|_| name.has_word("LED"));
    if let Some(mm) = led_mm {
        return Some(Package::round(
            "",
            mm + 0.8,
            1.75 * mm,
            row(pins.max(2), if pins > 2 { 1.27 } else { INCH_PITCH_MM }),
        ));
    }
    if name.has(&["AXIAL", "DO-41", "DO-35", "DO41", "DO35"]) || name.number(&["AX"]).is_some() {
        let (pitch_mm, thick_mm) = (pitch(7.62), diameter_mm.unwrap_or(2.7));
        return upright(2, pitch_mm, dvec3(pitch_mm, thick_mm, thick_mm));
    }
    if name.has(&["DISC"]) {
        let mm = diameter_mm.unwrap_or(5.0);
        return upright(2, pitch(INCH_PITCH_MM), dvec3(mm, name.size(&["W"]).unwrap_or(2.5), mm + 1.0));
    }
    if name.has(&["RADIAL"]) || name.number(&["RA"]).is_some() {
        let mm = diameter_mm.unwrap_or(5.0);
        return Some(Package::round(
            "",
            mm,
            name.size(&["L", "H"]).unwrap_or(mm.max(11.0)),
            row(2, pitch(INCH_PITCH_MM)),
        ));
    }
    // Cans and coils stand on the surface, and have their sizes in their names.
    let pair = name.pair().filter(|pair| pair.min_element() >= 3.0)?;
    if name.has_word("ELEC") {
        upright(2, 0.8 * pair.x, dvec3(pair.x + 0.3, pair.x + 0.3, pair.y))
    } else {
        upright(2, 0.8 * pair.x, pair.extend(name.size(&["H"]).unwrap_or(pair.x / 2.0)))
            .filter(|_| name.0.starts_with("L_"))
    }
}

fn chip(name: &Name, _: usize) -> Option<Package> {
    // Standard land pattern names give the metric size, as in RESC1005X40 or CAPC100X50X55.
    let metric = [("100", "0402"), ("160", "0603"), ("20", "0805"), ("3216", "1206"), ("320X16", "1206")];
    let land = ["RESC", "CAPC", "INDC", "LEDC"].iter().find_map(|kind| name.0.strip_prefix(kind));
    let code = land.and_then(|land| metric.iter().find(|(start, _)| land.starts_with(start))).map(|(_, code)| *code);
    let is_named = |each: &str| code == Some(each) || name.has_word(each) || name.has_word(&each.replace('-', ""));
    let &(_, length, width, height) = CHIPS.iter().find(|chip| is_named(chip.0))?;
    Some(match array_count(name) {
        Some(count) => dual(2 * count as usize, width, length, 0.6),
        None => two_pin(dvec3(length, width, height)),
    })
}

/// The 4 of `R_Array_Convex_4x0603`.
fn array_count(name: &Name) -> Option<f64> {
    let before = name.0.split_once("X0").filter(|_| name.has(&["ARRAY"]))?.0;
    before.chars().next_back()?.to_digit(10).filter(|&count| count > 0).map(f64::from)
}
