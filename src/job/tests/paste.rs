//! What a dispenser can do: its doses, its late answer, its primes, and paste that must dry.

use super::*;
use crate::finding::Finding;
use crate::geometry::CsgSolid;
use crate::verify::verify;

/// A plastic block with a tapering wedge of paste, and a thin fin, in its upper layers.
fn wedge_in_block() -> [Mesh; 2] {
    let ring = |z_mm: f64| [(102.0, 102.0), (111.0, 102.0), (102.0, 105.0)].map(|(x, y)| DVec3::new(x, y, z_mm));
    let wedge = CsgSolid::hull(&[ring(0.4), ring(0.8)].concat()).mesh();
    let paste = joined([wedge, block([3.0, 6.0, 0.4], [6.0, 0.22, 0.4])]);
    [block([0.0; 3], [13.0, 8.0, 1.2]), paste]
}

fn bar_in_block() -> [Mesh; 2] {
    [block([0.0; 3], [12.0, 8.0, 1.0]), block([2.0, 2.0, 0.4], [8.0, 1.0, 0.4])]
}

/// What one check finds in a job, on the machine of a document.
fn found(job: &Job, document: &Document, check: &str) -> Vec<Finding> {
    let findings = verify(&job.program, &document.machine, None, &Progress::default()).unwrap();
    findings.into_iter().filter(|finding| finding.check == check).collect()
}

fn primes(job: &Job, tool: u8) -> usize {
    let pushes: Vec<&Move> = job.program.moves.iter().filter(|step| step.volume_mm3 > 0.0).collect();
    let spells = pushes.chunk_by(|a, b| (a.tool, a.role) == (b.tool, b.role));
    spells.filter(|spell| (spell[0].tool, spell[0].role) == (tool, Role::Prime)).count()
}

#[test]
fn every_dispenser_keeps_to_its_doses_on_tapers_fins_and_joined_strokes() {
    for (machine, tool) in [("generic-hybrid", 1), ("nscrypt-3dn", 2), ("nscrypt-3dn", 3), ("cmmb", 3)] {
        for more in ["", "2:continuous=false", "2:ironing=true", "precision_end_mm=0.3", "flow_percent=70"] {
            let document = document(machine, wedge_in_block(), &format!("2:tool={tool} {more}"));
            let job = Job::of(&document, &mut Cache::default());
            assert_eq!(found(&job, &document, "dose"), [], "{machine} {tool} {more}");
            assert!(job.beads().filter(|bead| bead.tool == tool).all(|bead| bead.speed_mm_per_s < 40.0));
            if more.is_empty() {
                assert_near(job.part_mm3(tool), 0.4 * (13.5 + 6.0 * 0.22), 0.08);
            }
        }
    }
}

#[test]
fn each_kind_of_bad_dose_is_found() {
    let job = job("generic-hybrid", wedge_in_block(), "2:tool=1");
    for (setting, words) in [
        ("bead_widths_mm=0.4,0.6", "mm wide"),
        ("bead_widths_mm=0.1,0.2", "mm wide"),
        ("least_dose_mm3=0.5", "least dose"),
        ("feed_steps_per_mm=1000", "whole stroke"),
        ("feed_steps_per_mm=500", "retracts by"),
    ] {
        let findings = found(&job, &document("generic-hybrid", [], &format!("T1:{setting}")), "dose");
        assert!(findings.iter().any(|finding| finding.message.contains(words) && finding.at.is_some()), "{setting}");
    }
}

