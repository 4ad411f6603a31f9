//! `cirtui solvers`: runs every linear solver on a circuit's matrix, and compares them.

use std::io::{self, Write};
use std::time::Duration;

use color_eyre::Result;
use color_eyre::eyre::eyre;
use serde::Serialize;

use super::console::{UsageError, print};
use super::deck::positive_number;
use super::interrupt::Interrupt;
use super::progress::DelayedProgressBar;
use super::{Console, DeckArgs, Exit, ReportFormat, one_of};
use crate::analysis::RunError;
use crate::analysis::grid::{BenchmarkResult, BenchmarkSystem, SolverOutcome, SystemKind, solver_label};
use crate::linalg::{Preconditioner, SolverKind, SolverSettings};
use crate::output::{Align, TextTable, printable};

/// Run every linear solver on this circuit, side by side
#[derive(clap::Args)]
#[command(after_help = "The iterative solvers follow the deck's options, such as --option itol=1e-6.")]
pub(super) struct SolversArgs {
    #[command(flatten)]
    deck: DeckArgs,
    /// The matrix of the operating point, or of a time step [default: tran if the deck has one]
    #[arg(long, value_parser = one_of(SystemKind::NAMES))]
    matrix: Option<SystemKind>,
    /// The time that each solver may take
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = positive_number)]
    budget: f64,
    /// Run only these, with commas between
    #[arg(long, value_name = "SOLVERS", value_delimiter = ',', value_parser = one_of(&SolverKind::NAMES[1..]))]
    only: Vec<SolverKind>,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,
}

/// What the table or the JSON is made from.
struct SolversReport<'a> {
    title: &'a str,
    benchmark: &'a BenchmarkSystem,
    results: &'a [(SolverSettings, BenchmarkResult)],
    /// False if the comparison was interrupted.
    complete: bool,
}

impl SolversArgs {
    pub fn execute(self, console: &mut Console) -> Result<Exit> {
        let Some(simulation) = self.deck.load(console)? else { return Ok(Exit::Refused) };
        let usual = SystemKind::default_for(&simulation);
        let system = self.matrix.unwrap_or(usual);
        if (system, usual) == (SystemKind::TimeStep, SystemKind::Dc) {
            return Err(UsageError::report(
                "--matrix tran needs a transient to take its step from",
                "add a .tran card",
            ));
        }
        let interrupt = Interrupt::watch()?;
        let interrupted = || eyre!("interrupted: the results are partial");
        let benchmark = match BenchmarkSystem::new(&simulation, system, &interrupt.cancel) {
            Ok(benchmark) => benchmark,
            Err(RunError::Cancelled) => return Ok(console.fail(&interrupted(), Exit::Failed)),
            Err(RunError::Failed(error)) => {
                console.report(&error, simulation.deck().sources());
                return Ok(Exit::Failed);
            }
        };
        let mut choices = BenchmarkSystem::solver_choices(&simulation);
        choices.retain(|settings| self.only.is_empty() || self.only.contains(&settings.kind));
        let budget = Duration::try_from_secs_f64(self.budget).unwrap_or(Duration::MAX);
        let (mut progress, mut results) = (DelayedProgressBar::new(true), Vec::new());
        for settings in choices.iter().take_while(|_| !interrupt.happened()) {
            let share = results.len() as f64 / choices.len() as f64;
            progress.set_label(&solver_label(settings));
            progress.advance(share);
            results.push((
                *settings,
                benchmark.run(settings, budget, &interrupt.cancel, &mut |_| progress.advance(share)),
            ));
        }
        progress.clear();

        let (title, complete) = (printable(&simulation.circuit().netlist().title), !interrupt.happened());
        let report = SolversReport { title: &title, benchmark: &benchmark, results: &results, complete };
        print(|out| match self.format {
            ReportFormat::Table => write_table(out, report),
            ReportFormat::Json => write_json(out, report),
        })?;
        Ok(if !complete {
            console.fail(&interrupted(), Exit::Failed)
        } else if results.iter().any(|(_, entry)| entry.outcome == SolverOutcome::Solved) {
            Exit::Done
        } else {
            console.fail(&eyre!("no solver has solved the system"), Exit::Failed)
        })
    }
}

