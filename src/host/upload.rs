//! Hands a job to a print server: OctoPrint or Moonraker.

use std::io::{self, Read};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{GcodeSource, PrintJob};

/// Where the command line finds the API key, so that it shows in no list of processes.
pub const KEY_VARIABLE: &str = "INLAY_API_KEY";
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const ANSWER_TIMEOUT: Duration = Duration::from_secs(120);
const SEND_TIMEOUT: Duration = Duration::from_secs(3600);
const MOST_ANSWER_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum ServerKind {
    #[default]
    Octoprint,
    Moonraker,
}

/// It has no `Debug` and no `Serialize`, so that the key cannot reach a log or a file.
pub struct Upload {
    pub server: ServerKind,
    pub url: String,
    pub key: String,
    pub start: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum UploadError {
    #[error("`{0}` is no server address; give one such as http://octopi.local (https is not supported)")]
    Address(String),
    #[error("the API key has characters that no key has")]
    Key,
    #[error("cannot read the job: {0}")]
    Job(#[from] io::Error),
    #[error("cannot reach the server: {0}")]
    Unreachable(#[from] ureq::Error),
    #[error("the server answered {status}: {meaning}")]
    Refused { status: u16, meaning: &'static str },
    #[error("the file was uploaded, but the server did not start it; is its printer connected and idle?")]
    NotStarted,
    #[error("a resin job needs a projector, which a print server does not drive")]
    Resin,
}

impl Upload {
    /// Returns what was done, in words.
    pub fn send(&self, job: &PrintJob) -> Result<String, UploadError> {
        if job.is_resin() {
            return Err(UploadError::Resin);
        }
        let (url, key) = (self.endpoint()?, self.key.trim());
        if !key.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(UploadError::Key);
        }
        // The job cannot hold its own fingerprint.
        let boundary = format!("inlay-{:016x}", job.analysis.fingerprint);
        let (head, tail) = (self.form_head(&boundary, &job.name), format!("\r\n--{boundary}--\r\n"));
        let job_bytes = match &job.source {
            GcodeSource::File(path) => path.metadata()?.len(),
            GcodeSource::Text(text) => text.len() as u64,
        };
        // No proxy and no redirect: the key goes to the address that the user gave, and nowhere else.
        let agent = ureq::Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .timeout_send_body(Some(SEND_TIMEOUT))
            .timeout_recv_response(Some(ANSWER_TIMEOUT))
            .timeout_recv_body(Some(ANSWER_TIMEOUT))
            .build()
            .new_agent();
        let mut request = (agent.post(url))
            .header("Content-Type", format!("multipart/form-data; boundary={boundary}"))
            .header("Content-Length", (head.len() + tail.len()) as u64 + job_bytes);
        if !key.is_empty() {
            request = request.header("X-Api-Key", key);
        }
        let mut body = head.as_bytes().chain(job.source.open()?.take(job_bytes)).chain(tail.as_bytes());
        let mut response = request.send(ureq::SendBody::from_reader(&mut body))?;
        let answer = response.body_mut().with_config().limit(MOST_ANSWER_BYTES).read_to_vec().unwrap_or_default();
        self.judge(response.status().as_u16(), &answer)?;
        Ok(format!("{}: uploaded{}", file_name(&job.name), if self.start { " and started" } else { "" }))
    }

    fn endpoint(&self) -> Result<String, UploadError> {
        let url = self.url.trim().trim_end_matches('/');
        let place = url.strip_prefix("http://").unwrap_or(url);
        if place.is_empty() || place.contains("://") || place.contains(['?', '#', ' ']) {
            return Err(UploadError::Address(self.url.clone()));
        }
        Ok(match self.server {
            ServerKind::Octoprint => format!("http://{place}/api/files/local"),
            ServerKind::Moonraker => format!("http://{place}/server/files/upload"),
        })
    }

    fn form_head(&self, boundary: &str, name: &str) -> String {
        let part = |disposition: &str| format!("--{boundary}\r\nContent-Disposition: form-data; {disposition}\r\n");
        let fields = match self.server {
            ServerKind::Octoprint => [("select", self.start.to_string()), ("print", self.start.to_string())],
            ServerKind::Moonraker => [("root", "gcodes".into()), ("print", self.start.to_string())],
        };
        let fields = fields.map(|(field, value)| format!("{}\r\n{value}\r\n", part(&format!("name=\"{field}\""))));
        let file = part(&format!("name=\"file\"; filename=\"{}\"", file_name(name)));
        format!("{}{file}Content-Type: application/octet-stream\r\n\r\n", fields.concat())
    }

    fn judge(&self, status: u16, answer: &[u8]) -> Result<(), UploadError> {
        let meaning = match (status, serde_json::from_slice::<Value>(answer)) {
            (200..300, Ok(answer)) => {
                let answer = answer.get("result").unwrap_or(&answer);
                let started = answer.get("effectivePrint").or(answer.get("print_started"));
                let held_back = started == Some(&Value::Bool(false)) && answer["print_queued"] != true;
                return if self.start && held_back { Err(UploadError::NotStarted) } else { Ok(()) };
            }
            (300..=399, _) => "it redirects elsewhere; give the final address",
            (401 | 403, _) => "the API key is missing or wrong, or that file is in use",
            (200..300 | 404 | 405, _) => "there is no such print server at this address",
            (409, _) => "a file of this name is being printed, or the printer is busy",
            (413, _) => "the file is too large for it",
            _ => "it did not take the file",
        };
        Err(UploadError::Refused { status, meaning })
    }
}

/// A name that cannot leave its header or the server's folder.
fn file_name(name: &str) -> String {
    let kept = |letter: char| letter.is_alphanumeric() || " .-_+()".contains(letter);
    let name: String = name.chars().map(|letter| if kept(letter) { letter } else { '_' }).collect();
    format!("{}.gcode", name.trim_start_matches('.').trim_end_matches(".gcode"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_stays_a_name() {
        assert_eq!(super::file_name("../a\"\r\nb.gcode"), "_a___b.gcode");
        assert_eq!(super::file_name("pièce 2"), "pièce 2.gcode");
    }
}
