//! The names that a built-in package is known to match. Each is spelled out whole, and `installed_tests.rs` holds
//! every one that KiCad has against KiCad's own pads.

use glam::{DVec2, DVec3, dvec2, dvec3};

use super::layouts::{INCH_PITCH_MM, Tabbed, dual, ends, leaded, quad_with, row, six_places};
use super::{Package, Pad};

/// Names that say all that `catalog` needs to lay them out. `#` stands for a number.
const SELF_DESCRIBING: [&str; 35] = [
    "CR#",
    "SOIC-8",
    "SOIC-14",
    "TSSOP-14",
    "TSSOP-16",
    "TSSOP-20",
    "DIP-#_W#MM",
    "DIP-#_W#MM_LONGPADS",
    "PINHEADER_1X#",
    "PINHEADER_2X#",
    "PINHEADER_1X#_P#MM_VERTICAL",
    "PINHEADER_2X#_P#MM_VERTICAL",
    "PINSOCKET_1X#_P#MM_VERTICAL",
    "PINSOCKET_2X#_P#MM_VERTICAL",
    "PIN_HEADER_STRAIGHT_1X#_PITCH#MM",
    "PIN_HEADER_STRAIGHT_2X#_PITCH#MM",
    "SIP#",
    "LED_D#MM",
    "LED_D#MM_CLEAR",
    "LED_D#MM_FLATTOP",
    "LED_D#MM_IRBLACK",
    "LED_D#MM_IRGREY",
    "CP_RADIAL_D#MM_P#MM",
    "C_RADIAL_D#MM_H#MM_P#MM",
    "C_DISC_D#MM_W#MM_P#MM",
    "R_AXIAL_P#MM",
    "R_AXIAL_DIN#_L#MM_D#MM_P#MM_HORIZONTAL",
    "C_AXIAL_L#MM_D#MM_P#MM_HORIZONTAL",
    "CP_AXIAL_L#MM_D#MM_P#MM_HORIZONTAL",
    "D_DO-35_SOD27_P#MM_HORIZONTAL",
    "D_DO-41_SOD81_P#MM_HORIZONTAL",
    "R_ARRAY_CONCAVE_2X0603",
    "R_ARRAY_CONCAVE_4X0603",
    "LQFP-32_7X7MM_PITCH0.8MM",
    "TQFP-32_7X7MM_PITCH0.8MM",
];

/// A DIP of more pins comes in two widths.
const MOST_NARROW_DIP_PINS: f64 = 20.0;

const CHIP_KINDS: [&str; 6] = ["R", "C", "L", "D", "LED", "FUSE"];
/// A chip's two codes, its size, and how far its lands lie from its middle for a resistor, a capacitor, an inductor,
/// and a diode or a fuse.
const CHIP_LANDS: [(&str, [f64; 3], [f64; 4]); 9] = [
    ("0201_0603", [0.6, 0.3, 0.35], [0.32, 0.32, 0.32, 0.32]),
    ("0402_1005", [1.0, 0.5, 0.55], [0.51, 0.48, 0.485, 0.485]),
    ("0603_1608", [1.6, 0.8, 0.9], [0.825, 0.775, 0.7875, 0.7875]),
    ("0805_2012", [2.0, 1.25, 1.3], [0.9125, 0.95, 1.0625, 0.9375]),
    ("1206_3216", [3.2, 1.6, 1.6], [1.4625, 1.475, 1.575, 1.4]),
    ("1210_3225", [3.2, 2.5, 2.5], [1.4625, 1.475, 1.4, 1.4]),
    ("1812_4532", [4.5, 3.2, 2.5], [2.1375, 2.05, 2.1375, 2.1375]),
    ("2010_5025", [5.0, 2.5, 0.7], [2.3125, 2.25, 2.25, 2.25]),
    ("2512_6332", [6.3, 3.2, 0.7], [2.9625, 2.9, 2.9, 2.9]),
];

