//! A scratch folder in which to run the binary, and simple models to give it.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// The working folder of each run. It holds the config folder too, so that the user's own is never touched.
pub struct Sandbox(TempDir);

pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_inlay"));
        command.current_dir(self.0.path()).env("INLAY_CONFIG_DIR", self.path("config")).env_remove("INLAY_LOG");
        command.env("INLAY_NO_KICAD", "1");
        command
    }

    /// Runs `inlay` with arguments that are separated by spaces.
    pub fn run(&self, arguments: &str) -> Outcome {
        self.run_args(arguments.split_whitespace())
    }

    pub fn run_args(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Outcome {
        let output = self.command().args(arguments).output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Outcome { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// What `inlay info --json` says of a file.
    pub fn info(&self, file: impl AsRef<Path>) -> Value {
        let outcome = self.run_args([OsStr::new("info"), file.as_ref().as_os_str(), OsStr::new("--json")]);
        serde_json::from_str(&outcome.succeeds().stdout).unwrap()
    }
}

impl Outcome {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    /// Asserts the status, and that the message has these words.
    #[track_caller]
    pub fn fails(self, status: i32, words: &str) {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        assert!(self.stderr.contains(words), "no {words:?} in {:?}", self.stderr);
    }
}

/// An ASCII STL of a box between two corners.
pub fn box_stl(min: [f64; 3], max: [f64; 3]) -> String {
    let faces = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    let vertex = |corner: usize| {
        let [x, y, z] = [0, 1, 2].map(|axis| if corner >> axis & 1 == 1 { max[axis] } else { min[axis] });
        format!("vertex {x} {y} {z}\n")
    };
    let facet = |corners: [usize; 3]| {
        format!("facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n", corners.map(vertex).concat())
    };
    let facets: String = faces.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).map(facet).collect();
    format!("solid box\n{facets}endsolid box\n")
}

/// A file of the corpus in `../shared`.
pub fn corpus(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/corpus").join(name);
    assert!(path.exists(), "this test needs {}", path.display());
    path
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}
