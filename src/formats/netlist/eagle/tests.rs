//! One small design, as a schematic and as a board.

use glam::dvec2;

use crate::formats::netlist::{Netlist, Polarity, read};

const LIBRARY: &str = r#"<libraries><library name="own"><packages>
<package name="D"><smd name="C" x="-1" y="0" dx="1" dy="0.6" layer="1" rot="R90"/><smd name="A" x="1" y="0" dx="1" dy="1" layer="1"/>
<wire x1="-2" y1="1" x2="2" y2="1" width="0.1" layer="21"/></package>
<package name="IC"><pad name="1" x="0" y="0" drill="0.8" shape="long"/><pad name="2" x="2.54" y="0" drill="0.8"/>
<pad name="3" x="5.08" y="0" drill="0.8"/><hole x="0" y="3" drill="2"/></package>
</packages><symbols><symbol name="P"><pin name="GND@1" direction="pwr"/></symbol></symbols><devicesets>
<deviceset name="LED"><devices><device name="" package="D"><connects><connect gate="G" pin="A" pad="A"/><connect gate="G" pin="K" pad="C"/></connects></device></devices></deviceset>
<deviceset name="CHIP"><gates><gate name="P" symbol="P"/></gates><devices><device name="N" package="IC"><connects>
<connect gate="A" pin="OUT" pad="1 2"/><connect gate="P" pin="GND@1" pad="3"/></connects></device></devices></deviceset>
<deviceset name="GND"><devices><device name=""/></devices></deviceset>
</devicesets></library></libraries>
<classes><class number="0" name="default" width="0.2"/><class number="1" name="power" width="0.8"/></classes>"#;

const SCHEMATIC: &str = r#"<parts><part name="D1" library="own" deviceset="LED" device="" value="red"/>
<part name="U1" library="own" deviceset="CHIP" device="N"/><part name="GND1" library="own" deviceset="GND" device=""/></parts>
<sheets><sheet><instances><instance part="U1" gate="A"/></instances><nets>
<net name="OUT" class="0"><segment><pinref part="D1" gate="G" pin="A"/><pinref part="U1" gate="A" pin="OUT"/></segment></net>
<net name="GND" class="1"><segment><pinref part="D1" gate="G" pin="K"/><pinref part="GND1" gate="1" pin="GND"/></segment></net>
</nets></sheet></sheets>"#;

const BOARD: &str = r#"<plain><wire x1="0" y1="0" x2="20" y2="0" layer="20"/><wire x1="20" y1="0" x2="20" y2="10" layer="20" curve="180"/>
<wire x1="0" y1="10" x2="20" y2="10" layer="20"/><wire x1="0" y1="10" x2="0" y2="0" layer="20"/></plain>
<elements><element name="D1" library="own" package="D" value="red" x="5" y="5" rot="MR90"/>
<element name="U1" library="own" package="IC" value="CHIPN" x="10" y="5" populate="no"/></elements>
<signals><signal name="OUT"><contactref element="D1" pad="A"/><contactref element="U1" pad="1"/><contactref element="U1" pad="2"/></signal>
<signal name="GND" class="1"><contactref element="D1" pad="C"/><contactref element="U1" pad="3"/></signal><signal name="stitch"/></signals>"#;

fn file(kind: &str, body: &str) -> String {
    let opening = "<?xml version=\"1.0\"?>\n<!DOCTYPE eagle SYSTEM \"eagle.dtd\">\n<eagle version=\"9.6.2\"><drawing>";
    format!("{opening}<{kind}>{LIBRARY}\n{body}</{kind}></drawing></eagle>")
}

fn both() -> [Netlist; 2] {
    [read(&file("schematic", SCHEMATIC), "sch").unwrap(), read(&file("board", BOARD), "brd").unwrap()]
}

#[test]
fn a_schematic_and_its_board_have_the_same_nets_values_and_footprints() {
    let [schematic, board] = both();
    assert_eq!(schematic.nets, board.nets);
    assert_eq!(
        board.nets.iter().map(|net| (net.pins.len(), net.width_mm)).collect::<Vec<_>>(),
        [(3, None), (2, Some(0.8))]
    );
    assert_eq!(schematic.components.len(), 2);
    for (drawn, placed) in schematic.components.iter().zip(&board.components) {
        assert_eq!((&drawn.value, &drawn.footprint, &drawn.shape), (&placed.value, &placed.footprint, &placed.shape));
    }
    let [diode, chip] = [0, 1].map(|index| board.components[index].shape.clone().unwrap());
    assert!(
        diode.polarity == Some(Polarity::Cathode("C".into())) && diode.pads[0].size_mm.distance(dvec2(0.6, 1.0)) < 1e-9
    );
    assert!(
        chip.pads[0].drill_mm == Some(0.8)
            && chip.pads[0].size_mm.x == 2.0 * chip.pads[0].size_mm.y
            && chip.holes.len() == 1
    );
}

#[test]
fn a_board_has_its_places_and_its_outline() {
    let [_, board] = both();
    // Turned by a quarter, the anode is over the middle, where mirroring leaves it.
    let place = board.components[0].place.unwrap();
    assert!(
        place.is_on_back
            && place.board_from_footprint().transform_point2(dvec2(1.0, 0.0)).distance(dvec2(5.0, 6.0)) < 1e-9
    );
    assert!(board.components[1].do_not_populate);
    assert!(
        (board.outline.area_mm2() - 200.0 - 12.5 * std::f64::consts::PI).abs() < 0.5,
        "{}",
        board.outline.area_mm2()
    );
}

#[test]
fn what_cannot_be_read_is_refused_with_its_line() {
    for (text, words) in [
        (file("board", &BOARD.replace("package=\"IC\"", "package=\"X\"")), "line 18: the file lacks the package \"X\""),
        (file("board", &BOARD.replace("MR90", "MRx")), "line 17"),
        (file("schematic", "<modules><module/></modules>"), "open its board instead"),
        ("EESchema Schematic File Version 4\n".into(), "line 1: this is not how"),
    ] {
        let message = read(&text, "sch").unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

fn any_design(bytes: &[u8]) -> String {
    let read = read(&String::from_utf8_lossy(bytes), "brd");
    crate::fuzz::outcome(read.inspect(|netlist| assert!(netlist.outline.area_mm2().is_finite())))
}

crate::fuzz::target!(
    eagle_designs,
    400,
    vec![file("schematic", SCHEMATIC).into_bytes(), file("board", BOARD).into_bytes()],
    any_design
);
