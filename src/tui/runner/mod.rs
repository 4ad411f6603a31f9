//! Loads and simulates the deck on worker threads, and applies their messages to the [`Snapshot`].
//!
//! Loading and running have separate workers. Text with an error therefore does not cancel the run in progress, and a
//! run that is slow to stop does not delay the diagnostics.

mod diagnostic;
mod reading;
mod script;
mod stream;
mod tuning;

use std::sync::Arc;

pub use diagnostic::{DeckLocation, LocatedDiagnostic};
pub use tuning::{Tuning, next_preferred};

use super::deck::Document;
use super::snapshot::{Snapshot, WorkbenchResults};
use super::worker::{Waker, Worker};
use crate::analysis::{Checkpoints, Completion, Measurement, RunEvent, Simulation};
use crate::netlist::{Deck, Diagnostic, Overrides, Probe, Span, engineering};
use reading::{DeckReader, IncludeStamps};
use script::ScriptState;
use stream::{RESULT_BYTES, ResultStream, ResultUpdate};

const MOST_PROBLEMS: usize = 1000;
/// Earlier results with more values than this are not kept for comparison.
const MOST_PREVIOUS_VALUES: usize = 8 << 20;

/// A change to make to the solver log.
pub enum LogUpdate {
    /// The deck has been loaded or tuned again, so remove the entries about its previous version.
    Outdated,
    Note(String),
    /// A diagnostic from loading the deck. It is also in [`SimulationRunner::problems`].
    LoadProblem(LocatedDiagnostic),
    /// A diagnostic from tuning or running the deck.
    RunProblem(LocatedDiagnostic),
    /// A typed command has made this plot, which has a chart.
    TypedPlot(usize),
}

/// What parsing the text found, whether or not it gave a circuit.
struct ParseReport {
    problems: Vec<LocatedDiagnostic>,
    includes: IncludeStamps,
}

struct LoadResult {
    /// None if the job only applied tuned values.
    parse_report: Option<ParseReport>,
    /// The circuit with the netlist's own values. None if the deck has errors.
    untuned: Option<Simulation>,
    /// The circuit with the tuned values. None if no value is changed.
    tuned: Option<Result<Simulation, Diagnostic>>,
}

impl LoadResult {
    fn new(parse_report: Option<ParseReport>, untuned: Option<Simulation>, tuning: &Tuning) -> Self {
        let tuned = untuned.as_ref().and_then(|simulation| {
            let changes = tuning.changes(simulation.circuit().netlist());
            (!changes.is_empty()).then(|| simulation.with_values(&changes))
        });
        Self { parse_report, untuned, tuned }
    }
}

#[derive(Default)]
pub struct SimulationRunner {
    /// The command line's overrides, and the probes that views have added.
    pub overrides: Overrides,
    pub tuning: Tuning,
    /// The diagnostics from the last parse, errors first.
    pub problems: Vec<LocatedDiagnostic>,
    /// The snapshot's simulation with the netlist's own values.
    untuned: Option<Simulation>,
    /// The included files, with their stamps at the last parse.
    includes: IncludeStamps,
    reader: DeckReader,
    loader: Worker<LoadResult>,
    /// The loader is parsing the text, as opposed to only applying tuned values.
    parsing: bool,
    simulator: Worker<Vec<ResultUpdate>>,
    /// A run has started but sent nothing yet, so the snapshot still holds the previous run's results.
    awaiting_results: bool,
    /// The coming run is of the same circuit as the last, so [`Snapshot::previous`] stays as it is.
    is_repeat: bool,
    /// If the snapshot's results are of tuned values, the [`Snapshot::structure`] that they were tuned on. While tuning
    /// continues on it, [`Snapshot::previous`] keeps the results from before tuning began.
    tuned_structure: Option<u64>,
    script: ScriptState,
    /// If the latest job is a typed command, how the results stood before it.
    before_typed: Option<Completion>,
}

impl SimulationRunner {
    pub fn new(overrides: Overrides) -> Self {
        Self { overrides, ..Self::default() }
    }

    /// Starts parsing the document and building its circuit. If that succeeds, a run follows.
    pub fn load(&mut self, document: &Document, waker: &Waker) {
        let (path, text) = (document.origin.path().to_owned(), Arc::clone(document.text().content()));
        let (overrides, tuning, reader) = (self.overrides.clone(), self.tuning.clone(), self.reader.clone());
        (self.parsing, self.is_repeat) = (true, false);
        self.loader.start(waker, move |job| {
            let (deck, includes) = reader.read(&path, String::clone(&text), &overrides.library_path);
            if job.cancel.is_raised() {
                return;
            }
            // The first look-up builds the index of lines. That is slow for a huge deck, so do it on this thread.
            deck.sources().locate(Span::default());
            let (untuned, mut diagnostics) = load_with_probes(&deck, overrides);
            diagnostics.sort_by_key(|diagnostic| !diagnostic.is_error());
            let problems =
                diagnostics.into_iter().take(MOST_PROBLEMS).map(|found| LocatedDiagnostic::new(found, Some(&deck)));
            job.send(LoadResult::new(Some(ParseReport { problems: problems.collect(), includes }), untuned, &tuning));
        });
    }

