//! A heater block under PID control.

use super::tuning::Tuning;

const ROOM_C: f64 = 21.45;
/// Marlin's control loop runs about this often.
const STEP_S: f64 = 0.16;
/// Further from the target than this, the heater is fully on or off.
const PID_RANGE_C: f64 = 10.0;
/// After so long, a heater has settled whatever it started from.
const SETTLED_S: f64 = 900.0;
const FULL_POWER: f64 = 255.0;

#[derive(Clone, Debug)]
pub struct Heater {
    pub actual_c: f64,
    target_c: f64,
    max_target_c: f64,
    /// From 0 to 1.
    power: f64,
    heating_c_per_s: f64,
    /// The share of its excess over the room that the block loses in a second.
    loss_per_s: f64,
    pub gains: [f64; 3],
    /// While it runs, it rules the power.
    pub tuning: Option<Tuning>,
    integral: f64,
    slope_c_per_s: f64,
    unspent_s: f64,
}

impl Heater {
    pub fn hotend(max_target_c: f64) -> Self {
        Self::new(max_target_c, 6.0, 0.009, [22.2, 1.08, 114.0])
    }

    pub fn bed(max_target_c: f64) -> Self {
        Self::new(max_target_c, 2.0, 0.005, [60.0, 2.0, 100.0])
    }

    fn new(max_target_c: f64, heating_c_per_s: f64, loss_per_s: f64, gains: [f64; 3]) -> Self {
        Self {
            actual_c: ROOM_C,
            target_c: 0.0,
            max_target_c,
            power: 0.0,
            heating_c_per_s,
            loss_per_s,
            gains,
            tuning: None,
            integral: 0.0,
            slope_c_per_s: 0.0,
            unspent_s: 0.0,
        }
    }

    pub fn target_c(&self) -> f64 {
        self.target_c
    }

    /// Too high a target is lowered without a word, as Marlin does.
    pub fn set_target(&mut self, target_c: f64) {
        self.target_c = target_c.clamp(0.0, self.max_target_c);
    }

    /// As if it had been switched off long ago, without a word.
    pub fn go_cold(&mut self) {
        (self.target_c, self.actual_c) = (0.0, ROOM_C);
    }

    /// Whether it may be set to a temperature, and has power to spare there.
    pub fn can_swing_about(&self, target_c: f64) -> bool {
        (ROOM_C + PID_RANGE_C..=self.max_target_c).contains(&target_c)
            && target_c * self.loss_per_s < self.heating_c_per_s
    }

    /// As Marlin reports it, from 0 to 127.
    pub fn duty(&self) -> u8 {
        (self.power * 127.0) as u8
    }

    pub fn is_cooling_slowly(&self) -> bool {
        self.actual_c > self.target_c && self.slope_c_per_s > -1.5 / 60.0 && self.power == 0.0
    }

    pub fn advance(&mut self, seconds: f64) {
        self.unspent_s += seconds;
        let rest_c = self.target_c.max(ROOM_C);
        let steady = (self.actual_c - rest_c).abs() < 0.01 && self.slope_c_per_s.abs() < 0.001;
        if self.tuning.is_none() && (steady || self.unspent_s > SETTLED_S) {
            (self.actual_c, self.slope_c_per_s, self.unspent_s) = (rest_c, 0.0, 0.0);
            self.power = (rest_c - ROOM_C) * self.loss_per_s / self.heating_c_per_s;
            self.integral = self.power * FULL_POWER;
        }
        while self.unspent_s >= STEP_S {
            self.unspent_s -= STEP_S;
            self.step();
        }
    }

    fn step(&mut self) {
        let [proportional, integral, derivative] = self.gains;
        let error_c = self.target_c - self.actual_c;
        let relay = self.tuning.as_mut().and_then(|tuning| tuning.power(self.actual_c, self.target_c, STEP_S));
        self.power = if let Some(power) = relay {
            power
        } else if error_c.abs() > PID_RANGE_C {
            self.integral = 0.0;
            f64::from(error_c > 0.0)
        } else {
            self.integral = (self.integral + integral * error_c * STEP_S).clamp(0.0, FULL_POWER);
            ((proportional * error_c + self.integral - derivative * self.slope_c_per_s) / FULL_POWER).clamp(0.0, 1.0)
        };
        let rate = self.power * self.heating_c_per_s - (self.actual_c - ROOM_C) * self.loss_per_s;
        // The sensor lags the heater.
        self.slope_c_per_s += 0.2 * (rate - self.slope_c_per_s);
        self.actual_c += self.slope_c_per_s * STEP_S;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn heaters_take_time_and_then_hold_their_target() {
        for (mut heater, target_c) in
            [(Heater::hotend(500.0), 400.0), (Heater::hotend(260.0), 60.0), (Heater::bed(140.0), 110.0)]
        {
            heater.set_target(target_c);
            heater.advance(3.0);
            assert!(heater.actual_c < 45.0);
            for second in 0..400 {
                heater.advance(1.0);
                assert!(heater.actual_c < target_c + 8.0 && (second < 250 || (heater.actual_c - target_c).abs() < 0.5));
            }
        }
    }
}
