//! When heaters are hot.

use super::bare;
use crate::plan::{Action, Heating, ToolInterval};

#[test]
fn an_idle_heater_stands_by_warms_in_time_and_goes_off_after_its_last_use() {
    let machine = bare("generic-dual", "nozzle_temp_c=200 standby_temp_c=150").machine;
    let intervals =
        [(0, 0.0), (1, 100.0), (0, 500.0)].map(|(tool, start_s)| ToolInterval { tool, start_s, on_first_layer: false });
    let mut heating = Heating::new(&machine, &intervals);
    let take_up = |heating: &mut Heating, tool: u32| {
        heating.hand_over(tool, &mut Vec::new());
        heating.warm(tool, false, &mut Vec::new());
        heating.heat.targets_c.clone()
    };
    assert_eq!(take_up(&mut heating, 0), [200.0, 0.0]);
    assert_eq!(take_up(&mut heating, 1), [150.0, 200.0]);

    let rise_s = 50.0 / machine.heaters[0].heating_rate_c_per_s;
    let mut actions = Vec::new();
    heating.preheat(500.0 - rise_s - 30.0, &mut actions);
    assert_eq!(actions, []);
    heating.preheat(500.0 - rise_s, &mut actions);
    assert_eq!(actions, [Action::Heat { heater: 0, temp_c: 200.0, wait: false }]);
    assert_eq!(take_up(&mut heating, 0), [200.0, 0.0]);
}
