//! Every model in the corpus against its measured values.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::common::{Sandbox, corpus};

#[test]
#[ignore = "needs ../shared/corpus"]
fn info_agrees_with_the_measured_values() {
    let expected: Value = serde_json::from_slice(&std::fs::read(corpus("expected.json")).unwrap()).unwrap();
    let models = expected["files"].as_object().unwrap().iter().filter(|(_, values)| values["triangles"].is_number());
    let sandbox = Sandbox::new();
    assert!(models.clone().count() > 40);
    for (name, expected) in models {
        let info = sandbox.info(corpus(name));
        let is_near = |found: &Value, wanted: &Value, share: f64| {
            let (found, wanted) = (found.as_f64().unwrap(), wanted.as_f64().unwrap());
            (found - wanted).abs() <= share * wanted + 0.0005
        };
        assert_eq!(info["triangles"], expected["triangles"], "{name}");
        assert!(
            (0..3).all(|axis| is_near(&info["size_mm"][axis], &expected["size_mm"][axis], 0.001)),
            "{name}: {info}"
        );
        if expected["watertight"] == true && expected["misoriented_edges"].is_null() {
            assert!(is_near(&info["volume_mm3"], &expected["volume_mm3"], 0.005), "{name}: {info}");
        }
        let parts = info["parts"].as_array().unwrap();
        assert_eq!(expected["parts"], parts.len(), "{name}");
        let listed = expected["part_list"].as_array().into_iter().flatten();
        let kinds: BTreeSet<String> =
            listed.map(|part| format!("{} {}", part["extruder"], part["material_id"])).collect();
        let tools: BTreeSet<u64> = parts.iter().filter_map(|part| part["tool"].as_u64()).collect();
        assert!(kinds.is_empty() || tools.len() == kinds.len(), "{name}: {info}");
    }
}
