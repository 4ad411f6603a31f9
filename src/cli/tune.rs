//! `cirtui tune`: fits element values to a target response.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::{ArgGroup, ValueHint};
use color_eyre::Result;
use color_eyre::eyre::{WrapErr, eyre};
use serde_json::json;

use super::console::{UsageError, print};
use super::deck::{is_standard_stream, number};
use super::destination::{Destination, Destinations};
use super::interrupt::Interrupt;
use super::{Console, DeckArgs, Exit, ReportFormat};
use crate::analysis::frequency_domain::likely_output;
use crate::analysis::frequency_domain::sensitivity::with_output;
use crate::analysis::frequency_domain::tuning::{
    DesignVariable, FitProblem, FitResult, FitScore, MaskBand, TargetResponse, read_table,
};
use crate::analysis::{RunError, Simulation, column_name};
use crate::disk::DiskLoader;
use crate::netlist::{
    Diagnostic, FileId, Loader, Netlist, Quantity, Span, TextFormat, decode, engineering, spice_number,
};
use crate::output::{Align, TextTable, printable};

/// Fit element values to a target response, or to a mask of pass and stop bands
#[derive(clap::Args)]
#[command(group(ArgGroup::new("goal").required(true).multiple(true)))]
pub(super) struct TuneArgs {
    #[command(flatten)]
    deck: DeckArgs,
    /// The elements that may change, such as r1,c2=1n:10n or 'l*=20%' [default bounds: a factor of 10 either way]
    #[arg(long, required = true, value_name = "NAME[=BOUNDS]", value_delimiter = ',')]
    vary: Vec<String>,
    /// The voltage or current to fit, such as 'v(out)' [default: the one that the deck analyses or prints]
    #[arg(long, value_name = "OUTPUT")]
    probe: Option<String>,
    /// A table of frequency and dB, or of frequency, lowest dB and highest dB
    #[arg(long, group = "goal", value_name = "FILE", value_hint = ValueHint::FilePath)]
    target: Option<PathBuf>,
    /// A band in which the level stays between two limits in dB
    #[arg(long, group = "goal", value_name = "FROM:TO:MIN:MAX", value_parser = MaskBand::pass)]
    pass: Vec<MaskBand>,
    /// A band in which the level stays below a limit in dB
    #[arg(long, group = "goal", value_name = "FROM:TO:MAX", value_parser = MaskBand::stop)]
    stop: Vec<MaskBand>,
    /// Favour values whose response moves little when each is off by this many percent
    #[arg(long, value_name = "PERCENT", default_value = "0", value_parser = not_negative)]
    penalty: f64,
    /// Fail unless the worst error ends within this many dB
    #[arg(long, value_name = "DB", value_parser = not_negative)]
    tolerance: Option<f64>,
    /// Write a copy of the deck with the fitted values
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,
}

fn not_negative(text: &str) -> Result<f64, String> {
    number(text.trim_end_matches('%'))
        .and_then(|it| if it < 0.0 { Err("it cannot be negative".into()) } else { Ok(it) })
}

impl TuneArgs {
    pub fn execute(self, console: &mut Console) -> Result<Exit> {
        let Some(simulation) = self.deck.load(console)? else { return Ok(Exit::Refused) };
        let (netlist, sources) = (simulation.circuit().netlist(), simulation.deck().sources());
        let problem = self.problem(netlist)?;
        if !netlist.commands.steps.is_empty() {
            console.report(&Diagnostic::warning("`.step` is ignored: the fit uses the values on the cards"), sources);
        }
        let copy = self.output.as_deref().map(|path| self.prepare_copy(path, &simulation, &problem)).transpose()?;

        let interrupt = Interrupt::watch()?;
        let fitted = with_output(&simulation, problem.output).map_err(RunError::from);
        let fit = match fitted.and_then(|simulation| problem.fit(&simulation, &interrupt.cancel, &|_| ())) {
            Ok(fit) => fit,
            Err(stop) => {
                let error =
                    if let RunError::Failed(error) = stop { error } else { Diagnostic::error("the fit was stopped") };
                console.report(&error, sources);
                return Ok(Exit::Failed);
            }
        };
        let is_met = self.tolerance.map_or(fit.after.meets_mask(), |tolerance| fit.after.worst <= tolerance);
        if let Some(copy) = copy {
            copy.write(sources.text(FileId(0)), &fit.values)?;
        }
        if !self.output.as_deref().is_some_and(is_standard_stream) {
            print(|out| match self.format {
                ReportFormat::Table => write!(out, "{}", table(netlist, &problem, &fit)),
                ReportFormat::Json => writeln!(out, "{:#}", report(netlist, &problem, &fit, is_met)),
            })?;
        }
        if !is_met {
            let at = engineering(fit.after.worst_hertz, 4, "Hz");
            let error =
                Diagnostic::error(format!("the best fit misses the target by {:.4} dB at {at}", fit.after.worst));
            console.report(&error.hint("vary more elements, widen their bounds, or start from other values"), sources);
        }
        Ok(if is_met { Exit::Done } else { Exit::Failed })
    }

    fn problem(&self, netlist: &Netlist) -> Result<FitProblem> {
        let output = match &self.probe {
            Some(text) => Quantity::parse(&text.to_lowercase(), netlist),
            None => likely_output(netlist).ok_or_else(|| Diagnostic::error("the circuit has no nodes")),
        };
        let output = output.map_err(usage_error)?;
        let mut target = TargetResponse { points: Vec::new(), bands: [&self.pass[..], &self.stop].concat() };
        if let Some(path) = &self.target {
            target.points = read_table(&read_input(path)?).map_err(|cause| eyre!("{}: {cause}", path.display()))?;
        }
        let variables = DesignVariable::named(netlist, self.vary.iter().map(String::as_str)).map_err(usage_error)?;
        Ok(FitProblem { output, variables, target, penalty: self.penalty })
    }

