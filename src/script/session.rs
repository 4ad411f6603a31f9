//! Everything that lasts from one line of a script to the next.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use rustc_hash::{FxHashMap, FxHashSet};

use super::circuit::ScriptCircuit;
use super::expression::Expression;
use super::interpreter::{Interpreter, ScriptHost};
use super::line::ScriptLine;
use super::plots::{PlotStore, ScriptPlot, plot_prefix};
use super::program::Program;
use super::vector::Vector;
use super::{ScriptMode, commands};
use crate::analysis::{Completion, Plot, RunEvent, Simulation};
use crate::netlist::{Analysis, Diagnostic, FileId};

/// A function made by `define`.
pub struct DefinedFunction {
    pub parameters: Vec<String>,
    pub body: Expression,
}

/// The analyses of the dot cards, in a script that has no `run`. They then run when they are first needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WaitingCards {
    None,
    /// The script has no analyses of its own, so it means their results.
    AsResults,
    /// They run before the script's own analyses, and must not change the names of those plots.
    Aside,
}

pub struct ScriptSession {
    pub(super) circuit: ScriptCircuit,
    pub(super) plots: PlotStore,
    /// Each is a list of words. One that was set without a value has none.
    pub(super) variables: BTreeMap<String, Vec<String>>,
    /// By name and number of arguments.
    pub(super) functions: FxHashMap<(String, usize), Arc<DefinedFunction>>,
    /// Seeded, so that a run repeats.
    pub(super) random: fastrand::Rng,
    /// The values that `.step` gave this run.
    pub(super) step: Vec<(String, f64)>,
    /// The vectors whose last assignment failed, and whether that was because a measurement found no value.
    pub(super) failed: FxHashMap<String, bool>,
    /// What has been reported, so that a loop does not repeat it.
    pub(super) reported: FxHashSet<Diagnostic>,
    pub(super) waiting_cards: WaitingCards,
    /// Whether any line may read the results of an analysis. If none does, they are not kept.
    pub(super) keeps_results: bool,
    /// The number of `fourier` commands so far, which is in the names of their vectors.
    pub(super) fourier_count: usize,
    /// The number of results of `meas` and `fourier` so far.
    pub(super) measurement_count: usize,
    /// What `cd` has put before the names of files. Empty, or ending in a slash.
    pub(super) folder: String,
    /// The text of `echo -n`, which waits for the end of its line.
    pub(super) unfinished_line: String,
    pub(super) started: Instant,
    /// The lines typed at the prompt since a block was opened there.
    typed: Vec<ScriptLine>,
}

impl ScriptSession {
    pub(super) fn new(simulation: Simulation, step: Vec<(String, f64)>) -> Self {
        let mut plots = PlotStore::default();
        for (name, value) in &simulation.circuit().netlist().commands.script.constants {
            _ = plots.assign(0, name, Vector::scalar(*value));
        }
        let folder = simulation.deck().sources().path(FileId(0)).parent().map(|folder| folder.display().to_string());
        let folder = folder.filter(|folder| !folder.is_empty()).unwrap_or_else(|| ".".to_owned());
        // ngspice numbers the systems that it is built for, and 6 is Linux.
        let variables = [("inputdir", &*folder), ("oscompiled", "6"), ("sim_status", "0")];
        let ascii = simulation.circuit().netlist().commands.script.asks_for_ascii.then_some(("filetype", "ascii"));
        Self {
            circuit: ScriptCircuit::new(simulation),
            plots,
            variables: variables
                .into_iter()
                .chain(ascii)
                .map(|(name, value)| (name.to_owned(), vec![value.to_owned()]))
                .collect(),
            functions: FxHashMap::default(),
            random: fastrand::Rng::with_seed(1),
            step,
            failed: FxHashMap::default(),
            reported: FxHashSet::default(),
            waiting_cards: WaitingCards::None,
            keeps_results: true,
            fourier_count: 0,
            measurement_count: 0,
            folder: String::new(),
            unfinished_line: String::new(),
            started: Instant::now(),
            typed: Vec::new(),
        }
    }

    /// A session for the prompt of a deck that has no script. It starts with the plots of the deck's run, each with
    /// the analysis that gave it if that is known.
    pub fn with_plots(simulation: Simulation, plots: Vec<(Plot, Option<Analysis>)>) -> Self {
        let mut session = Self::new(simulation, Vec::new());
        for (plot, analysis) in plots {
            session.plots.add(plot_prefix(plot.header.analysis), ScriptPlot::of(plot, analysis.as_ref()));
        }
        session
    }

    /// Runs a deck's script, and the analyses of its dot cards.
    pub(super) fn run_deck(&mut self, program: &Program, mode: &ScriptMode, host: &mut ScriptHost) -> Completion {
        let has = |test: fn(&str) -> bool| program.lines().any(|line| test(line.command()));
        self.waiting_cards = match has(commands::is_analysis) {
            _ if has(|command| command == "run") => WaitingCards::None,
            true => WaitingCards::Aside,
            false => WaitingCards::AsResults,
        };
        let mut interpreter = Interpreter::new(self, host);
        if let ScriptMode::Batch(variables) = mode {
            interpreter.session.keeps_results = program.lines().any(commands::may_read_results);
            interpreter.session.variables.insert("batchmode".to_owned(), Vec::new());
            for (name, value) in variables {
                let value = if value.is_empty() { Vec::new() } else { vec![value.clone()] };
                interpreter.set_variable(name, value).unwrap_or_else(|error| interpreter.report(error));
            }
        }
        interpreter.run(program);
        interpreter.finish()
    }

    /// Runs a line that a person has typed. One that leaves a block open waits for the block's `end`.
    pub fn run_typed(&mut self, text: &str, host: &mut ScriptHost) -> Completion {
        self.typed.push(ScriptLine::new(text, None));
        let program = Program::parse(self.typed.clone());
        if program.is_unfinished {
            return Completion::Complete;
        }
        self.typed.clear();
        self.reported.clear();
        program.faults.iter().for_each(|fault| host.sink.event(RunEvent::Diagnostic(fault.clone())));
        let mut interpreter = Interpreter::new(self, host);
        interpreter.run(&program);
        interpreter.finish()
    }
}
