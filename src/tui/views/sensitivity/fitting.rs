//! Fits the designable values to a target, in the background.

use std::path::Path;

use super::SensitivityView;
use crate::analysis::frequency_domain::sensitivity::with_output;
use crate::analysis::frequency_domain::tuning::{
    DesignVariable, FitProblem, FitResult, MaskBand, TargetResponse, read_table,
};
use crate::analysis::{RunError, Simulation};
use crate::disk::DiskLoader;
use crate::netlist::{Diagnostic, FileId, Loader, Quantity, engineering, parse_number};
use crate::tui::context::{Prompt, ViewContext};
use crate::tui::snapshot::Snapshot;
use crate::tui::worker::Worker;

const SWEEPS_PER_MESSAGE: usize = 50;

enum FitMessage {
    /// The number of AC sweeps made so far.
    Sweeps(usize),
    Done(Vec<DesignVariable>, Result<FitResult, RunError>),
}

#[derive(Default)]
pub struct FitJob {
    /// The target of the last fit, for the chart.
    pub target: TargetResponse,
    /// What the user last typed, which the prompt offers again.
    request: String,
    worker: Worker<FitMessage>,
    sweeps: usize,
    /// The version of the deck that is being fitted.
    generation: u64,
}

/// Parses a request: `pass BAND`, `stop BAND`, `penalty PERCENT` and `vary NAME=BOUNDS`. Any other words are the name
/// of a file with a target table.
fn problem(
    request: &str,
    output: Quantity,
    simulation: &Simulation,
    snapshot: &Snapshot,
) -> Result<FitProblem, String> {
    let netlist = simulation.circuit().netlist();
    let mut names: Vec<_> = snapshot.designable.iter().map(|&id| netlist.element_name(id)).collect();
    let (mut target, mut penalty, mut file) = (TargetResponse::default(), 0.0, Vec::new());
    let mut words = request.split_whitespace();
    while let Some(word) = words.next() {
        let mut argument = || words.next().ok_or_else(|| format!("something must follow `{word}`"));
        match word.trim_start_matches("--") {
            "pass" => target.bands.push(MaskBand::pass(argument()?)?),
            "stop" => target.bands.push(MaskBand::stop(argument()?)?),
            "vary" => names.extend(argument()?.split(',')),
            "penalty" => {
                let percent = parse_number(argument()?.trim_end_matches('%')).filter(|it| (0.0..=1e6).contains(it));
                penalty = percent.ok_or("the penalty is a percentage, such as 1")?;
            }
            _ => file.push(word),
        }
    }
    if !file.is_empty() {
        let name = file.join(" ");
        let beside = simulation.deck().sources().path(FileId(0)).with_file_name(&name);
        let path = if beside.exists() { &beside } else { Path::new(&name) };
        let bytes = DiskLoader.read(path).map_err(|error| format!("cannot read {name}: {error}"))?;
        target.points = read_table(&bytes)?;
    }
    if target == TargetResponse::default() {
        return Err("give a pass or stop band, or the name of a table".into());
    } else if names.is_empty() {
        return Err("mark elements as designable first, or add `vary r1,c1`".into());
    }
    let variables = DesignVariable::named(netlist, names.into_iter()).map_err(|error| error.message)?;
    Ok(FitProblem { output, variables, target, penalty })
}

impl FitJob {
    pub fn ask(&self, cx: &mut ViewContext) {
        let prompt = Prompt::new("Fit the designable values to").text(&self.request);
        let prompt = prompt.hint("FILE.csv  pass 0:1k:-1:0  stop 3k:1Meg:-20  penalty 1  vary r1=20%");
        cx.prompt(prompt, |view: &mut SensitivityView, request, cx| {
            let results = view.results().filter(|results| results.generation == cx.snapshot.generation);
            let results = results.ok_or("the sensitivities are not ready yet")?;
            let problem = problem(request, results.output, &results.simulation, cx.snapshot)?;
            let (simulation, fitting) = (results.simulation.clone(), &mut view.fitting);
            (fitting.target, fitting.request) = (problem.target.clone(), request.to_owned());
            (fitting.sweeps, fitting.generation) = (0, cx.snapshot.generation);
            fitting.worker.start(cx.waker, move |job| {
                let watch = |sweeps: usize| {
                    if sweeps.is_multiple_of(SWEEPS_PER_MESSAGE) {
                        job.send(FitMessage::Sweeps(sweeps));
                    }
                };
                let probed = with_output(&simulation, problem.output).map_err(RunError::from);
                let fit = probed.and_then(|probed| problem.fit(&probed, &job.cancel, &watch));
                job.send(FitMessage::Done(problem.variables, fit));
            });
            view.display.prefers_curves = false;
            Ok(())
        });
    }

    pub fn update(&mut self, cx: &mut ViewContext) {
        if self.worker.is_running() && self.generation != cx.snapshot.generation {
            self.worker.abandon();
            cx.report(Diagnostic::warning("the circuit changed, so the fit was dropped"));
        }
        for message in self.worker.messages() {
            // The fitted values change the deck. A job that still counted as running would then be reported as dropped.
            if matches!(message, FitMessage::Done(..)) {
                self.worker.abandon();
            }
            match message {
                FitMessage::Sweeps(sweeps) => self.sweeps = sweeps,
                FitMessage::Done(_, Err(RunError::Cancelled)) => {
                    cx.status("the fit was stopped, and nothing has changed")
                }
                FitMessage::Done(_, Err(RunError::Failed(error))) => cx.report(error),
                FitMessage::Done(variables, Ok(FitResult { values, before, after, evaluations })) => {
                    cx.set_values(variables.iter().map(|variable| variable.element).zip(values).collect());
                    let errors = format!("worst error {:.3} dB, was {:.3} dB", after.worst, before.worst);
                    let summary = format!("fitted in {evaluations} sweeps: {errors}");
                    if after.meets_mask() {
                        cx.log(&summary);
                        cx.status(summary);
                    } else {
                        let at = engineering(after.worst_hertz, 4, "Hz");
                        cx.report(Diagnostic::warning(format!("the mask is missed at {at}: {errors}")));
                    }
                }
            }
        }
    }

    pub fn status(&self) -> Option<String> {
        self.worker.is_running().then(|| format!("fitting: {}", self.sweeps))
    }

    pub fn stop(&self) -> bool {
        self.worker.cancel()
    }
}