    /// Opens the output and finds each value in the deck's text. It is done first, so that no fit is made in vain.
    fn prepare_copy(&self, path: &Path, simulation: &Simulation, problem: &FitProblem) -> Result<FittedDeck> {
        let (deck, netlist) = (simulation.deck(), simulation.circuit().netlist());
        let span = |variable: &DesignVariable| {
            deck.value_span(netlist, variable.element).filter(|span| span.file == FileId(0)).ok_or_else(|| {
                let name = netlist.element_name(variable.element);
                let message = format!("the value of `{name}` is not a number on a top-level card of the deck");
                UsageError::report(message, "leave out -o, and pass the fitted values to `--set`")
            })
        };
        let spans = problem.variables.iter().map(span).collect::<Result<_>>()?;
        let real = |path: &Path| path.canonicalize().ok();
        if real(path).is_some() && self.target.as_deref().and_then(real) == real(path) {
            let message = format!("{} is the target, and would be overwritten", path.display());
            return Err(UsageError::report(message, "name another file for the output"));
        }
        let is_file = self.deck.path.is_file();
        let format = if is_file { decode(&read_input(&self.deck.path)?).1 } else { TextFormat::default() };
        Ok(FittedDeck { destination: Destinations::new(deck.sources()).open(path)?, spans, format })
    }
}

/// Turns a diagnostic into an error that ends the command.
fn usage_error(error: Diagnostic) -> color_eyre::Report {
    match error.hint {
        Some(hint) => UsageError::report(error.message, hint),
        None => eyre!(error.message),
    }
}

fn read_input(path: &Path) -> Result<Vec<u8>> {
    DiskLoader.read(path).wrap_err_with(|| format!("cannot read {}", path.display()))
}

/// A copy of the deck, to be written with the fitted values in place of the old ones.
struct FittedDeck {
    destination: Destination,
    /// Where each varied value stands in the deck's text.
    spans: Vec<Span>,
    /// The deck's encoding, which the copy keeps.
    format: TextFormat,
}

impl FittedDeck {
    fn write(self, text: &str, values: &[f64]) -> Result<()> {
        let (mut text, mut edits) = (text.to_owned(), self.spans.into_iter().zip(values).collect::<Vec<_>>());
        edits.sort_by_key(|&(span, _)| std::cmp::Reverse(span));
        edits.into_iter().for_each(|(span, &value)| text.replace_range(span.range(), &spice_number(value, 6)));
        let bytes = self.format.encode(&text).map_err(usage_error)?;
        self.destination
            .start()?
            .write_all(&bytes)
            .wrap_err_with(|| format!("cannot write to {}", self.destination.name))
    }
}

fn table(netlist: &Netlist, problem: &FitProblem, fit: &FitResult) -> String {
    let right = |heading| (heading, Align::Right);
    let mut table = TextTable::new([("", Align::Left), right("before"), right("after"), ("", Align::Left)]);
    for (variable, &value) in problem.variables.iter().zip(&fit.values) {
        let bound = if variable.is_at_bound(value) { ", at its bound" } else { "" };
        let change = format!("{:+.2}%{bound}", 100.0 * (value / variable.start - 1.0));
        let name = format!("  {}", netlist.element_name(variable.element));
        table.row([name, spice_number(variable.start, 6), spice_number(value, 6), change]);
    }
    table.row([""]);
    let mut row = |name: &str, figure: fn(&FitScore) -> f64, unit: &str| {
        let [before, after] = [&fit.before, &fit.after].map(|score| format!("{:.4}", figure(score)));
        table.row([name, &before, &after, unit]);
    };
    let place = if fit.after.worst > 0.0 {
        format!(" at {}", engineering(fit.after.worst_hertz, 4, "Hz"))
    } else {
        String::new()
    };
    row("  worst error", |score| score.worst, &format!("dB{place}"));
    row("  rms error", |score| score.rms, "dB");
    row("  sensitivity", |score| score.sensitivity, "dB for 1% on each value");
    let counts = [(problem.target.points.len(), "point"), (problem.target.bands.len(), "band")];
    let counted = |(count, noun)| (count > 0).then(|| format!("{count} {noun}{}", if count == 1 { "" } else { "s" }));
    let goal = counts.into_iter().filter_map(counted).collect::<Vec<_>>().join(" and ");
    let output = column_name(problem.output, netlist);
    format!("Fit of {} to {goal}, in {} sweeps\n{table}", printable(&output), fit.evaluations)
}

fn report(netlist: &Netlist, problem: &FitProblem, fit: &FitResult, is_met: bool) -> serde_json::Value {
    let score = |it: &FitScore| json!({"worst_db": it.worst, "worst_hz": it.worst_hertz, "rms_db": it.rms, "sensitivity_db": it.sensitivity});
    let values = problem.variables.iter().zip(&fit.values).map(|(variable, &value)| {
        let name = netlist.element_name(variable.element);
        json!({"name": name, "before": variable.start, "after": value, "at_bound": variable.is_at_bound(value)})
    });
    json!({
        "output": column_name(problem.output, netlist),
        "met": is_met,
        "values": values.collect::<Vec<_>>(),
        "before": score(&fit.before),
        "after": score(&fit.after),
        "sweeps": fit.evaluations,
    })
}
