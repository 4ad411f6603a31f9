//! `cirtui newton`: prints each iteration of the operating point, compares the strategies on it, or searches for
//! all the operating points.

mod json;
mod race;
mod solutions;
mod table;

use std::io::{self, Write};
use std::sync::Arc;

use clap::builder::RangedU64ValueParser;
use color_eyre::Result;
use color_eyre::eyre::eyre;

use super::console::print;
use super::deck::{named_number, positive_number};
use super::interrupt::Interrupt;
use super::{Console, DeckArgs, Exit, ReportFormat, one_of};
use crate::analysis::Cancel;
use crate::circuit::Circuit;
use crate::device::Unknown;
use crate::netlist::{Continuation, Damping, Diagnostic, Options, spice_number};
use crate::output::printable;
use crate::solve::{self, InitialGuess, Method, Newton, OperatingPoints, Outcome, Rescue, Settings};

/// Print every iteration of the operating point
#[derive(clap::Args)]
pub(super) struct NewtonArgs {
    #[command(flatten)]
    deck: DeckArgs,
    /// The iteration
    #[arg(long, default_value = "newton", value_parser = one_of(Method::NAMES))]
    method: Method,
    /// Start from .nodeset with the junctions near conduction, or from zero
    #[arg(long, default_value = "auto", value_parser = one_of(&[("auto", false), ("zero", true)]), action = clap::ArgAction::Set)]
    start: bool,
    /// Start a node at this voltage
    #[arg(long = "guess", value_name = "NODE=VOLTS", value_parser = named_number)]
    guesses: Vec<(String, f64)>,
    /// How steps are shortened [default: the deck's, or junction]
    #[arg(long, value_parser = one_of(Damping::NAMES))]
    damping: Option<Damping>,
    /// Log damping turns a step s into (gamma/kappa) ln(1 + kappa s) [default: 1.3]
    #[arg(long, value_parser = positive_number)]
    gamma: Option<f64>,
    /// See --gamma [default: 4]
    #[arg(long, value_parser = positive_number)]
    kappa: Option<f64>,
    /// The easier circuits to go through [default: the deck's, or auto]
    #[arg(long, value_parser = one_of(Continuation::NAMES))]
    continuation: Option<Continuation>,
    /// Give up after this many iterations in all
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    max_iterations: Option<usize>,
    /// Run every strategy from the same start, and compare them
    #[arg(long)]
    race: bool,
    /// Search for all the operating points, and say which are stable
    #[arg(long, conflicts_with_all = ["race", "nodeset"])]
    all: bool,
    /// With --all, print only this one of them, as .nodeset lines
    #[arg(long, value_name = "N", requires = "all", conflicts_with = "format", value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    pick: Option<usize>,
    /// Print only the solution, as .nodeset lines
    #[arg(long, conflicts_with_all = ["race", "format"])]
    nodeset: bool,
    /// How to print the iterations
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,
}