    /// Loads and runs unchanged text, keeping the earlier curves that are shown for comparison.
    pub fn run_again(&mut self, document: &Document, waker: &Waker) {
        let repeat = self.is_repeat || !(self.is_loading() || self.awaiting_results);
        self.load(document, waker);
        self.is_repeat = repeat;
    }

    /// Applies the tuned values to the circuit that is already built, without parsing, and runs again.
    pub fn retune(&mut self, document: &Document, waker: &Waker) {
        if self.parsing {
            return self.load(document, waker);
        }
        self.is_repeat = false;
        let (untuned, tuning) = (self.untuned.clone(), self.tuning.clone());
        self.loader.start(waker, move |job| job.send(LoadResult::new(None, untuned, &tuning)));
    }

    fn run(&mut self, simulation: Simulation, waker: &Waker) {
        if !simulation.circuit().netlist().commands.script.lines.is_empty() {
            return self.run_script(simulation, None, waker);
        }
        (self.awaiting_results, self.script, self.before_typed) = (true, ScriptState::default(), None);
        self.simulator.start(waker, move |job| {
            let wanted = stream::wanted_columns(simulation.circuit().netlist());
            let mut stream = ResultStream::new(RESULT_BYTES, wanted, job.cancel.clone(), |batch| job.send(batch));
            let completion = simulation.run(&mut stream, &job.cancel);
            stream.finish(completion);
        });
    }

    /// True if there was a run to stop.
    pub fn stop(&self) -> bool {
        self.simulator.cancel()
    }

    pub fn is_loading(&self) -> bool {
        self.loader.is_running()
    }

    pub fn is_running(&self) -> bool {
        self.simulator.is_running()
    }

    pub fn errors(&self) -> usize {
        self.problems.iter().filter(|problem| problem.diagnostic.is_error()).count()
    }

    pub fn includes_changed(&self) -> bool {
        !self.parsing && reading::any_changed(&self.includes)
    }

    /// Applies the workers' messages to the snapshot, and returns the changes to make to the log.
    pub fn poll(&mut self, snapshot: &mut Snapshot, waker: &Waker) -> Vec<LogUpdate> {
        let mut reports = Vec::new();
        for loaded in self.loader.messages() {
            self.apply_loaded(loaded, snapshot, waker, &mut reports);
        }
        let was_running = self.is_running();
        let mut changes: Vec<_> = self.simulator.messages().into_iter().flatten().collect();
        let finished = changes.iter().any(|change| matches!(change, ResultUpdate::Finished(..)));
        if was_running
            && !self.is_running()
            && !finished
            && (self.awaiting_results || snapshot.results.completion.is_none())
        {
            // The job ended without saying so: it was cancelled before it began, or it panicked.
            changes.push(ResultUpdate::Finished(Completion::Cancelled, Default::default()));
        }
        if !changes.is_empty() && std::mem::take(&mut self.awaiting_results) {
            let tuned = self.tuning.changed().next().map(|_| snapshot.structure);
            let still_tuning = std::mem::replace(&mut self.tuned_structure, tuned) == tuned && tuned.is_some();
            start_results(snapshot, self.is_repeat || still_tuning);
        }
        for change in changes {
            match (&change, self.before_typed) {
                (ResultUpdate::Finished(completion, _), Some(before)) if *completion == before => {}
                (ResultUpdate::Begin(header), Some(_)) if header.has_axis => {
                    reports.push(LogUpdate::TypedPlot(snapshot.results.plots.len()))
                }
                _ => reports.extend(log_update_for(&change, snapshot)),
            }
            change.apply(&mut snapshot.results);
            snapshot.results.revision += 1;
        }
        snapshot.stale =
            self.errors() > 0 || self.parsing || (self.awaiting_results && !snapshot.results.plots.is_empty());
        reports
    }

