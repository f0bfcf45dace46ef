//! Every built-in example, from its code to a verified job.

use super::*;
use crate::finding::Severity;
use crate::project::examples::EXAMPLES;
use crate::verify::verify;

#[test]
#[ignore = "slices every example at its full size"]
fn every_example_slices_and_passes_the_verifier() {
    let (progress, mut errors) = (Progress::default(), Vec::new());
    for example in EXAMPLES.iter().filter(|example| example.group != "Resin") {
        let document = (example.build)(&progress).unwrap();
        let job = Job::of(&document, &mut Cache::default());
        assert!(job.beads().count() > 100, "{}", example.name);
        let findings = verify(&job.program, &document.machine, Some(&document), &progress).unwrap();
        // The slicer says what it widened or left out to stay within the doses. The G-code must then be within them.
        let undosed = findings.iter().filter(|finding| finding.check == "dose");
        errors.extend(undosed.map(|finding| (example.name, finding.message.clone())));
        for finding in findings.into_iter().chain(job.summary.findings) {
            println!("{}: {}", example.name, finding.message);
            errors.extend((finding.severity == Severity::Error).then_some((example.name, finding.message)));
        }
    }
    assert_eq!(errors, []);
}