fn write_table(out: &mut dyn Write, report: SolversReport) -> io::Result<()> {
    let SolversReport { title, benchmark, results, complete } = report;
    let (unknowns, entries, whole) = (benchmark.unknowns(), benchmark.entries(), benchmark.circuit_unknowns());
    writeln!(out, "{title}\n{}: {unknowns} unknowns, condensed from {whole}; {entries} entries", benchmark.subject())?;
    if benchmark.has_test_rhs {
        writeln!(out, "the sources give no right-hand side, so a pseudo-random one stands in")?;
    }
    let figures = BenchmarkResult::HEADINGS.map(|heading| (heading, Align::Right));
    let mut table =
        TextTable::new([("solver", Align::Left)].into_iter().chain(figures).chain([("outcome", Align::Left)]));
    let mut reasons: Vec<(&str, Vec<String>)> = Vec::new();
    for (settings, entry) in results {
        let (name, figures) = (solver_label(settings), entry.figures().unwrap_or_default());
        table.row([name.as_str()].into_iter().chain(figures.iter().map(String::as_str)).chain([entry.outcome.name()]));
        if !matches!(entry.outcome, SolverOutcome::Solved | SolverOutcome::Stopped) {
            match reasons.iter_mut().find(|(reason, _)| *reason == entry.reason) {
                Some((_, names)) => names.push(name),
                None => reasons.push((&entry.reason, vec![name])),
            }
        }
    }
    write!(out, "\n{table}")?;
    for (reason, names) in reasons {
        writeln!(out, "\n{}:\n  {}", names.join(", "), printable(reason))?;
    }
    if complete { Ok(()) } else { writeln!(out, "partial: the run was stopped") }
}

/// The JSON output.
#[derive(Serialize)]
struct SolversJson<'a> {
    title: &'a str,
    matrix: &'static str,
    step: Option<f64>,
    unknowns: usize,
    circuit_unknowns: usize,
    entries: usize,
    solvers: Vec<SolverJson<'a>>,
    complete: bool,
}

/// An element of its `solvers`.
#[derive(Serialize)]
struct SolverJson<'a> {
    name: String,
    solver: &'static str,
    precond: Option<&'static str>,
    outcome: &'static str,
    reason: Option<&'a str>,
    setup_seconds: f64,
    solve_seconds: Option<f64>,
    iterations: Option<usize>,
    residual: Option<f64>,
    fill: Option<f64>,
    bytes: Option<usize>,
    residuals: &'a [f64],
}

impl<'a> SolverJson<'a> {
    fn new((settings, BenchmarkResult { outcome, reason, report }): &'a (SolverSettings, BenchmarkResult)) -> Self {
        let has_run = report.true_residual.is_some();
        Self {
            name: solver_label(settings),
            solver: settings.kind.name(),
            precond: settings.preconditioner.map(Preconditioner::name),
            outcome: outcome.name(),
            reason: (!reason.is_empty()).then_some(reason),
            setup_seconds: report.setup_time.as_secs_f64(),
            solve_seconds: has_run.then_some(report.solve_time.as_secs_f64()),
            iterations: report.iterations(),
            residual: report.true_residual,
            fill: has_run.then_some(report.fill),
            bytes: has_run.then_some(report.bytes),
            residuals: &report.residuals,
        }
    }
}

fn write_json(out: &mut dyn Write, report: SolversReport) -> io::Result<()> {
    let SolversReport { title, benchmark, results, complete } = report;
    let whole = SolversJson {
        title,
        matrix: if benchmark.step.is_some() { "tran" } else { "dc" },
        step: benchmark.step,
        unknowns: benchmark.unknowns(),
        circuit_unknowns: benchmark.circuit_unknowns(),
        entries: benchmark.entries(),
        solvers: results.iter().map(SolverJson::new).collect(),
        complete,
    };
    serde_json::to_writer(&mut *out, &whole)?;
    writeln!(out)
}
