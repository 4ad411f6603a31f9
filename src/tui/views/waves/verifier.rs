//! Verifies the results on a worker, and shows what moved.

use std::time::{Duration, Instant};

use crate::analysis::verify::{Verification, verify};
use crate::analysis::{Cancel, PlotHeader, Simulation, Sink};
use crate::netlist::Diagnostic;
use crate::output::chart::step_label;
use crate::output::{TimeLeft, duration};
use crate::script::{ScriptMode, run_without_files};
use crate::tui::context::{PickerChoice, ViewContext};
use crate::tui::worker::Worker;

/// The least time between two reports of progress.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

enum VerifierMessage {
    /// The share that is done, and an estimate of the time left.
    Progress(f64, Option<Duration>),
    /// None if it was stopped.
    Done(Result<Option<Verification>, Diagnostic>),
}

/// A line of the list of changes. That of a signal comes with its name, and the axis value at which it changed most.
pub type Finding = (PickerChoice, Option<(String, f64)>);

#[derive(Default)]
pub struct Verifier {
    worker: Worker<VerifierMessage>,
    /// The [`Snapshot::generation`](crate::tui::snapshot::Snapshot::generation) that the job or the result is of.
    generation: u64,
    progress: (f64, Option<Duration>),
    result: Option<Verification>,
}

impl Verifier {
    pub fn start(&mut self, cx: &mut ViewContext) {
        let Some(simulation) = cx.snapshot.simulation.clone() else { return };
        (self.generation, self.progress, self.result) = (cx.snapshot.generation, (0.0, None), None);
        self.worker.start(cx.waker, move |job| {
            let (mut time_left, mut sent) = (TimeLeft::start(), Instant::now());
            let mut progress = |share| {
                if sent.elapsed() >= PROGRESS_INTERVAL {
                    sent = Instant::now();
                    job.send(VerifierMessage::Progress(share, time_left.estimate(share)));
                }
            };
            let run = |simulation: &Simulation, sink: &mut dyn Sink, cancel: &Cancel| {
                run_without_files(simulation, &ScriptMode::Batch(Vec::new()), sink, cancel)
            };
            job.send(VerifierMessage::Done(verify(&simulation, &run, &job.cancel, &mut progress)));
        });
    }

    pub fn is_running(&self) -> bool {
        self.worker.is_running()
    }

    /// True if there was a job to stop.
    pub fn stop(&self) -> bool {
        self.worker.cancel()
    }

    /// Takes the worker's messages, and drops whatever is of an earlier circuit.
    pub fn update(&mut self, cx: &mut ViewContext) {
        if self.generation != cx.snapshot.generation {
            self.worker.abandon();
            self.result = None;
        }
        for message in self.worker.messages() {
            match message {
                VerifierMessage::Progress(share, left) => self.progress = (share, left),
                VerifierMessage::Done(Ok(Some(verification))) => {
                    match verification.warning() {
                        Some(warning) => cx.report(warning),
                        None => cx.log(verification.summary()),
                    }
                    self.result = Some(verification);
                }
                VerifierMessage::Done(Ok(None)) => cx.status("the verification was stopped"),
                VerifierMessage::Done(Err(error)) => cx.report(error),
            }
        }
    }

    /// The captions for a chart: the progress, or the verdict.
    pub fn captions(&self, key: &str) -> Vec<String> {
        let (share, left) = self.progress;
        match &self.result {
            Some(result) if result.failure.is_some() => vec!["not verified".to_owned(), format!("{key} for details")],
            Some(result) => vec![result.summary(), format!("{key} for details")],
            None if self.is_running() => {
                let left = left.map(|left| format!(", {} left", duration(left))).unwrap_or_default();
                vec![format!("verifying: {:.0}%{left}", 100.0 * share)]
            }
            None => Vec::new(),
        }
    }

    /// What was found, if anything yet: the signals of the plots that are like `shown` (of all, for a script's chart), and the measurements. The most
    /// changed comes first.
    pub fn findings(&self, shown: &PlotHeader) -> Option<Vec<Finding>> {
        let result = self.result.as_ref()?;
        let label = |name: &str, step, has_moved| {
            format!("{}{name} {}", if has_moved { "moved: " } else { "" }, step_label(step)).trim_end().to_owned()
        };
        let mut found = Vec::new();
        for plot in result.plots.iter().filter(|plot| plot.header.name == shown.name || !shown.origin.is_analysis()) {
            found.extend(plot.omission.iter().map(|omission| (f64::INFINITY, PickerChoice::new(omission), None)));
            found.extend(plot.signals.iter().map(|signal| {
                let choice = PickerChoice::new(label(plot.name(signal), &plot.header.step, signal.has_moved()));
                let at = if signal.shift_share > signal.share { signal.shift_at } else { signal.at };
                (
                    signal.severity(),
                    choice.detail(plot.describe(signal)),
                    shown.origin.is_analysis().then(|| (plot.name(signal).to_owned(), at)),
                )
            }));
        }
        found.extend(result.measurements.iter().map(|it| {
            (it.share, PickerChoice::new(label(&it.name, &it.step, it.has_moved())).detail(it.describe()), None)
        }));
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        Some(found.into_iter().map(|(_, choice, place)| (choice, place)).collect())
    }
}
