//! Loads and runs the deck on workers, and keeps the [`Snapshot`] up to date with what they send.
//!
//! Loading has a worker of its own, so that text with an error does not cost the run that is going, and a run that is
//! slow to stop does not hold up diagnostics.

mod problem;
mod stream;
mod tuning;

use std::path::PathBuf;
use std::sync::Arc;

pub use problem::{Problem, Site};
pub use tuning::{Tuning, next_preferred};

use super::deck::{Document, Stamp};
use super::snapshot::{Results, Snapshot};
use super::worker::{Waker, Worker};
use crate::analysis::{Completion, Event, Measurement, Simulation};
use crate::disk::DiskLoader;
use crate::netlist::{Deck, Diagnostic, Overrides, Probe, Span, engineering};
use stream::{Change, RESULT_BYTES, Stream};

const MOST_PROBLEMS: usize = 1000;
/// Earlier results with more values than this are not kept for comparison.
const MOST_PREVIOUS_VALUES: usize = 8 << 20;

/// A line for the solver log.
pub enum Report {
    /// What was said about the deck and its run no longer holds.
    Outdated,
    Note(String),
    /// One of the deck's own, which [`Engine::problems`] holds too.
    Problem(Problem),
    RunProblem(Problem),
}

/// What came of reading the text.
struct Reading {
    problems: Vec<Problem>,
    includes: Vec<(PathBuf, Option<Stamp>)>,
}

struct Loaded {
    /// None if only values were changed.
    reading: Option<Reading>,
    written: Option<Simulation>,
    /// None if no knob is turned.
    tuned: Option<Result<Simulation, Diagnostic>>,
}

impl Loaded {
    fn new(reading: Option<Reading>, written: Option<Simulation>, tuning: &Tuning) -> Self {
        let tuned = written.as_ref().and_then(|simulation| {
            let changes = tuning.changes(simulation.circuit().netlist());
            (!changes.is_empty()).then(|| simulation.with_values(&changes))
        });
        Self { reading, written, tuned }
    }
}

#[derive(Default)]
pub struct Engine {
    pub overrides: Overrides,
    pub tuning: Tuning,
    /// Those of the text as last read, errors first.
    pub problems: Vec<Problem>,
    /// The snapshot's simulation before tuning.
    written: Option<Simulation>,
    includes: Vec<(PathBuf, Option<Stamp>)>,
    loader: Worker<Loaded>,
    /// The loader's job is to read the text, rather than to tune.
    reading: bool,
    runner: Worker<Vec<Change>>,
    /// The run has not reported yet, so the snapshot still holds the results of the one before.
    awaited: bool,
    /// The awaited run is of the same circuit as the last, so there is nothing to compare.
    repeat: bool,
    /// If the snapshot's results are of tuned values, the structure that they were tuned on.
    tuned_results: Option<u64>,
}

impl Engine {
    pub fn new(overrides: Overrides) -> Self {
        Self { overrides, ..Self::default() }
    }

    pub fn load(&mut self, document: &Document, waker: &Waker) {
        let (path, text) = (document.origin.path().to_owned(), Arc::clone(document.text().content()));
        let (overrides, tuning) = (self.overrides.clone(), self.tuning.clone());
        (self.reading, self.repeat) = (true, false);
        self.loader.start(waker, move |job| {
            let deck = Arc::new(Deck::from_text(&path, String::clone(&text), &DiskLoader));
            if job.cancel.is_raised() {
                return;
            }
            // The first look-up indexes the lines, which for a huge deck is no work for the screen's thread.
            deck.sources().locate(Span::default());
            let includes = deck.sources().paths().skip(1).map(|path| (path.to_owned(), Stamp::of(path))).collect();
            let (written, mut diagnostics) = load_with_probes(&deck, overrides);
            diagnostics.sort_by_key(|diagnostic| !diagnostic.is_error());
            let problems = diagnostics.into_iter().take(MOST_PROBLEMS).map(|found| Problem::new(found, Some(&deck)));
            job.send(Loaded::new(Some(Reading { problems: problems.collect(), includes }), written, &tuning));
        });
    }

    /// Loads text that has not changed.
    pub fn run_again(&mut self, document: &Document, waker: &Waker) {
        let repeat = self.repeat || !(self.is_loading() || self.awaited);
        self.load(document, waker);
        self.repeat = repeat;
    }

    /// Applies the knobs to the circuit that is already built.
    pub fn retune(&mut self, document: &Document, waker: &Waker) {
        if self.reading {
            return self.load(document, waker);
        }
        self.repeat = false;
        let (written, tuning) = (self.written.clone(), self.tuning.clone());
        self.loader.start(waker, move |job| job.send(Loaded::new(None, written, &tuning)));
    }

    fn run(&mut self, simulation: Simulation, waker: &Waker) {
        self.awaited = true;
        self.runner.start(waker, move |job| {
            let wanted = stream::wanted_columns(simulation.circuit().netlist());
            let mut stream = Stream::new(RESULT_BYTES, wanted, job.cancel.clone(), |batch| job.send(batch));
            let completion = simulation.run(&mut stream, &job.cancel);
            stream.finish(completion);
        });
    }

    /// True if there was a run to stop.
    pub fn stop(&self) -> bool {
        self.runner.cancel()
    }

    pub fn is_loading(&self) -> bool {
        self.loader.is_running()
    }

    pub fn is_running(&self) -> bool {
        self.runner.is_running()
    }

    pub fn errors(&self) -> usize {
        self.problems.iter().filter(|problem| problem.diagnostic.is_error()).count()
    }

    pub fn includes_changed(&self) -> bool {
        !self.reading && self.includes.iter().any(|(path, stamp)| Stamp::of(path) != *stamp)
    }

