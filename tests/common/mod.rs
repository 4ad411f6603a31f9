//! Runs the real binary on decks, and reads what it wrote. Take it in with `pub mod common;`.

mod rawfile;

use std::path::Path;
use std::process::{Command, Output, Stdio};

pub use rawfile::{Plot, canonical, read_rawfile};
use tempfile::TempDir;

/// The binary, with no input and with none of the caller's colour or locale settings.
pub fn cirtui() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cirtui"));
    command.stdin(Stdio::null()).env_remove("NO_COLOR").env_remove("COLUMNS").env("LC_ALL", "C.UTF-8");
    command
}

/// A finished call.
#[derive(Debug)]
pub struct Run {
    /// None if a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
    /// Those of the rawfile, after [`simulate`] or [`simulate_file`].
    pub plots: Vec<Plot>,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self { code: output.status.code(), stdout, stderr, plots: Vec::new() }
    }
}

impl Run {
    #[track_caller]
    pub fn expect_code(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "standard error:\n{}", self.stderr);
        self
    }

    /// Checks that standard error has each of these, in any letter case.
    #[track_caller]
    pub fn expect_words(self, words: &[&str]) -> Self {
        for word in words {
            assert!(self.stderr.to_lowercase().contains(&word.to_lowercase()), "no {word:?} in:\n{}", self.stderr);
        }
        self
    }

    /// The first plot of a [kind](Plot::kind), from a call that must have succeeded.
    #[track_caller]
    pub fn plot(&self, kind: &str) -> &Plot {
        assert_eq!(self.code, Some(0), "standard error:\n{}", self.stderr);
        self.plots.iter().find(|plot| plot.kind() == kind).unwrap_or_else(|| panic!("no {kind} plot"))
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}:\n{}\n{}", self.stdout, self.stderr))
    }
}

/// A scratch folder in which calls run.
pub struct Folder(TempDir);

impl Folder {
    /// It starts with one file, `deck.cir`.
    pub fn with_deck(deck: impl AsRef<[u8]>) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("deck.cir", deck);
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.path().join(name)).unwrap()).into_owned()
    }

    /// The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = cirtui();
        command.current_dir(self.path()).args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.command(arguments).output().unwrap().into()
    }
}

/// `cirtui -b -r FILE` on a deck's text or bytes.
pub fn simulate(deck: impl AsRef<[u8]>) -> Run {
    simulate_file(&Folder::with_deck(deck).path().join("deck.cir"))
}

pub fn simulate_file(deck: &Path) -> Run {
    let scratch = TempDir::new().unwrap();
    let raw = scratch.path().join("out.raw");
    let run = Run::from(cirtui().arg("-b").arg("-r").arg(&raw).arg(deck).output().unwrap());
    Run { plots: std::fs::read(&raw).map_or(Vec::new(), |bytes| read_rawfile(&bytes)), ..run }
}

/// `tolerance` is absolute.
#[track_caller]
pub fn assert_near(got: f64, want: f64, tolerance: f64) {
    assert!((got - want).abs() <= tolerance, "got {got:e}, wanted {want:e} within {tolerance:e}");
}