#[test]
fn the_slicer_says_what_it_drops_or_widens_and_lengthens_a_retraction_of_few_steps() {
    let parts = || [joined([block([0.0; 3], [8.0, 8.0, 0.2]), block([12.0, 0.0, 0.0], [0.6, 0.6, 0.2])])];
    let document = document("generic-hybrid", parts(), "tool=1 T1:feed_steps_per_mm=500");
    let coarse = Job::of(&document, &mut Cache::default());
    assert_eq!(found(&coarse, &document, "dose"), []);
    let [dropped] = &coarse.summary.findings[..] else { panic!("{:?}", coarse.summary.findings) };
    assert!(dropped.message.contains("leaves out 0.069") && dropped.at.unwrap().x > 112.0, "{dropped:?}");

    let narrow = job("generic-hybrid", parts(), "tool=1 T1:line_width_mm=0.15 layer_height_mm=0.1");
    assert!(narrow.warns("lines of 0.206 mm"));
    // The steps between lines cannot take their paste from beads that are the narrowest already.
    assert_near(narrow.part_mm3(1), 0.2 * 64.36, 0.05);
    assert!(refusal("generic-hybrid", parts(), "tool=1 T1:least_dose_mm3=100").contains("cannot dose"));
}

/// Runs a job's feeds through a syringe whose flow is its compressed volume over `lag_s`, and which gives nothing while it
/// is drawn back. Returns the share by which the part's beads miss their volumes.
fn flow_error(job: &Job, lag_s: f64) -> f64 {
    let (area_mm2, mut pressed_mm3, mut missed_mm3) = (job.program.header.feed_area_mm2(1), 0.0_f64, 0.0);
    for pair in job.program.moves.windows(2).filter(|pair| pair[1].tool == 1) {
        let (step, mut delivered_mm3) = (&pair[1], 0.0);
        let duration_s = f64::from(step.time_s - pair[0].time_s);
        let ticks = (duration_s / 0.002).ceil().max(1.0);
        let (fed_mm3, mut tick_error_mm3) = (f64::from(step.feed_mm) * area_mm2 / ticks, 0.0);
        for _ in 0..ticks as usize {
            pressed_mm3 += fed_mm3 / 2.0;
            let out_mm3 = pressed_mm3.max(0.0) * duration_s / ticks / lag_s;
            pressed_mm3 += fed_mm3 / 2.0 - out_mm3;
            delivered_mm3 += out_mm3;
            tick_error_mm3 += (out_mm3 - f64::from(step.volume_mm3) / ticks).abs();
        }
        if step.role.is_part() {
            missed_mm3 += if step.kind == MoveKind::Bead { tick_error_mm3 } else { delivered_mm3 };
        }
    }
    missed_mm3 / job.part_mm3(1)
}

#[test]
fn a_late_syringe_delivers_what_is_wanted_once_its_response_time_is_set() {
    // The bar has a speed of its own, and the wedge has beads of many sections.
    let parts = || wedge_in_block().into_iter().chain([block([2.0, 7.0, 0.4], [8.0, 0.5, 0.4])]);
    let with = |response_s: f64| {
        let settings = format!("2:tool=1 3:tool=1 3:speed_mm_per_s=4 T1:response_s={response_s}");
        job("generic-hybrid", parts(), &settings)
    };
    let plain = with(0.0);
    for lag_s in [0.2, 1.0] {
        let ahead = with(lag_s);
        let [before, after] = [&plain, &ahead].map(|job| flow_error(job, lag_s));
        println!("a lag of {lag_s} s misses by {before:.3} without, and by {after:.3} with");
        assert!(after < 0.04 && after < before / 4.0, "{lag_s}: {before} {after}");
        // Readers see the same beads.
        assert_near(ahead.part_mm3(1), plain.part_mm3(1), 1e-4);
        assert!(ahead.program.moves.iter().all(|step| step.kind != MoveKind::Prime));
    }
}

#[test]
fn a_reader_that_knows_nothing_of_the_advance_sees_the_same_beads() {
    let job = job("generic-hybrid", wedge_in_block(), "2:tool=1 T1:response_s=0.5");
    let plain = job.program.text.replace(";ADVANCE:", ";");
    assert_ne!(plain, *job.program.text);
    let plain = Program::read(plain, None, &Progress::default()).unwrap();
    for (ours, theirs) in job.program.moves.iter().zip(&plain.moves).filter(|(ours, _)| ours.role.is_part()) {
        assert!((ours.volume_mm3 - theirs.volume_mm3).abs() < 1e-3, "{ours:?} {theirs:?}");
    }
}

