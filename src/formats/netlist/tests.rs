use super::*;

/// One circuit in every dialect: R1 and C1 in parallel.
const SAMPLES: [&str; 8] = [
    "(export (version D)\n(components (comp (ref R1) (value \"1\\\"k\")) (comp (ref \"C1\")))\n(nets\n\
     (net (name A) (node (ref R1) (pin 1)) (node (ref C1) (pin 1)))\n(net (name B) (node (ref R1) (pin 2)) (node (ref C1) (pin 2)))))",
    "<?xml version='1.0'?>\n<export><components><comp ref='R1'/><comp ref='C1'/></components>\n<nets>\
     <net name='A'><node ref='R1' pin='1'/><node ref='C1' pin='1'/></net>\n<net name='B'><node ref='R1' pin='2'/><node ref='C1' pin='2'/></net></nets></export>",
    "[\nR1\nAXIAL\n1k\n]\n[\nC1\n\n1u\n]\n(\nA\nR1-1\nC1-1\n)\n(\nB\nR1,2\nC1,2\n)\n",
    "PROTEL NETLIST 2.0\n[\nDESIGNATOR\nR1\nFOOTPRINT\nAXIAL\n]\n[\nDESIGNATOR\nC1\n]\n(\nA\nR1-1 RES-1 PASSIVE\nC1-1\n)\n(\nB\nR1-2\nC1-2\n)\n",
    "A filter of 2 parts\nR1 A B 1k ; a note\n.subckt unused 1 2\nR9 1 2 5\n.ends\nC1 a\n+ b 1u\n.end\nR2 x y 1",
    "(Source \"DipTrace-PCB\")\n(Board (Components\n(Component \"0.1\" wide\" R1\n(LibPath \"C:\\\")\n(Pads (Pad 1 \"2\" \"\") (Pad 2 \"1\" \"\")))\n\
     (Component \"C\" C1 (Pads (Pad 1 \"1\") (Pad 2 \"2\"))))\n(Nets (Net \"A\" (Component (pt 0 2) (pt 1 1)))\n(Net \"B\" (Component (pt 0 1) (pt 1 2)))))",
    "(Source \"DipTrace-Schematic\")\n(Schematic (Components\n(Part \"R\" \"R1\" (Pins (Pin 0 (StringNumber \"1\"))))\n(Part \"R\" \"R1\" (Pins (Pin 0 (StringNumber \"2\"))))\n\
     (Part \"C\" \"C1\" (Pins (Pin 0 (StringNumber \"1\")) (Pin 1 (StringNumber \"2\")))))\n(Nets (Net \"A\" (Parts (pt 0 0) (pt 2 0)))\n(Net \"B\" (Parts (pt 1 0) (pt 2 1)))))",
    "<Source Type=\"DipTrace-PCB\"><Board><Components><Component Id='4'><RefDes>R1</RefDes></Component><Component Id='7'><RefDes>C1</RefDes></Component>\
     </Components>\n<Nets><Net><Name>A</Name><Pads><Item Comp='4' Pad='1'/><Item Comp='7' Pad='1'/></Pads></Net>\n\
     <Net><Name>B</Name><Pads><Item Comp='4' Pad='2'/><Item Comp='7' Pad='2'/></Pads></Net></Nets></Board></Source>",
];

#[test]
fn every_dialect_gives_the_same_nets_with_any_line_ends() {
    for sample in SAMPLES.into_iter().flat_map(|sample| ["\n", "\r\n", "\n\n"].map(|end| sample.replace('\n', end))) {
        let netlist = read(&sample, "").unwrap();
        let pins =
            |net: &NetEntry| net.pins.iter().map(|(reference, pin)| format!(" {reference}.{pin}")).collect::<String>();
        let nets: Vec<String> = netlist.nets.iter().map(|net| net.name.clone() + &*pins(net)).collect();
        assert_eq!(
            (netlist.components.len(), nets),
            (2, vec!["A R1.1 C1.1".into(), "B R1.2 C1.2".to_owned()]),
            "{sample}"
        );
    }
}

#[test]
fn a_malformed_netlist_is_refused_with_its_line() {
    let cases = [
        (SAMPLES[0].replace("(ref R1) (pin 2)", "(pin 2)"), "line 5: a pin of net \"B\" lacks"),
        (SAMPLES[0].replace("(pin 2)))))", "(pin 2))"), "line 5: `(net` is never closed"),
        (SAMPLES[1].replace("ref='C1' pin='2'", "ref='C1' pin='1'"), "line 4: pin \"1\" of \"C1\" is in two nets"),
        (SAMPLES[1].replace("</nets></export>", ""), "line 4"),
        (SAMPLES[2].replace("C1-1", "C1"), "line 14: \"C1\" is no pin"),
        (SAMPLES[4].replace("R1 A B 1k", "Q1 A B"), "line 2: \"Q1\" needs 3 nodes"),
        (SAMPLES[5].replace("pt 1 2", "pt 9 2"), "line 8: a net names part \"9\""),
        ("(kicad_sch)".into(), "line 1"),
    ];
    for (text, words) in cases {
        let message = read(&text, "net").unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

fn netlist(bytes: &[u8]) -> String {
    crate::fuzz::outcome(read(&String::from_utf8_lossy(bytes), "net").inspect(|Netlist { nets, .. }| {
        let mut seen = std::collections::HashSet::new();
        assert!(nets.iter().flat_map(|net| &net.pins).all(|pin| seen.insert(pin)), "a pin is in two nets");
    }))
}

crate::fuzz::target!(netlists, 3000, crate::fuzz::texts(&SAMPLES), netlist);

#[test]
fn a_protel_field_may_stand_on_its_brackets_line_and_a_pin_may_name_a_unit() {
    let text = "[U1\nDIP14\n7400\n]\n(N00002\nU1A-1\nU1-4\n)\n(\n(A)\nU1-2\n)\n";
    let netlist = read(text, "net").unwrap();
    assert_eq!(
        (&*netlist.components[0].footprint, &*netlist.nets[0].name, &*netlist.nets[1].name),
        ("DIP14", "N00002", "(A)")
    );
    assert_eq!(netlist.nets[0].pins, [("U1".into(), "1".into()), ("U1".to_owned(), "4".to_owned())]);
    for form in ["(N00002 U1A-1 U1-4)", "(N00002\nU1A-1 U1-4 )"] {
        assert_eq!(read(&text.replace("(N00002\nU1A-1\nU1-4\n)", form), "net").unwrap(), netlist);
    }
    assert_eq!(
        read(&text.replace("4\n)\n(", "4\n(B"), "net").unwrap_err().to_string(),
        "line 5: this bracket is never closed"
    );
}

#[test]
fn kicad_marks_what_is_not_to_be_populated_in_three_ways() {
    let text = "(export (components (comp (ref R1) (property (name dnp))) (comp (ref R2) (value DNP))\
                (comp (ref R3) (fields (field (name DNP) yes))) (comp (ref R4) (fields (field (name DNP))))) (nets))";
    let marks: Vec<bool> = read(text, "net").unwrap().components.iter().map(|entry| entry.do_not_populate).collect();
    assert_eq!(marks, [true, true, true, false]);
}

#[test]
fn a_deck_with_a_control_letter_in_a_comment_is_still_a_netlist() {
    let text = format!("{}\n* \x1b[31m\0\nR1 a b 1k\n.end", "A long title. ".repeat(8));
    let source = crate::formats::Source { path: "deck.cir".as_ref(), bytes: text.into() };
    assert!(source.content() == crate::formats::Content::Netlist && source.netlist().unwrap().nets.len() == 2);
}