    pub fn take_news(&mut self, snapshot: &mut Snapshot, waker: &Waker) -> Vec<Report> {
        let mut reports = Vec::new();
        for loaded in self.loader.messages() {
            self.take_loaded(loaded, snapshot, waker, &mut reports);
        }
        let was_running = self.is_running();
        let mut changes: Vec<_> = self.runner.messages().into_iter().flatten().collect();
        let finished = changes.iter().any(|change| matches!(change, Change::Finished(..)));
        if was_running && !self.is_running() && !finished && (self.awaited || snapshot.results.completion.is_none()) {
            // It was stopped before it began, or it panicked.
            changes.push(Change::Finished(Completion::Cancelled, Default::default()));
        }
        if !changes.is_empty() && std::mem::take(&mut self.awaited) {
            let tuned = self.tuning.turned().next().map(|_| snapshot.structure);
            let still_tuning = std::mem::replace(&mut self.tuned_results, tuned) == tuned && tuned.is_some();
            start_results(snapshot, self.repeat || still_tuning);
        }
        for change in changes {
            reports.extend(report(&change, snapshot));
            change.apply(&mut snapshot.results);
            snapshot.results.revision += 1;
        }
        snapshot.stale = self.errors() > 0 || self.reading || (self.awaited && !snapshot.results.plots.is_empty());
        reports
    }

    fn take_loaded(&mut self, loaded: Loaded, snapshot: &mut Snapshot, waker: &Waker, reports: &mut Vec<Report>) {
        let was_read = loaded.reading.is_some();
        if let Some(reading) = loaded.reading {
            (self.problems, self.includes, self.reading) = (reading.problems, reading.includes, false);
        }
        reports.push(Report::Outdated);
        reports.extend(self.overrides.values.iter().map(|(name, value)| {
            Report::Note(format!("--set makes {name} {}, whatever the netlist says", engineering(*value, 6, "")))
        }));
        reports.extend(self.problems.iter().rev().cloned().map(Report::Problem));
        let Some(written) = loaded.written else { return };
        let simulation = match loaded.tuned.transpose() {
            Ok(tuned) => tuned.unwrap_or_else(|| written.clone()),
            Err(refusal) => {
                reports.push(Report::RunProblem(Problem::new(refusal, Some(written.deck()))));
                snapshot.simulation.clone().filter(|_| !was_read).unwrap_or_else(|| written.clone())
            }
        };
        let netlist = simulation.circuit().netlist();
        self.tuning.follow(written.circuit().netlist(), netlist);
        snapshot.designable = self.tuning.designable(netlist);
        let selected = snapshot.selected.zip(snapshot.netlist());
        snapshot.selected = selected.and_then(|(id, old)| netlist.find_element(old.element_name(id)));
        let size = |simulation: &Simulation| simulation.circuit().size();
        let renumbered = was_read || snapshot.simulation.as_ref().map(size) != Some(size(&simulation));
        snapshot.structure += u64::from(renumbered);
        snapshot.generation += 1;
        snapshot.simulation = Some(simulation.clone());
        self.written = Some(written);
        self.run(simulation, waker);
    }
}

/// A probe that a view asked for is dropped once an edit has removed what it names.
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

/// Makes way for a new run. The last one is kept for comparison, if it was whole and is not huge.
fn start_results(snapshot: &mut Snapshot, keep_previous: bool) {
    let fresh = Results { generation: snapshot.generation, revision: snapshot.results.revision, ..Results::default() };
    let old = std::mem::replace(&mut snapshot.results, fresh);
    let values: usize = old.plots.iter().map(|plot| plot.rows() * plot.data.len()).sum();
    if old.completion == Some(Completion::Complete) && !keep_previous {
        snapshot.previous = if values <= MOST_PREVIOUS_VALUES { old.plots } else { Vec::new() };
    }
}

fn report(change: &Change, snapshot: &Snapshot) -> Option<Report> {
    let problem = |diagnostic: Diagnostic| {
        Report::RunProblem(Problem::new(
            diagnostic,
            snapshot.simulation.as_ref().map(|simulation| &**simulation.deck()),
        ))
    };
    Some(match change {
        Change::Event(Event::Diagnostic(diagnostic)) => problem(diagnostic.clone()),
        Change::Event(Event::Note(note)) => Report::Note(note.clone()),
        Change::Event(Event::Measurement(measurement)) => Report::Note(measured(measurement)),
        Change::LeftOut(_) if snapshot.results.left_out == 0 => {
            let message = "some vectors are left out, to bound memory";
            problem(Diagnostic::warning(message).hint("name those you need in .save or .print, or plot them by name"))
        }
        Change::End(Completion::Complete) => {
            let plot = snapshot.results.plots.last().filter(|plot| plot.header.has_axis)?;
            Report::Note(format!("{}{}: {} points", plot.header.name, stepped(&plot.header.step), plot.rows()))
        }
        Change::Finished(Completion::Complete, time) => {
            Report::Note(format!("the analyses took {}", engineering(time.as_secs_f64(), 3, "s")))
        }
        Change::Finished(Completion::Cancelled, _) => Report::Note("stopped: the results are partial".to_owned()),
        _ => return None,
    })
}

fn stepped(values: &[(String, f64)]) -> String {
    values.iter().map(|(name, value)| format!(" [{name}={}]", engineering(*value, 4, ""))).collect()
}

fn measured(Measurement { name, value, step }: &Measurement) -> String {
    match value {
        Ok(value) => format!("{name}{} = {}", stepped(step), engineering(*value, 6, "")),
        Err(reason) => format!("{name}{} has no value: {reason}", stepped(step)),
    }
}
