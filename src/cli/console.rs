//! Writes warnings and errors to standard error, and short results to standard output.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};

use color_eyre::config::{HookBuilder, Theme};
use color_eyre::eyre::WrapErr;
use color_eyre::{Report, Result};
use rustc_hash::FxHashSet;

use super::Exit;
use crate::netlist::{Diagnostic, Severity, SourceFiles};
use crate::output::render_diagnostic;

/// The most warnings that are shown, and likewise the most errors.
const MOST_SHOWN: usize = 50;

/// A mistake in the command line, with a hint on how to mend it.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(super) struct UsageError {
    message: String,
    hint: String,
}

impl UsageError {
    pub fn report(message: impl Into<String>, hint: impl Into<String>) -> Report {
        Self { message: message.into(), hint: hint.into() }.into()
    }
}

/// Reports diagnostics on standard error.
pub(super) struct Console {
    colour: bool,
    /// The log file of `-b -o`, which gets a copy of every message.
    log: Option<File>,
    /// The diagnostics shown so far. Each is shown once, though every run of a `.step` may raise it.
    shown: FxHashSet<Diagnostic>,
    /// The number reported of each severity, whether shown or not.
    counts: [usize; 2],
}

fn wants_colour(stream: &impl IsTerminal) -> bool {
    let forbidden = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    stream.is_terminal() && !forbidden && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

impl Console {
    /// Also installs the handlers that describe errors and panics.
    pub fn new() -> Self {
        let colour = wants_colour(&io::stderr());
        // If the host program has installed its own, they stay.
        _ = HookBuilder::default().theme(if colour { Theme::dark() } else { Theme::new() }).install();
        Self { colour, log: None, shown: FxHashSet::default(), counts: [0; 2] }
    }

    pub fn copy_to(&mut self, log: File) {
        self.log = Some(log);
    }

    pub fn report(&mut self, diagnostic: &Diagnostic, sources: &SourceFiles) {
        if self.shown.contains(diagnostic) {
            return;
        }
        let count = &mut self.counts[diagnostic.severity as usize];
        *count += 1;
        if *count <= MOST_SHOWN {
            self.shown.insert(diagnostic.clone());
            self.write_diagnostic(diagnostic, Some(sources));
        }
    }

    /// Prints an error with its causes, and returns `exit`.
    pub fn fail(&mut self, error: &Report, exit: Exit) -> Exit {
        let causes: Vec<_> = error.chain().map(ToString::to_string).collect();
        let hint = error.downcast_ref::<UsageError>().map(|call| call.hint.clone());
        self.write_diagnostic(&Diagnostic { hint, ..Diagnostic::error(causes.join(": ")) }, None);
        exit
    }

    /// Tells of something that is neither a warning nor an error.
    pub fn note(&mut self, text: &str) {
        let text = format!("note: {}\n", crate::output::printable(text));
        _ = io::stderr().write_all(text.as_bytes());
        self.log.iter_mut().for_each(|log| _ = log.write_all(text.as_bytes()));
    }

    /// Says so if any diagnostics were left out.
    pub fn finish(mut self) {
        for (severity, noun) in [(Severity::Warning, "warnings"), (Severity::Error, "errors")] {
            if self.counts[severity as usize] > MOST_SHOWN {
                let message = format!("only the first {MOST_SHOWN} {noun} are shown");
                self.write_diagnostic(&Diagnostic { severity, ..Diagnostic::error(message) }, None);
            }
        }
    }

    /// Write errors are ignored, since there is nowhere left to report them.
    fn write_diagnostic(&mut self, diagnostic: &Diagnostic, sources: Option<&SourceFiles>) {
        let text = |colour| render_diagnostic(diagnostic, sources, colour) + "\n";
        _ = io::stderr().write_all(text(self.colour).as_bytes());
        if let Some(log) = &mut self.log {
            _ = log.write_all(text(false).as_bytes());
        }
    }
}

/// The columns that a printed chart may fill.
pub(super) fn terminal_width() -> usize {
    let stated = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
    let measured = || rustix::termios::tcgetwinsize(io::stdout()).ok().map(|size| usize::from(size.ws_col));
    stated.or_else(measured).filter(|&width| width > 0).unwrap_or(80).clamp(20, 500)
}

/// Whether the reader has closed the pipe, as `head` does. That is not treated as an error.
pub(super) fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}

/// Writes a result to standard output.
pub(super) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if is_closed_pipe(&error) => Ok(()),
        written => written.wrap_err("cannot write to standard output"),
    }
}