impl NewtonArgs {
    pub fn execute(self, console: &mut Console) -> Result<Exit> {
        let Some(simulation) = self.deck.load(console)? else { return Ok(Exit::Refused) };
        let (circuit, sources) = (simulation.circuit(), simulation.deck().sources());
        let start = match self.start(circuit) {
            Ok(start) => start,
            Err(error) => {
                console.report(&error, sources);
                return Ok(Exit::Refused);
            }
        };
        let interrupt = Interrupt::watch()?;
        let cancel = &interrupt.cancel;
        let mut newton = Newton::new(Arc::clone(circuit), self.settings(circuit.options()), &start);
        newton.set_cancel(cancel.clone());

        let results = self.race.then(|| solve::compare_strategies(&newton, cancel, |_| {}));
        let found = self.all.then(|| OperatingPoints::find(&newton, cancel));
        let points = found.as_ref().map_or(&[][..], |found| &found.points);
        let any_converged = results.iter().flatten().any(|result| result.solution.is_some()) || !points.is_empty();
        if let Some((number, found)) = self.pick.zip(found.as_ref()).filter(|_| any_converged && !interrupt.happened())
        {
            let Some(point) = points.get(number - 1) else {
                return Ok(console.fail(&eyre!("--pick {number}: the search found {}", found.summary()), Exit::Failed));
            };
            if !found.nodesets_can_choose(circuit, &point.x) {
                let fault = eyre!("--pick {number}: another point has the same voltages, so `.nodeset` cannot choose");
                return Ok(console.fail(&fault, Exit::Failed));
            }
            print(|out| write_nodesets(out, circuit, &point.x))?;
            return Ok(Exit::Done);
        }
        print(|out| match (self.format, &results) {
            _ if self.nodeset => match newton.run(cancel) {
                Some(Outcome::Converged) => write_nodesets(out, circuit, newton.x()),
                _ => Ok(()),
            },
            _ if self.pick.is_some() => Ok(()),
            (ReportFormat::Json, _) => json::write_iterations(out, &mut newton, cancel),
            (ReportFormat::Table, _) if let Some(found) = &found => solutions::write(out, circuit, found),
            (ReportFormat::Table, Some(results)) => race::write(out, circuit, results),
            (ReportFormat::Table, None) => table::write(out, &mut newton, &start, cancel),
        })?;
        if (self.race || self.all) && !any_converged {
            newton.run(cancel);
        }
        let is_partial = interrupt.happened();
        let restart =
            |settings| Newton::new(Arc::clone(circuit), self.with_limits(settings, circuit.options()), &start);
        let rescue = Rescue::find_by_restarting(&newton, restart, cancel);
        let instability = solve::instability_warning(&newton);
        let quicker = (!self.nodeset).then(|| Rescue::find_quicker(&newton, restart, cancel)).flatten();
        if self.format == ReportFormat::Json {
            let (race, solutions) = (results.as_deref(), found.as_ref());
            let findings = json::Findings { is_unstable: instability.is_some(), rescue, quicker, race, solutions };
            print(|out| json::write_outcome(out, &newton, findings))?;
        } else if let Some(quicker) = quicker {
            print(|out| writeln!(out, "\n{}", quicker.advice_as_flags()))?;
        }
        if is_partial {
            return Ok(console.fail(&eyre!("interrupted: the iterations are partial"), Exit::Failed));
        }
        instability.iter().for_each(|warning| console.report(warning, sources));
        let error = solve::operating_point_error(&newton, rescue.map(|rescue| rescue.advice_as_flags()));
        let Some(error) = error.filter(|_| !any_converged) else { return Ok(Exit::Done) };
        console.report(&error, sources);
        Ok(Exit::Failed)
    }

    /// The deck's settings, changed by the flags.
    fn settings(&self, options: &Options) -> Settings {
        let deck = Settings::of(options);
        let settings = Settings {
            method: self.method,
            damping: self.damping.unwrap_or(deck.damping),
            gamma: self.gamma.unwrap_or(deck.gamma),
            kappa: self.kappa.unwrap_or(deck.kappa),
            continuation: self.continuation.unwrap_or(deck.continuation),
            ..deck
        };
        self.with_limits(settings, options)
    }

    /// Applies `--max-iterations`. With no continuation to keep iterations for, it replaces `itl1` too.
    fn with_limits(&self, settings: Settings, options: &Options) -> Settings {
        let plain_limit = self.max_iterations.filter(|_| settings.continuation == Continuation::None);
        Settings { patience: plain_limit.unwrap_or(options.itl1), max_iterations: self.max_iterations, ..settings }
    }

    fn start(&self, circuit: &Circuit) -> Result<InitialGuess, Diagnostic> {
        let guess = |(name, volts): &(String, f64)| match circuit.find_unknown(name) {
            Some(Unknown::GROUND) => Err(Diagnostic::error("--guess: ground is always at 0 V")),
            Some(unknown) => Ok((unknown, *volts)),
            None => {
                let error = Diagnostic::error(format!("--guess: there is no node `{name}`"));
                Err(error.suggest(name, circuit.netlist().nodes.iter()))
            }
        };
        Ok(InitialGuess { zero: self.start, guesses: self.guesses.iter().map(guess).collect::<Result<_, _>>()? })
    }
}

/// Calls `visit` at iteration 0 and after each iteration, until the solve ends or is cancelled.
fn step_through(
    newton: &mut Newton,
    cancel: &Cancel,
    mut visit: impl FnMut(&Newton) -> io::Result<()>,
) -> io::Result<()> {
    visit(newton)?;
    while newton.outcome().is_none() && !cancel.is_raised() {
        newton.step();
        visit(newton)?;
    }
    Ok(())
}

/// Every node but ground.
fn nodes(circuit: &Circuit) -> impl ExactSizeIterator<Item = Unknown> + use<> {
    (1..circuit.netlist().nodes.len() as u32).map(Unknown)
}

/// `cycle of period 2`
fn describe(outcome: Outcome) -> String {
    period(outcome).map_or(outcome.name().into(), |period| format!("cycle of period {period}"))
}

fn period(outcome: Outcome) -> Option<usize> {
    if let Outcome::Cycle(period) = outcome { Some(period) } else { None }
}

fn write_nodesets(out: &mut dyn Write, circuit: &Circuit, x: &[f64]) -> io::Result<()> {
    nodes(circuit).try_for_each(|node| {
        writeln!(out, ".nodeset {}={}", printable(&circuit.unknown_name(node)), spice_number(x[node.index()], 9))
    })
}
