use glam::dvec2;

use super::*;

#[test]
fn a_footprint_has_its_pads_turned_and_with_y_up_and_its_holes_apart() {
    let text = "(footprint \"X\" (fp_rect (start -1 -2) (end 1 2) (layer \"F.Fab\"))\n\
                (pad \"\" smd rect (at 0 0) (size 9 9)) (pad \"A1\" smd rect (at 3 1 90) (size 2 1))\n\
                (pad 2 thru_hole oval (at 0 -4) (size 2 3) (drill oval 0.8 1.6) (layers *.Cu))\n\
                (pad 2 smd rect (at 0 0) (size 1 1) (layers B.Cu)) (pad 3 smd rect (at 0 0) (size 1 1) (layers F.Paste))\n\
                (pad \"\" np_thru_hole circle (at 5 5) (size 3 3) (drill 3)))";
    let footprint = read_footprint(text).unwrap();
    let [turned, leaded, back] = &footprint.pads[..] else { panic!("{footprint:?}") };
    assert!(turned.pin == "A1" && turned.at == dvec2(3.0, -1.0) && turned.size_mm.abs_diff_eq(dvec2(1.0, 2.0), 1e-9));
    assert_eq!((turned.drill_mm, leaded.drill_mm, leaded.is_on_back, back.is_on_back), (None, Some(0.8), false, true));
    assert_eq!(footprint.holes, [Hole { at: dvec2(5.0, -5.0), diameter_mm: 3.0 }]);
    assert_eq!(footprint.outline.into_iter().collect::<Rect>().size(), dvec2(2.0, 4.0));
    assert!(read_footprint(&text.replace("at 3", "at x")).unwrap_err().to_string().starts_with("line 2"));
}

#[test]
fn a_footprint_from_the_back_of_a_board_is_seen_unturned_from_its_own_top() {
    let front = "(module D_X (layer F.Cu) (fp_arc (start 0 0) (end 2 0) (angle 90) (layer F.Fab))\
                 (pad 1 smd rect (at -1 2) (size 2 1) (layers F.Cu)) (pad 2 smd rect (at 1 0) (size 2 1) (layers F.Cu)))";
    let back = "(module D_X (layer B.Cu) (at 9 9 90) (fp_arc (start 0 0) (end 2 0) (angle -90) (layer B.Fab))\
                (pad 1 smd rect (at -1 -2 90) (size 2 1) (layers B.Cu)) (pad 2 smd rect (at 1 0 90) (size 2 1) (layers B.Cu)))";
    let footprint = read_footprint(front).unwrap();
    assert_eq!(read_footprint(back).unwrap(), footprint);
    assert!(footprint.outline.last().unwrap().abs_diff_eq(dvec2(0.0, -2.0), 1e-9));
    assert_eq!(footprint.polarity, Some(Polarity::Cathode("1".into())));
}

#[test]
fn an_arc_through_three_points_bulges_to_its_middle() {
    for side in [-1.0, 1.0] {
        let text = format!("(footprint X (fp_arc (start 3 0) (mid 1 {}) (end -1 0) (layer F.Fab)))", -2.0 * side);
        let outline = read_footprint(&text).unwrap().outline;
        assert!(outline[outline.len() / 2].abs_diff_eq(dvec2(1.0, 2.0 * side), 1e-9), "{outline:?}");
    }
}

#[test]
fn a_net_tie_joins_the_pads_that_its_list_or_its_copper_does() {
    let pads = "(pad 1 smd rect (at 0 0) (size 1 1)) (pad 2 smd rect (at 2 0) (size 1 1)) (pad 3 smd rect (at 4 0) (size 1 1))";
    for mark in ["(net_tie_pad_groups \"1, 2\")", "(tags \"net tie\") (fp_line (start 0 0) (end 2 0) (layer F.Cu))"] {
        assert_eq!(read_footprint(&format!("(footprint X {mark} {pads})")).unwrap().net_ties, [["1", "2"]]);
    }
}
