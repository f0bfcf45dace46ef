//! The tutorial's commands, run as they stand on its page.

use std::path::Path;

use crate::common::Sandbox;

#[test]
fn every_command_of_the_tutorial_works() {
    let (sandbox, root) = (Sandbox::new(), Path::new(env!("CARGO_MANIFEST_DIR")));
    let commands = include_str!("../../docs/tutorial.md").lines().filter_map(|line| line.strip_prefix("inlay "));
    let in_checkout = |word: &str| if word.contains('/') { root.join(word) } else { word.into() };
    // Without a command, `inlay` opens the window.
    let commands: Vec<&str> = commands.filter(|command| command.contains(' ')).collect();
    for command in &commands {
        sandbox.run_args(command.split_whitespace().map(in_checkout)).succeeds();
    }
    assert!(commands.last().unwrap().starts_with("print "));
}
