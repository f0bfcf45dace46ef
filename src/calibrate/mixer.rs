//! Measures a mixing head's lag and blend volumes, from where a sudden change of mix shows in one long line.

use std::sync::Arc;

use glam::{DVec2, DVec4};

use super::refusal::Refusal;
use super::sheet::{self, Sheet};
use super::{CalibrateError, Change, Pattern, rounded};
use crate::gcode::write_steps;
use crate::geometry::Rect;
use crate::plan::Plan;
use crate::progress::Progress;
use crate::project::Document;
use crate::slice::{IslandForm, Mix};

/// The line holds this many times the lag and the blend that the preset has now.
const ROOM_FOR_ERROR: f64 = 2.0;
const LEAST_ROWS: f64 = 8.0;
const LONGEST_ROW_MM: f64 = 200.0;

pub struct MixerTest {
    tool: u32,
    /// After the first, which is laid before the command.
    pub rows: u32,
    row_mm: f64,
    pitch_mm: f64,
    area_mm2: f64,
}

impl MixerTest {
    pub fn new(document: &Document, tool: u32) -> Result<Self, CalibrateError> {
        let (bare, machine) = (sheet::bare(document), &document.machine);
        let (pen, head) = (Sheet::new(&bare).pen(tool)?, &machine.tool(tool)?.head);
        if !head.mixes() {
            return Err(Refusal::NoMixer { tool: machine.name_tool(tool) }.into());
        }
        let area_mm2 =
            pen.bead.strip_mm * pen.bead.height_mm * machine.tools[tool as usize].material.flow_percent / 100.0;
        let row_mm =
            (sheet::room(machine, [tool]).size().x / 10.0 - 4.0).floor().clamp(2.0, LONGEST_ROW_MM / 10.0) * 10.0;
        let rows =
            (ROOM_FOR_ERROR * (head.lag_volume_mm3 + head.blend_volume_mm3) / area_mm2 / row_mm).ceil().max(LEAST_ROWS);
        Ok(Self { tool, rows: rows as u32, row_mm, pitch_mm: (2.5 * pen.width_mm).max(2.0), area_mm2 })
    }

    pub fn pattern(&self, document: &Document) -> Result<Pattern, CalibrateError> {
        let mut bare = sheet::bare(document);
        let head = &mut bare.machine.tools[self.tool as usize].head;
        head.mix_prime_mm3 = Some(ROOM_FOR_ERROR * (head.lag_volume_mm3 + head.blend_volume_mm3));
        (head.mix_look_ahead, head.prime_every_s) = (false, None);
        let area =
            Rect { min: DVec2::ZERO, max: DVec2::new(self.row_mm, self.pitch_mm * (f64::from(self.rows) + 0.01)) };
        let mut sheet = Sheet::new(&bare);
        sheet.origin = sheet::centred(area, sheet::room(&bare.machine, [self.tool]))?;
        let pen = sheet.pen(self.tool)?;
        sheet.draw(pen, [sheet::rows(area, self.pitch_mm).concat()]);
        let mut sliced = sheet.into_sliced();
        sliced.layers[0].islands[0].form = IslandForm::Swept;
        let runs = Arc::make_mut(&mut sliced.layers[0].islands[0].phases[0][0].runs);
        for (index, point) in runs[0][0].points.iter_mut().enumerate() {
            point.mix = Mix::new(if index <= 2 { DVec4::X } else { DVec4::Y });
        }
        let plan = Plan::new(&bare, sliced, &Progress::default())?;
        Ok(Pattern { text: write_steps(&bare.machine, &plan.steps().collect::<Vec<_>>())?, findings: plan.findings })
    }

    pub fn advice(&self) -> String {
        format!(
            "The front row is row 0. The second input is commanded as row 1 starts, at its right end. Find where the line first \
             changes, and where it has changed fully. Give each as its row, with the share of that row: half way along row 3 \
             is 3.5. Odd rows run to the left. There are {} rows of {} mm.",
            self.rows, self.row_mm
        )
    }

    /// The document with the volumes that two readings give.
    pub fn measured(
        &self,
        document: &Document,
        [starts, ends]: [f64; 2],
    ) -> Result<(Document, Vec<Change>), CalibrateError> {
        if !(1.0..=ends).contains(&starts) || ends > f64::from(self.rows + 1) {
            return Err(Refusal::MixerRows { last: self.rows + 1 }.into());
        }
        let volume_mm3 = |row: f64| ((row - 1.0) * self.row_mm + (row - 1.0).floor() * self.pitch_mm) * self.area_mm2;
        let (mut learnt, [from_mm3, to_mm3]) = (document.clone(), [starts, ends].map(volume_mm3));
        let head = &mut learnt.machine.tools[self.tool as usize].head;
        let change = |name: &str, value: &mut f64, new_mm3: f64| Change {
            name: format!("T{} {name}", self.tool),
            old: format!("{} mm³", std::mem::replace(value, rounded(new_mm3, 1))),
            new: format!("{} mm³", rounded(new_mm3, 1)),
        };
        let changes = vec![
            change("lag volume", &mut head.lag_volume_mm3, from_mm3.midpoint(to_mm3)),
            change("blend volume", &mut head.blend_volume_mm3, to_mm3 - from_mm3),
        ];
        Ok((learnt, changes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gcode::{Delivery, MoveKind};
    use crate::job::tests::{assert_near, document};

    #[test]
    fn the_line_of_a_mixer_with_other_volumes_shows_them() {
        let document = document("generic-mixer", [], "");
        let test = MixerTest::new(&document, 0).unwrap();
        let program = crate::calibrate::verified(test.pattern(&document).unwrap(), &document.machine);
        let mut real = document.machine.clone();
        (real.tools[0].head.lag_volume_mm3, real.tools[0].head.blend_volume_mm3) = (4100.0, 900.0);
        let delivery = Delivery::of(&program, &real);
        let rows = program
            .moves
            .iter()
            .zip(&delivery.moves)
            .filter(|(step, _)| step.kind == MoveKind::Bead && step.start.y == step.end.y);
        let seen: Vec<f64> = rows.map(|(_, landed)| landed.delivered.unwrap().y).collect();
        // Each value is that of a row's middle, and the change is straight between its ends.
        let row = seen.iter().position(|&share| share > 0.3).unwrap();
        let per_row = seen[row + 1] - seen[row];
        let starts = row as f64 + 0.5 - seen[row] / per_row;
        let (learnt, _) = test.measured(&document, [starts, starts + 1.0 / per_row]).unwrap();
        assert_near(learnt.machine.tools[0].head.lag_volume_mm3, 4100.0, 0.01);
        assert_near(learnt.machine.tools[0].head.blend_volume_mm3, 900.0, 0.02);
        assert!(test.measured(&document, [5.0, 4.0]).is_err());
    }
}
