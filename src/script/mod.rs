//! ngspice's `.control` language: its parser, and an interpreter that drives the analyses.
//!
//! `line` joins a script's lines, and `program` turns its blocks into jumps. Each line is then handled when it is
//! reached, as in a shell: `substitution` replaces its variables, and its command parses what is left, with
//! `expression` for the arithmetic on vectors. A [`ScriptSession`] holds everything that lasts from line to line.
//!
//! Like the rest of the engine it does no I/O. Plots and printed text go to a [`Sink`], and files to [`ScriptFiles`].

mod arithmetic;
mod calculus;
mod circuit;
mod commands;
mod evaluate;
mod expression;
mod files;
mod functions;
mod interpreter;
mod line;
mod list;
mod lookup;
mod plots;
mod program;
mod recorder;
mod session;
mod spectrum;
mod substitution;
#[cfg(test)]
mod tests;
mod vector;
mod words;

pub use files::{ScriptFiles, WithheldFiles};
pub use interpreter::ScriptHost;
pub use plots::plot_prefix;
pub use session::ScriptSession;

use crate::analysis::{Cancel, Completion, RunEvent, Simulation, Sink};
use crate::netlist::Diagnostic;
use program::Program;

type Result<T> = std::result::Result<T, Diagnostic>;

/// An error that is only a message. The interpreter adds the line.
fn fail<T>(message: impl Into<String>) -> Result<T> {
    Err(Diagnostic::error(message))
}

/// Who a script runs for.
#[derive(Clone, Debug, PartialEq)]
pub enum ScriptMode {
    /// No commands will follow. The variables are set before the first line, as by ngspice's `-D`.
    Batch(Vec<(String, String)>),
    /// A person may type more commands afterwards, so every result is kept.
    Interactive,
}

/// Runs the deck: its script once for each `.step` run, or without a script its analyses. Also gives the state in which
/// the script ended.
///
/// The completion is that of the analyses. A line that fails is reported, and the script goes on.
pub fn run(simulation: &Simulation, mode: &ScriptMode, host: &mut ScriptHost) -> (Completion, Option<ScriptSession>) {
    let Some(program) = Program::of(simulation) else { return (simulation.run(host.sink, host.cancel), None) };
    program.faults.iter().for_each(|fault| host.sink.event(RunEvent::Diagnostic(fault.clone())));
    let (mut whole, mut last) = (Completion::Complete, None);
    for step in simulation.steps() {
        whole = whole.and(match simulation.with_overrides(&step) {
            Ok(stepped) => last.insert(ScriptSession::new(stepped, step)).run_deck(&program, mode, host),
            Err(error) => {
                host.sink.event(RunEvent::Diagnostic(error));
                Completion::Failed
            }
        });
        if whole == Completion::Cancelled {
            break;
        }
    }
    (whole, last)
}

/// [`run`], with no file written.
pub fn run_without_files(
    simulation: &Simulation,
    mode: &ScriptMode,
    sink: &mut dyn Sink,
    cancel: &Cancel,
) -> Completion {
    run(simulation, mode, &mut ScriptHost { sink, files: &mut WithheldFiles::default(), cancel }).0
}

/// What is wrong with the deck's script, as far as can be told without running it.
pub fn check(simulation: &Simulation) -> Vec<Diagnostic> {
    let Some(program) = Program::of(simulation) else { return Vec::new() };
    program.faults.iter().cloned().chain(program.lines().filter_map(commands::check)).collect()
}

/// Whether the script prints vectors itself, and no dot card asks for a table.
pub fn prints_its_own_results(simulation: &Simulation) -> bool {
    let prints =
        |line: &line::ScriptLine| line.command() == "print" && words::split_redirection(&line.text).1.is_none();
    simulation.circuit().netlist().commands.script.dot_prints == 0
        && Program::of(simulation).is_some_and(|program| program.lines().any(prints))
}