/// A family of two rows, its body's width, its counts of pins, the distance between its rows, and its height.
const TWO_ROWS: [(&str, f64, &[usize], f64, f64); 18] = [
    ("SOIC-#", 3.9, &[8, 14, 16], 4.95, 1.8),
    ("SOIC-#", 5.23, &[8], 7.2, 2.2),
    ("SOIC-#", 5.275, &[8], 7.2, 2.2),
    ("SOIC-#W", 5.3, &[8], 7.3, 2.2),
    ("SOIC-#W", 7.5, &[14, 16, 18, 20, 24], 9.3, 2.7),
    ("SSOP-#", 3.9, &[16, 20, 24, 28], 5.2, 1.8),
    ("SSOP-#", 4.4, &[16, 20], 5.8, 1.5),
    ("SSOP-#", 5.3, &[14], 6.9, 2.0),
    ("SSOP-#", 5.3, &[16], 6.825, 2.0),
    ("SSOP-#", 5.3, &[20], 7.0, 2.0),
    ("SSOP-#", 5.3, &[24, 28], 7.2, 2.0),
    ("SSOP-#", 7.5, &[48, 56], 9.4, 2.8),
    ("TSSOP-#", 3.0, &[8, 10], 4.3, 1.2),
    ("TSSOP-#", 4.4, &[8, 14, 16, 20, 24, 28, 30, 38], 5.725, 1.2),
    ("TSSOP-#", 6.1, &[24, 28, 32, 48, 56, 64], 7.425, 1.2),
    ("MSOP-#", 3.0, &[8], 4.225, 1.2),
    ("MSOP-#", 3.0, &[10], 4.4, 1.2),
    ("MSOP-#", 3.0, &[12, 16], 4.3, 1.2),
];

const SOT_223: Tabbed = Tabbed { size_mm: dvec3(7.3, 6.7, 1.8), lead_x_mm: -3.15, tab_x_mm: 3.15 };
const TO_252: Tabbed = Tabbed { size_mm: dvec3(10.2, 6.7, 2.4), lead_x_mm: -4.2, tab_x_mm: 2.1 };
const TO_263: Tabbed = Tabbed { size_mm: dvec3(15.4, 10.4, 4.6), lead_x_mm: -5.775, tab_x_mm: 3.375 };

/// The numbers that stand for the `#` in a pattern, if the name has its form.
fn numbers<const N: usize>(pattern: &str, name: &str) -> Option<[f64; N]> {
    all_numbers(pattern, name)?.try_into().ok()
}

fn all_numbers(pattern: &str, name: &str) -> Option<Vec<f64>> {
    let mut words = pattern.split('#');
    let (mut rest, mut numbers) = (name.strip_prefix(words.next()?)?, Vec::new());
    for word in words {
        let after = rest.trim_start_matches(|letter: char| letter.is_ascii_digit() || letter == '.');
        numbers.push(rest[..rest.len() - after.len()].parse().ok()?);
        rest = after.strip_prefix(word)?;
    }
    rest.is_empty().then_some(numbers)
}

/// Names are in capitals, without their library.
pub fn describes_itself(name: &str) -> bool {
    let is_narrow_dip = |pattern: &str| numbers(pattern, name).is_some_and(|[pins]| pins <= MOST_NARROW_DIP_PINS);
    let is_chip = |(kind, code): (&str, &str)| {
        CHIP_KINDS.contains(&kind) && CHIP_LANDS.iter().any(|chip| chip.0.split('_').next() == Some(code))
    };
    name.split_once('_').is_some_and(is_chip)
        || SELF_DESCRIBING.iter().any(|pattern| all_numbers(pattern, name).is_some())
        || ["DIP-#", "DIP#", "DIL#"].into_iter().any(is_narrow_dip)
}

/// A package whose pads its name does not give.
pub fn find(name: &str) -> Option<Package> {
    [chip, transistor, tabbed, two_rows, four_rows, cell_holder].into_iter().find_map(|family| family(name))
}

