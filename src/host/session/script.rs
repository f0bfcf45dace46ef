//! Short G-code that the host writes itself. A script that moves the head ends by putting the modes back.

use glam::{DVec2, DVec3};

use crate::gcode::{FEED_LETTERS, Fan, MOTION_FEED_LETTERS, State};

const TRAVEL_MM_PER_S: f64 = 80.0;
pub const Z_MM_PER_S: f64 = 10.0;
/// Too small to matter, but a move, which keeps the firmware from switching its steppers off.
const TWITCH_MM: f64 = 0.02;
/// A feed is written with five decimals, so less than this would be none.
const LEAST_FEED_MM: f64 = 1e-5;

#[derive(Debug, Default)]
pub struct Script(pub Vec<String>);

impl Script {
    pub fn of(commands: &[&str]) -> Self {
        Self(commands.iter().map(|command| (*command).into()).collect())
    }

    pub fn jog(now: &State, by_mm: DVec3, speed_mm_per_s: f64) -> Self {
        let mut script = Self::default();
        script.add_if(now.inches, "G21");
        script.add("G91");
        let moved = "XYZ".chars().zip(by_mm.to_array()).filter(|(_, by)| *by != 0.0);
        let words: Vec<String> = moved.map(|(letter, by)| format!("{letter}{by:.3}")).collect();
        script.go(&words.join(" "), speed_mm_per_s);
        script.restore_modes(now);
        script
    }

    pub fn twitch(now: &State) -> Self {
        Self(
            [TWITCH_MM, -TWITCH_MM]
                .into_iter()
                .flat_map(|by_mm| Self::jog(now, DVec3::Z * by_mm, Z_MM_PER_S).0)
                .collect(),
        )
    }

    pub fn add(&mut self, command: impl Into<String>) {
        self.0.push(command.into());
    }

    pub fn add_if(&mut self, wanted: bool, command: impl Into<String>) {
        self.0.extend(wanted.then(|| command.into()));
    }

    pub fn add_lines(&mut self, lines: &str) {
        self.0.extend(lines.lines().map(str::to_owned));
    }

    pub fn hotends_off(&mut self, heaters: impl IntoIterator<Item = usize>) {
        self.0.extend(heaters.into_iter().map(|heater| format!("M104 T{heater} S0")));
    }

    pub fn set_fan(&mut self, fan: &Fan, duty: f64) {
        self.add(fan.command(duty));
    }

    pub fn go_to_z(&mut self, z_mm: f64) {
        self.go(&format!("Z{z_mm:.3}"), Z_MM_PER_S);
    }

    pub fn go_to_xy(&mut self, at: DVec2) {
        self.go(&format!("X{:.3} Y{:.3}", at.x, at.y), TRAVEL_MM_PER_S);
    }

    /// Call it within [`Script::own_modes`]. A tool that is known to have no feed axis gets nothing.
    pub fn feed(&mut self, state: &State, length_mm: f64, speed_mm_per_s: f64) {
        let letter = state.feed_axes.get(state.tool).copied().unwrap_or(Some(b'E'));
        if let Some(letter) = letter.filter(|_| length_mm.abs() > LEAST_FEED_MM) {
            // M83 does not reach a motion axis.
            let is_motion_axis = MOTION_FEED_LETTERS.contains(&letter);
            self.add_if(is_motion_axis, "G91");
            self.go(&format!("{}{length_mm:.5}", char::from(letter)), speed_mm_per_s);
            if is_motion_axis {
                self.0.extend(["G90".into(), "M83".into()]);
            }
        }
    }

    /// Absolute places and relative feeds, in millimetres.
    pub fn own_modes(&mut self, now: &State) {
        self.add_if(now.inches, "G21");
        self.add("G90");
        self.add("M83");
    }

    pub fn restore_modes(&mut self, wanted: &State) {
        self.add(format!("G1 F{}", (wanted.speed_mm_per_s * 60_000.0).round() / 1000.0));
        self.add(if wanted.relative { "G91" } else { "G90" });
        // After G90 and G91, since these override it on Marlin 2.
        self.add(if wanted.relative_feed { "M83" } else { "M82" });
        self.add_if(wanted.inches, "G20");
    }

    pub fn restore_feeds(&mut self, wanted: &State) {
        let used = |letter| letter == b'E' || wanted.feed_axes.contains(&Some(letter));
        let axes =
            FEED_LETTERS.into_iter().zip(wanted.feeds_mm).filter(|(letter, at_mm)| used(*letter) || *at_mm != 0.0);
        self.add(
            axes.fold("G92".to_owned(), |line, (letter, at_mm)| format!("{line} {}{at_mm:.5}", char::from(letter))),
        );
    }

    fn go(&mut self, words: &str, speed_mm_per_s: f64) {
        self.add(format!("G1 {words} F{:.1}", (speed_mm_per_s * 60.0).max(0.1)));
    }
}
