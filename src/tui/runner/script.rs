//! Runs the deck's script, and the commands that are typed at the prompt afterwards.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::SimulationRunner;
use super::stream::{self, RESULT_BYTES, ResultStream, ResultUpdate};
use crate::analysis::{Cancel, Completion, Plot, PlotHeader, PlotRow, RunEvent, Simulation, Sink};
use crate::disk::FolderWriter;
use crate::netlist::Diagnostic;
use crate::script::{self, ScriptFiles, ScriptHost, ScriptMode, ScriptSession, WithheldFiles};
use crate::tui::snapshot::Snapshot;
use crate::tui::worker::{Job, Waker};

/// The log gets this many printed lines in each [`PRINT_INTERVAL`]. Of any more, only the last [`LAST_LINES`] are shown.
const MOST_LINES: usize = 1000;
const LAST_LINES: usize = 50;
const PRINT_INTERVAL: Duration = Duration::from_millis(500);
/// A script is stopped when it has made this many plots and measurements, which the workbench has to keep.
const MOST_RESULTS: usize = 100_000;

/// What outlasts a run of the script. Each run has its own, so that one which is slow to stop cannot touch the next's.
#[derive(Clone, Default)]
pub(super) struct ScriptState {
    session: Arc<Mutex<Option<ScriptSession>>>,
    withheld: Arc<Mutex<Option<String>>>,
}

/// Keeps what a script sends within what the workbench can take.
struct BoundedSink<'a> {
    inner: &'a mut dyn Sink,
    cancel: &'a Cancel,
    /// The plots and measurements so far.
    results: usize,
    /// When the present interval began, and the lines printed in it.
    interval: (Instant, usize),
    /// The latest of the lines that are over the limit.
    held: VecDeque<String>,
    left_out: usize,
}

impl BoundedSink<'_> {
    fn send_held_lines(&mut self) {
        if self.left_out > 0 {
            self.inner.event(RunEvent::Note(format!("... {} lines left out", std::mem::take(&mut self.left_out))));
        }
        self.held.drain(..).for_each(|line| self.inner.event(RunEvent::Printed(line)));
    }

    fn print(&mut self, line: &str) {
        if self.interval.0.elapsed() > PRINT_INTERVAL {
            self.send_held_lines();
            self.interval = (Instant::now(), 0);
        }
        self.interval.1 += 1;
        if self.interval.1 <= MOST_LINES {
            return self.inner.event(RunEvent::Printed(line.to_owned()));
        }
        self.held.push_back(line.to_owned());
        if self.held.len() > LAST_LINES {
            self.held.pop_front();
            self.left_out += 1;
        }
    }

    fn count_result(&mut self) {
        self.results += 1;
        if self.results == MOST_RESULTS {
            let error =
                Diagnostic::error(format!("the script was stopped after {MOST_RESULTS} plots and measurements"));
            self.inner.event(RunEvent::Diagnostic(error.hint("`cirtui run` has no such limit")));
            self.cancel.raise();
        }
    }
}

impl Sink for BoundedSink<'_> {
    fn begin(&mut self, header: &Arc<PlotHeader>) {
        self.count_result();
        self.inner.begin(header);
    }

    fn row(&mut self, row: PlotRow<'_>) {
        self.inner.row(row);
    }

    fn end(&mut self, completion: Completion) {
        self.inner.end(completion);
    }

    fn event(&mut self, event: RunEvent) {
        match event {
            RunEvent::Printed(lines) => return lines.split('\n').for_each(|line| self.print(line)),
            RunEvent::Measurement(_) | RunEvent::Scripted(_) => self.count_result(),
            _ => {}
        }
        self.inner.event(event);
    }

    fn wants_steps(&self) -> bool {
        self.inner.wants_steps()
    }
}