fn chip(name: &str) -> Option<Package> {
    let diode = match name.strip_prefix("D_").unwrap_or(name) {
        "SOD-123" => Some((dvec3(3.7, 1.6, 1.2), 1.65)),
        "SOD-323" => Some((dvec3(2.5, 1.3, 1.0), 1.05)),
        _ if name == "D_SMA" => Some((dvec3(5.2, 2.6, 2.3), 2.0)),
        _ if name == "D_SMB" => Some((dvec3(5.4, 3.6, 2.4), 2.15)),
        _ if name == "D_SMC" => Some((dvec3(8.0, 5.9, 2.4), 3.4)),
        _ => None,
    };
    let standard = || {
        let (kind, codes) = name.strip_suffix("METRIC")?.split_once('_')?;
        let kind = CHIP_KINDS.iter().position(|each| *each == kind)?;
        let (_, size, lands) = CHIP_LANDS.iter().find(|chip| chip.0 == codes)?;
        Some((DVec3::from(*size), lands[kind.min(3)]))
    };
    diode.or_else(standard).map(|(size, reach_mm)| ends(size, reach_mm))
}

fn transistor(name: &str) -> Option<Package> {
    let upright = |size: DVec3, pads: Vec<Pad>, drill_mm: f64| leaded(Package::boxed("", size, pads), drill_mm);
    let (to_92, to_126, to_220) = (dvec3(5.0, 4.0, 5.2), dvec3(8.0, 3.3, 11.0), dvec3(10.2, 4.6, 16.0));
    Some(match name {
        "SOT-23" => {
            let package = six_places(3, 0.95, 1.875, 1.2);
            Package::boxed("", dvec3(2.8, 3.1, 1.2), package.pads)
        }
        "SOT-23-3" => six_places(3, 0.95, 2.275, 1.45),
        "SOT-23-5" | "TSOT-23-5" => six_places(5, 0.95, 2.275, 1.45),
        "SOT-23-6" | "TSOT-23-6" => six_places(6, 0.95, 2.275, 1.45),
        "SOT-23-8" | "TSOT-23-8" => dual(8, 0.65, 2.275, 1.45),
        "SOT-323_SC-70" => six_places(3, 0.65, 2.0, 1.1),
        "SOT-353_SC-70-5" => six_places(5, 0.65, 1.9, 1.1),
        "SOT-363_SC-70-6" => six_places(6, 0.65, 1.9, 1.1),
        "TO-92" => {
            // The middle lead is bent back, away from the flat face.
            let mut pads = row(3, 1.27);
            pads[1].at.y = 1.27;
            upright(to_92, pads, 0.75)
        }
        "TO-92_INLINE" => upright(to_92, row(3, 1.27), 0.75),
        "TO-92_INLINE_WIDE" => upright(to_92, row(3, INCH_PITCH_MM), 0.8),
        "TO-126-2_VERTICAL" => upright(to_126, row(2, 2.0 * INCH_PITCH_MM), 1.0),
        "TO-126-3_VERTICAL" => upright(to_126, row(3, INCH_PITCH_MM), 1.0),
        "TO-220-2" | "TO-220-2_VERTICAL" => upright(to_220, row(2, 2.0 * INCH_PITCH_MM), 1.1),
        "TO-220" | "TO-220-3" | "TO-220-3_VERTICAL" => upright(to_220, row(3, INCH_PITCH_MM), 1.1),
        "TO-220-4_VERTICAL" => upright(to_220, row(4, INCH_PITCH_MM), 1.1),
        "TO-220-5_VERTICAL" => upright(to_220, row(5, 1.7), 1.1),
        _ => return None,
    })
}

