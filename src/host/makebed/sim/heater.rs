//! A heater that is only on or off, switched by a threshold on a PID loop.

const ROOM_C: f64 = 21.0;
const STEP_S: f64 = 0.5;
/// After so long a heater has settled, so more steps would change nothing.
const SETTLED_S: f64 = 1500.0;
/// The integral grows only this near the target, or it would wind up during the climb.
const INTEGRAL_RANGE_C: f64 = 5.0;

#[derive(Clone, Debug)]
pub struct Heater {
    /// What the sensor reads. It lags the block.
    pub actual_c: f64,
    pub target_c: f64,
    pub is_on: bool,
    block_c: f64,
    gains: [f64; 3],
    heating_c_per_s: f64,
    loss_per_s: f64,
    sensor_lag_s: f64,
    integral: f64,
    last_c: f64,
    unspent_s: f64,
}

impl Heater {
    pub fn nozzle() -> Self {
        Self::new([5.143, 0.0612, 108.0], 2.0, 0.005, 8.0)
    }

    pub fn bed() -> Self {
        Self::new([7.0, 0.342, 36.0], 0.8, 0.004, 5.0)
    }

    fn new(gains: [f64; 3], heating_c_per_s: f64, loss_per_s: f64, sensor_lag_s: f64) -> Self {
        Self {
            actual_c: ROOM_C,
            target_c: 0.0,
            is_on: false,
            block_c: ROOM_C,
            gains,
            heating_c_per_s,
            loss_per_s,
            sensor_lag_s,
            integral: 0.0,
            last_c: ROOM_C,
            unspent_s: 0.0,
        }
    }

    pub fn advance(&mut self, seconds: f64, has_power: bool) {
        self.unspent_s = (self.unspent_s + seconds).min(SETTLED_S);
        while self.unspent_s >= STEP_S {
            self.unspent_s -= STEP_S;
            self.step(has_power);
        }
    }

    fn step(&mut self, has_power: bool) {
        let ([proportional, integral, derivative], error_c) = (self.gains, self.target_c - self.actual_c);
        let slope_c_per_s = (self.actual_c - std::mem::replace(&mut self.last_c, self.actual_c)) / STEP_S;
        self.integral = if error_c.abs() < INTEGRAL_RANGE_C { self.integral + error_c * STEP_S } else { 0.0 };
        let output = proportional * error_c + integral * self.integral - derivative * slope_c_per_s;
        self.is_on = output > 0.0 && self.target_c > 0.0;
        let gain_c_per_s = if self.is_on && has_power { self.heating_c_per_s } else { 0.0 };
        self.block_c += (gain_c_per_s - (self.block_c - ROOM_C) * self.loss_per_s) * STEP_S;
        self.actual_c += (self.block_c - self.actual_c) * STEP_S / self.sensor_lag_s;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn heaters_settle_within_two_degrees() {
        let nozzles = [180.0, 225.0, 240.0].map(|target_c| (Heater::nozzle(), target_c));
        for (mut heater, target_c) in nozzles.into_iter().chain([60.0, 80.0, 120.0].map(|c| (Heater::bed(), c))) {
            heater.target_c = target_c;
            let errors_c = Vec::from_iter((0..7200).map(|_| {
                heater.advance(STEP_S, true);
                (heater.actual_c - target_c).abs()
            }));
            let worst_c = errors_c[800..].iter().fold(0.0, |worst, error| error.max(worst));
            println!("{target_c} °C is held within {worst_c:.2} °C");
            assert!(errors_c[20] > 20.0 && worst_c < 2.0);
        }
    }
}