    /// Installs a newly built circuit in the snapshot, carries the selection and the tuning over by name, and starts
    /// its run.
    fn apply_loaded(
        &mut self,
        loaded: LoadResult,
        snapshot: &mut Snapshot,
        waker: &Waker,
        reports: &mut Vec<LogUpdate>,
    ) {
        let was_parsed = loaded.parse_report.is_some();
        if let Some(parse_report) = loaded.parse_report {
            (self.problems, self.includes, self.parsing) = (parse_report.problems, parse_report.includes, false);
        }
        reports.push(LogUpdate::Outdated);
        reports.extend(self.overrides.values.iter().map(|(name, value)| {
            LogUpdate::Note(format!("--set makes {name} {}, whatever the netlist says", engineering(*value, 6, "")))
        }));
        reports.extend(self.problems.iter().rev().cloned().map(LogUpdate::LoadProblem));
        let Some(untuned) = loaded.untuned else { return };
        let simulation = match loaded.tuned.transpose() {
            Ok(tuned) => tuned.unwrap_or_else(|| untuned.clone()),
            Err(error) => {
                reports.push(LogUpdate::RunProblem(LocatedDiagnostic::new(error, Some(untuned.deck()))));
                snapshot.simulation.clone().filter(|_| !was_parsed).unwrap_or_else(|| untuned.clone())
            }
        };
        let simulation = simulation.with_checkpoints(Checkpoints::default());
        let netlist = simulation.circuit().netlist();
        self.tuning.synchronise(untuned.circuit().netlist(), netlist);
        snapshot.designable = self.tuning.designable(netlist);
        let selected = snapshot.selected.zip(snapshot.netlist());
        snapshot.selected = selected.and_then(|(id, old)| netlist.find_element(old.element_name(id)));
        let size = |simulation: &Simulation| simulation.circuit().size();
        let renumbered = was_parsed || snapshot.simulation.as_ref().map(size) != Some(size(&simulation));
        snapshot.structure += u64::from(renumbered);
        snapshot.generation += 1;
        snapshot.simulation = Some(simulation.clone());
        self.untuned = Some(untuned);
        self.run(simulation, waker);
    }
}

/// Loads the deck. If that fails, tries again without the views' probes that name something no longer in the circuit.
fn load_with_probes(deck: &Arc<Deck>, mut overrides: Overrides) -> (Option<Simulation>, Vec<Diagnostic>) {
    let loaded = Simulation::load(Arc::clone(deck), overrides.clone());
    if loaded.0.is_some() || overrides.probes.is_empty() {
        return loaded;
    }
    let probes = std::mem::take(&mut overrides.probes);
    if let (Some(netlist), _) = deck.flatten(&overrides) {
        overrides.probes = probes.into_iter().filter(|probe| Probe::parse(probe, &netlist).is_ok()).collect();
    }
    Simulation::load(Arc::clone(deck), overrides)
}

/// Clears the results for a new run. Unless `keep_previous` is set, complete old results become [`Snapshot::previous`].
fn start_results(snapshot: &mut Snapshot, keep_previous: bool) {
    let fresh = WorkbenchResults {
        generation: snapshot.generation,
        revision: snapshot.results.revision,
        ..WorkbenchResults::default()
    };
    let old = std::mem::replace(&mut snapshot.results, fresh);
    let values: usize = old.plots.iter().map(|plot| plot.rows() * plot.data.len()).sum();
    if old.completion == Some(Completion::Complete) && !keep_previous {
        snapshot.previous = if values <= MOST_PREVIOUS_VALUES { old.plots } else { Vec::new() };
    }
}

fn log_update_for(change: &ResultUpdate, snapshot: &Snapshot) -> Option<LogUpdate> {
    let problem = |diagnostic: Diagnostic| {
        LogUpdate::RunProblem(LocatedDiagnostic::new(
            diagnostic,
            snapshot.simulation.as_ref().map(|simulation| &**simulation.deck()),
        ))
    };
    Some(match change {
        ResultUpdate::Event(RunEvent::Diagnostic(diagnostic)) => problem(diagnostic.clone()),
        ResultUpdate::Event(RunEvent::Note(note) | RunEvent::Printed(note)) => LogUpdate::Note(note.clone()),
        ResultUpdate::Event(RunEvent::Measurement(measurement)) => LogUpdate::Note(describe_measurement(measurement)),
        ResultUpdate::LeftOut(_) if snapshot.results.left_out == 0 => {
            let message = "some vectors are left out, to bound memory";
            problem(Diagnostic::warning(message).hint("name those you need in .save or .print, or plot them by name"))
        }
        ResultUpdate::End(Completion::Complete) => {
            let plot = snapshot
                .results
                .plots
                .last()
                .filter(|plot| plot.header.has_axis && plot.header.origin.is_analysis())?;
            LogUpdate::Note(format!("{}{}: {} points", plot.header.name, step_suffix(&plot.header.step), plot.rows()))
        }
        ResultUpdate::Finished(Completion::Complete, time) => {
            LogUpdate::Note(format!("the analyses took {}", engineering(time.as_secs_f64(), 3, "s")))
        }
        ResultUpdate::Finished(Completion::Cancelled, _) => {
            LogUpdate::Note("stopped: the results are partial".to_owned())
        }
        _ => return None,
    })
}

fn step_suffix(values: &[(String, f64)]) -> String {
    values.iter().map(|(name, value)| format!(" [{name}={}]", engineering(*value, 4, ""))).collect()
}

fn describe_measurement(Measurement { name, value, step, .. }: &Measurement) -> String {
    match value {
        Ok(value) => format!("{name}{} = {}", step_suffix(step), engineering(*value, 6, "")),
        Err(reason) => format!("{name}{} has no value: {reason}", step_suffix(step)),
    }
}