fn tabbed(name: &str) -> Option<Package> {
    let (three, five) = (&[1, 2, 3], &[1, 2, 3, 4, 5]);
    Some(match name {
        "SOT-89-3" => {
            Tabbed { size_mm: dvec3(4.4, 4.6, 1.6), lead_x_mm: -1.65, tab_x_mm: -1.5625 }.with(&[1, 0, 3], 1.5, 2)
        }
        "SOT-223" => SOT_223.with(three, 2.3, 4),
        "SOT-223-3_TABPIN2" => SOT_223.with(three, 2.3, 2),
        "TO-252-2" => TO_252.with(&[1, 0, 3], 2.28, 2),
        "TO-252-3_TABPIN2" => TO_252.with(three, 2.28, 2),
        "TO-252-3_TABPIN4" => TO_252.with(three, 2.28, 4),
        "TO-252-4" => TO_252.with(&[1, 2, 0, 4, 5], 1.14, 3),
        "TO-252-5_TABPIN3" => TO_252.with(five, 1.14, 3),
        "TO-252-5_TABPIN6" => TO_252.with(five, 1.14, 6),
        "TO-263-2" => TO_263.with(&[1, 0, 3], INCH_PITCH_MM, 2),
        "TO-263-3_TABPIN2" => TO_263.with(three, INCH_PITCH_MM, 2),
        "TO-263-3_TABPIN4" => TO_263.with(three, INCH_PITCH_MM, 4),
        "TO-263-4" => TO_263.with(&[1, 2, 0, 4, 5], 1.7, 3),
        "TO-263-5_TABPIN3" => TO_263.with(five, 1.7, 3),
        "TO-263-5_TABPIN6" => TO_263.with(five, 1.7, 6),
        _ => return None,
    })
}

fn two_rows(name: &str) -> Option<Package> {
    TWO_ROWS.iter().find_map(|&(family, body_mm, counts, rows_mm, height_mm)| {
        let [pins, width_mm, length_mm, pitch_mm] = numbers(&format!("{family}_#X#MM_P#MM"), name)?;
        let is_it = width_mm == body_mm && counts.contains(&(pins as usize)) && (0.4..=1.27).contains(&pitch_mm);
        let pads = (is_it && length_mm < 30.0).then(|| dual(pins as usize, pitch_mm, rows_mm, height_mm).pads)?;
        Some(Package::boxed("", dvec3(rows_mm, length_mm, height_mm), pads))
    })
}

fn four_rows(name: &str) -> Option<Package> {
    let [pins, width_mm, length_mm, pitch_mm] = numbers("QFP-#_#X#MM_P#MM", name.strip_prefix(['L', 'T'])?)?;
    let is_usual = width_mm == length_mm
        && [32.0, 44.0, 48.0, 64.0, 100.0].contains(&pins)
        && [7.0, 10.0, 14.0].contains(&width_mm)
        && [0.5, 0.8].contains(&pitch_mm);
    is_usual.then(|| quad_with(pins as usize, pitch_mm, width_mm + 1.38, 1.6))
}

/// A holder has tabs beyond its cell. A clip has two, and leaves the cell's negative face on the floor.
fn cell_holder(name: &str) -> Option<Package> {
    let (size, pads): (_, &[(u8, f64)]) = match name.strip_prefix("BATTERYHOLDER_")? {
        "KEYSTONE_1058_1X2032" => (dvec3(31.9, 21.2, 5.6), &[(1, -14.68), (2, 14.68)]),
        "KEYSTONE_1060_1X2032" => (dvec3(31.9, 20.4, 5.6), &[(1, -14.65), (2, 14.65)]),
        "KEYSTONE_3002_1X2032" => (dvec3(30.7, 21.0, 4.0), &[(1, -12.8), (1, 12.8), (2, 0.0)]),
        _ => return None,
    };
    let pad = |&(pin, x_mm): &(u8, f64)| Pad::under(pin, dvec2(x_mm, 0.0), DVec2::splat(2.5));
    Some(Package::boxed("", size, pads.iter().map(pad).collect()))
}
