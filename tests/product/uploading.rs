//! `inlay upload` against a stand-in for a print server.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;

use crate::common::Sandbox;

const KEY: &str = "k3y-of-the-test";

/// Uploads to a server that gives one answer. Returns the request, the exit status and all that was printed.
fn upload(server: &str, status: u16, answer: &'static str) -> (String, Option<i32>, String) {
    upload_job("G28\nG1 X5\n", server, status, answer)
}

fn upload_job(job: &str, server: &str, status: u16, answer: &'static str) -> (String, Option<i32>, String) {
    let (sandbox, listener) = (Sandbox::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    sandbox.write("job.gcode", job);
    let url = format!("http://{}/", listener.local_addr().unwrap());
    let serving = std::thread::spawn(move || {
        let mut input = BufReader::new(listener.accept().unwrap().0);
        let mut request = String::new();
        while !request.ends_with("\r\n\r\n") && input.read_line(&mut request).unwrap() > 0 {}
        let length = request.to_lowercase().split_once("content-length: ").unwrap().1.lines().next().unwrap().parse();
        (&mut input).take(length.unwrap()).read_to_string(&mut request).unwrap();
        write!(input.get_mut(), "HTTP/1.1 {status} X\r\nContent-Length: {}\r\n\r\n{answer}", answer.len()).unwrap();
        request
    });
    let mut command = sandbox.command();
    command.args(["upload", "job.gcode", "--start", "--server", server, "--url", &url]);
    let output = command.env("INLAY_API_KEY", KEY).env("INLAY_LOG", "trace").output().unwrap();
    (serving.join().unwrap(), output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn each_server_gets_its_documented_request_and_the_key_is_not_logged() {
    for (server, path, answer) in [
        ("octoprint", "/api/files/local", r#"{"done":true,"effectivePrint":true}"#),
        ("moonraker", "/server/files/upload", r#"{"print_started":true}"#),
    ] {
        let (request, status, printed) = upload(server, 201, answer);
        assert_eq!(status, Some(0), "{printed}");
        assert!(request.starts_with(&format!("POST {path} ")) && request.contains(&format!("x-api-key: {KEY}\r\n")));
        assert!(request.contains("name=\"print\"\r\n\r\ntrue\r\n") && request.contains("filename=\"job.gcode\""));
        assert!(request.contains("\r\n\r\nG28\nG1 X5\n\r\n--") && request.ends_with("--\r\n"));
        assert!(!printed.contains(KEY));
    }
}

#[test]
fn a_refusal_is_explained() {
    for (status, answer, words) in [
        (403, "{}", "API key"),
        (201, r#"{"effectivePrint":false}"#, "did not start"),
        (200, "<html>", "no such print server"),
    ] {
        let (_, status, printed) = upload("octoprint", status, answer);
        assert!(status == Some(1) && printed.contains(words), "{printed}");
    }
}

#[test]
fn a_pause_that_only_inlay_obeys_draws_a_warning() {
    for (pause, warns) in [(";@pause", true), ("M0", false)] {
        let (_, status, printed) = upload_job(&format!("G28\n{pause}\nG1 X5\n"), "moonraker", 201, "{}");
        assert_eq!((status, printed.contains("warning: This job has a pause")), (Some(0), warns), "{printed}");
    }
}
