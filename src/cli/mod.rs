//! The command line: one file for each subcommand, and what they share.

mod check;
mod completions;
mod console;
mod deck;
mod destination;
mod grid;
mod interrupt;
mod man;
mod newton;
mod progress;
mod reduce;
mod run;
mod solvers;
mod tune;
mod workbench;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand, ValueHint};
use color_eyre::Result;
use color_eyre::eyre::WrapErr;
use console::Console;
use deck::{DeckArgs, OverrideArgs};

use crate::output::chart::Charset;

const EXIT_CODES: &str = "Exit status: 0 done, 1 an analysis failed or was stopped, 2 a bad deck or call.";

/// A terminal workbench around a SPICE-class circuit simulator
#[derive(Parser)]
#[command(name = "cirtui", version, after_help = EXIT_CODES)]
#[command(
    override_usage = "cirtui [OPTIONS] [DECK]\n       cirtui -b [-r FILE] [-o LOG] DECK\n       cirtui COMMAND ..."
)]
struct Cli {
    #[command(subcommand)]
    command: Option<CliCommand>,
    /// The netlist to open in the workbench. Without one, pick among the examples
    #[arg(value_hint = ValueHint::FilePath)]
    deck: Option<PathBuf>,
    #[command(flatten)]
    changes: OverrideArgs,
    /// Use this many threads on large circuits [default: one for each core]
    #[arg(long, global = true, value_name = "N", display_order = 100)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=1024))]
    threads: Option<usize>,
    #[command(flatten)]
    characters: CharsetArgs,
    #[command(flatten)]
    workbench: workbench::WorkbenchArgs,
    #[command(flatten)]
    batch: run::BatchArgs,
}

#[derive(Subcommand)]
enum CliCommand {
    Run(run::RunArgs),
    Check(check::CheckArgs),
    Newton(newton::NewtonArgs),
    Tune(tune::TuneArgs),
    Grid(grid::GridArgs),
    Solvers(solvers::SolversArgs),
    Reduce(reduce::ReduceArgs),
    Completions(completions::CompletionsArgs),
    Man(man::ManArgs),
}

/// The exit status. A command that returns an error instead ends as `Refused`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    Done = 0,
    /// An analysis failed or was stopped, or its results were lost.
    Failed = 1,
    /// A bad deck or call.
    Refused = 2,
}

impl Cli {
    fn execute(self, console: &mut Console) -> Result<Exit> {
        // Left alone, the pool starts only when some work is first shared out.
        if let Some(threads) = self.threads {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
            pool.build_global().wrap_err_with(|| format!("cannot start {threads} threads"))?;
        }
        match self.command {
            Some(CliCommand::Run(args)) => args.execute(console),
            Some(CliCommand::Check(args)) => args.execute(console),
            Some(CliCommand::Newton(args)) => args.execute(console),
            Some(CliCommand::Tune(args)) => args.execute(console),
            Some(CliCommand::Grid(args)) => args.execute(console),
            Some(CliCommand::Solvers(args)) => args.execute(console),
            Some(CliCommand::Reduce(args)) => args.execute(console),
            Some(CliCommand::Completions(args)) => args.execute(),
            Some(CliCommand::Man(args)) => args.execute(),
            None if self.batch.batch => self.batch.execute(self.deck, self.changes, self.characters, console),
            None => self.workbench.execute(self.deck, self.changes, self.characters),
        }
    }
}

/// Runs the `cirtui` program with the arguments of this process.
pub fn command_line() -> ExitCode {
    let mut console = Console::new();
    let cli = parse().unwrap_or_else(|error| error.exit());
    let exit = cli.execute(&mut console).unwrap_or_else(|error| console.fail(&error, Exit::Refused));
    console.finish();
    ExitCode::from(exit as u8)
}

fn parse() -> Result<Cli, clap::Error> {
    let mut command = Cli::command();
    let matches = command.try_get_matches_from_mut(std::env::args_os())?;
    if let Some((misplaced, subcommand)) = misplaced(&command, &matches).zip(matches.subcommand_name()) {
        return Err(
            command.error(ErrorKind::ArgumentConflict, format!("'{misplaced}' cannot come before '{subcommand}'"))
        );
    }
    Cli::from_arg_matches(&matches)
}

/// The first argument given before a subcommand that is not global, and that the subcommand would silently ignore.
fn misplaced(command: &clap::Command, matches: &ArgMatches) -> Option<String> {
    let given = |id: &&clap::Id| matches.value_source(id.as_str()) == Some(ValueSource::CommandLine);
    let mut arguments =
        matches.ids().filter(given).filter_map(|id| command.get_arguments().find(|it| it.get_id() == id));
    arguments.find(|argument| !argument.is_global_set()).map(ToString::to_string)
}

/// Accepts the names in one of the engine's `NAMES` tables.
fn one_of<T: Copy + Send + Sync>(table: &'static [(&'static str, T)]) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(table.iter().map(|(name, _)| name))
        .try_map(|given| table.iter().find(|(name, _)| *name == given).map(|(_, value)| *value).ok_or("unknown name"))
}

#[derive(clap::Args)]
struct CharsetArgs {
    /// The characters that charts are drawn with [default: by the locale]
    #[arg(long, value_parser = PossibleValuesParser::new(["braille", "block", "ascii"]).try_map(|name| name.parse::<Charset>()))]
    charset: Option<Charset>,
}

/// For commands whose result is not a set of vectors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
enum ReportFormat {
    #[default]
    Table,
    Json,
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_arguments_are_consistent() {
        <super::Cli as clap::CommandFactory>::command().debug_assert();
    }
}