/// Connects a script to the job's stream of results. Its files are written inside `folder`, if one is given.
fn stream_script(
    job: &Job<Vec<ResultUpdate>>,
    simulation: &Simulation,
    free_bytes: usize,
    folder: Option<&Path>,
    work: impl FnOnce(&mut ScriptHost) -> Completion,
) -> WithheldFiles {
    let wanted = stream::wanted_columns(simulation.circuit().netlist());
    let mut stream = ResultStream::new(free_bytes, wanted, job.cancel.clone(), |batch| job.send(batch));
    let mut withheld = WithheldFiles::default();
    let mut writer = folder.and_then(|folder| {
        let writer = FolderWriter::new(&Path::new(".").join(folder), simulation.deck().sources(), &[]);
        let report =
            |error| RunEvent::Diagnostic(Diagnostic::error(format!("cannot write in the working folder: {error}")));
        writer.map_err(|error| stream.event(report(error))).ok()
    });
    let files: &mut dyn ScriptFiles = if let Some(writer) = &mut writer { writer } else { &mut withheld };
    let (cancel, interval) = (&job.cancel, (Instant::now(), 0));
    let mut sink = BoundedSink { inner: &mut stream, cancel, results: 0, interval, held: VecDeque::new(), left_out: 0 };
    let completion = work(&mut ScriptHost { sink: &mut sink, files, cancel });
    sink.send_held_lines();
    if let Some(names) = withheld.list() {
        stream.event(RunEvent::Note(format!("not written: {names}; the command \"write files\" writes them")));
    }
    stream.finish(completion);
    withheld
}

impl SimulationRunner {
    /// Runs a deck that has a script. Its files are written only if a `folder` is given for them.
    pub fn run_script(&mut self, simulation: Simulation, folder: Option<PathBuf>, waker: &Waker) {
        (self.awaiting_results, self.script, self.before_typed) = (true, ScriptState::default(), None);
        let state = self.script.clone();
        self.simulator.start(waker, move |job| {
            let withheld = stream_script(job, &simulation, RESULT_BYTES, folder.as_deref(), |host| {
                let (completion, session) = script::run(&simulation, &ScriptMode::Interactive, host);
                *state.session.lock().unwrap_or_else(PoisonError::into_inner) = session;
                completion
            });
            *state.withheld.lock().unwrap_or_else(PoisonError::into_inner) = withheld.list();
        });
    }

    /// The names of the files that the last run of the script asked for, and that were not written.
    pub fn withheld_files(&self) -> Option<String> {
        self.script.withheld.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Runs a command where the script left off, and adds its plots to the results. To type a file's name is to ask for
    /// the file, so it is written. No job may be running.
    pub fn run_typed(&mut self, text: String, folder: PathBuf, snapshot: &mut Snapshot, waker: &Waker) {
        let Some((simulation, before)) = snapshot.simulation.clone().zip(snapshot.results.completion) else { return };
        let card = |plot| Some(simulation.analyses()[snapshot.analysis_of(plot)?].analysis.clone());
        let has_session = self.script.session.lock().unwrap_or_else(PoisonError::into_inner).is_some();
        let plots = snapshot.results.plots.iter().enumerate().filter(|_| !has_session);
        let plots: Vec<_> = plots.map(|(index, plot)| (Arc::clone(plot), card(index))).collect();
        let bytes = |plot: &Arc<Plot>| plot.rows() * plot.data.len() * if plot.header.complex { 16 } else { 8 };
        let free_bytes = RESULT_BYTES.saturating_sub(snapshot.results.plots.iter().map(bytes).sum());
        (self.before_typed, snapshot.results.completion) = (Some(before), None);
        let session = Arc::clone(&self.script.session);
        self.simulator.start(waker, move |job| {
            stream_script(job, &simulation, free_bytes, Some(&folder), |host| {
                let copies = || plots.into_iter().map(|(plot, analysis)| (Plot::clone(&plot), analysis)).collect();
                let mut session = session.lock().unwrap_or_else(PoisonError::into_inner);
                let session = session.get_or_insert_with(|| ScriptSession::with_plots(simulation.clone(), copies()));
                before.and(session.run_typed(&text, host))
            });
        });
    }
}
