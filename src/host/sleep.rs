//! Keeps the computer from sleeping while a job runs.

use std::process::{Child, Command, Stdio};

/// The system's own helper holds the lock for as long as its input stays open, so a crash releases it too.
pub struct SleepInhibitor(Option<Child>);

impl SleepInhibitor {
    pub fn new() -> Self {
        let words: &[&str] = if cfg!(target_os = "macos") {
            &["caffeinate", "-i", "cat"]
        } else if cfg!(windows) {
            &["powershell", "-NoProfile", "-Command", WINDOWS_SCRIPT]
        } else {
            &["systemd-inhibit", "--what=sleep:idle", "--who=Inlay", "--why=A print is running", "cat"]
        };
        let mut command = Command::new(words[0]);
        let child = command.args(&words[1..]).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn();
        Self(child.inspect_err(|cause| tracing::warn!(%cause, "cannot keep the computer awake")).ok())
    }
}

/// 0x80000001 is `ES_CONTINUOUS | ES_SYSTEM_REQUIRED`.
const WINDOWS_SCRIPT: &str = "$q = [char]34; \
    (Add-Type -Name Power -PassThru -MemberDefinition ('[DllImport(' + $q + 'kernel32' + $q + ')] \
    public static extern uint SetThreadExecutionState(uint f);'))::SetThreadExecutionState(2147483649); \
    [Console]::In.ReadToEnd()";

impl Drop for SleepInhibitor {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            // Closes its input first.
            child.wait().ok();
        }
    }
}