#[test]
fn a_valve_s_primes_into_a_bucket_count_as_material() {
    let job = job("nscrypt-3dn", bar_in_block(), "2:tool=3 bucket=true T3:idle_prime_mm3_per_min=0");
    assert_eq!(primes(&job, 3), 2);
    assert_near(job.program.volume_mm3_by_tool[&3] - job.part_mm3(3), 0.2, 1e-3);
}

#[test]
fn a_tip_is_primed_only_after_it_has_stood_and_once_after_a_pause() {
    let with =
        |settings: &str| job("generic-hybrid", bar_in_block(), &format!("2:tool=1 prime_every_s=never {settings}"));
    let (always, fresh) = (with(""), with("T1:prime_after_idle_s=60"));
    assert_eq!((primes(&always, 1), primes(&fresh, 1)), (2, 1));
    assert!(fresh.program.time_s < always.program.time_s);
    assert_eq!(primes(&with(r#"T1:prime_after_idle_s=60 events=[{"layer":4,"pause":true}]"#), 1), 2);

    // Each layer lasts 3.4 s, so one prime a layer is enough, be that the pause's or the clock's.
    for layer in [1, 2] {
        let settings = format!(r#"tool=1 events=[{{"layer":{layer},"pause":true}}]"#);
        let job = job("generic-hybrid", [block([0.0; 3], [8.0, 1.0, 0.4])], &settings);
        assert_near(job.volume_mm3(|step| step.role == Role::Prime), 0.2, 0.01);
    }
}

#[test]
fn paste_dries_before_it_is_covered_while_other_work_goes_first() {
    let parts = || bar_in_block().into_iter().chain([block([30.0, 0.0, 0.0], [8.0, 8.0, 1.0])]);
    let document = document("generic-hybrid", parts(), "2:tool=1 T1:drying_s=120");
    let (job, hasty) = (Job::of(&document, &mut Cache::default()), job("generic-hybrid", parts(), "2:tool=1"));
    assert_eq!(found(&job, &document, "wet"), []);
    assert_eq!(found(&hasty, &document, "wet").len(), 2);
    assert!(hasty.program.dryings.is_empty());

    // The second layer of paste waits for the first, and the plastic over it for the second.
    let [_, (before, seconds)] = job.program.dryings[..] else { panic!("{:?}", job.program.dryings) };
    let is_done = |bead: &Move| bead.line < job.program.moves[before].line;
    assert!(job.in_layer(4).filter(|bead| flat(bead.end).x > 20.0).all(is_done));
    assert!(job.with_role(Role::ExternalPerimeter).filter(|bead| bead.layer == 4).all(is_done));
    assert!((60.0..115.0).contains(&seconds), "{seconds}");
    let parked = job.program.moves[before - 1];
    assert!(parked.end.z > 5.0 && flat(parked.end).length() > 50.0, "{parked:?}");
    assert!(job.program.text.contains(&format!(";DRYING:{seconds}\nM84 S0\nM104 T0 S165\n")));
    assert_eq!(found(&job, &document, "cold-extrusion"), []);
    assert_near(job.part_mm3(0), hasty.part_mm3(0), 1e-3);

    let changes_s = [&job, &hasty].map(|job| job.program.tool_changes_s());
    assert!(changes_s.iter().all(|each| each.len() == 4 && each.iter().all(|seconds| (2.0..20.0).contains(seconds))));
}

#[test]
fn whatever_lays_the_paste_and_whatever_covers_it_no_job_covers_it_wet() {
    for (machine, tool) in [("generic-hybrid", 1), ("nscrypt-3dn", 2), ("cmmb", 4), ("cmmb", 9)] {
        let settings = format!("2:tool={tool} 2:continuous=false");
        let document = document(machine, wedge_in_block(), &format!("{settings} T{tool}:drying_s=400"));
        assert_eq!(found(&Job::of(&document, &mut Cache::default()), &document, "wet"), [], "{machine}");
        assert_ne!(found(&job(machine, wedge_in_block(), &settings), &document, "wet"), [], "{machine}");
    }
}
