//! `cirtui run` and `cirtui -b`: run a deck's analyses, and stream the results to files or standard output.

mod fanout;
mod ir_drop;

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::ValueHint;
use color_eyre::Result;
use color_eyre::eyre::eyre;
use fanout::{FanoutSink, NamedWriter, RunProgress};
use ir_drop::IrDropPrinter;

use super::console::{UsageError, is_closed_pipe, terminal_width};
use super::deck::is_standard_stream;
use super::destination::{Destination, Destinations};
use super::interrupt::Interrupt;
use super::progress::DelayedProgressBar;
use super::{CharsetArgs, Console, DeckArgs, Exit, OverrideArgs};
use crate::analysis::grid::{collect_ir_drop, ir_drop_error, run_with_ir_drop};
use crate::analysis::{Completion, Simulation, Sink};
use crate::disk::FolderWriter;
use crate::netlist::{Analysis, AnalysisCard, Diagnostic, Netlist};
use crate::output::chart::Charset;
use crate::output::{
    ChartFormat, ChartWriter, Csv, Json, Rawfile, RawfileEncoding, ResultWriter, TableDetail, TableWriter,
};
use crate::script::{self, ScriptFiles, ScriptHost, ScriptMode, WithheldFiles};

/// Run the deck's analyses, or the operating point if it names none
#[derive(clap::Args)]
pub(super) struct RunArgs {
    #[command(flatten)]
    deck: DeckArgs,
    #[command(flatten)]
    outputs: OutputArgs,
    #[command(flatten)]
    characters: CharsetArgs,
    /// Write the results here instead of to standard output
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
}

/// `run`, under ngspice's flags.
#[derive(clap::Args)]
#[command(next_help_heading = "Batch mode, as in ngspice")]
#[command(mut_group("OutputArgs", |group| group.requires("batch")))]
pub(super) struct BatchArgs {
    /// Run the deck's analyses, as `cirtui run` does
    #[arg(short, long)]
    pub batch: bool,
    #[command(flatten)]
    outputs: OutputArgs,
    /// Write the results, and a copy of the messages, to this file
    #[arg(short, long, value_name = "LOG", value_hint = ValueHint::FilePath, requires = "batch")]
    output: Option<PathBuf>,
    /// Accepted for ngspice's front ends. No start-up file is ever read
    #[arg(short = 'n', long = "no-spiceinit")]
    _no_spiceinit: bool,
    /// Accepted for ngspice's front ends. The deck's analyses always run
    #[arg(short = 'a', long = "autorun")]
    _autorun: bool,
}

#[derive(clap::Args)]
struct OutputArgs {
    /// Write the vectors to a SPICE rawfile, and print only the measurements
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    rawfile: Option<PathBuf>,
    /// Write the rawfile as text
    #[arg(long, requires = "rawfile")]
    ascii: bool,
    /// How to print the results [default: table, or by the ending of the output's name]
    #[arg(long, value_enum)]
    format: Option<RunFormat>,
    /// Print each sweep as a chart
    #[arg(long)]
    plot: bool,
    /// Save the charts as SVG
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    svg: Option<PathBuf>,
    /// Print the worst drop and bounce of each supply net, in place of the vectors
    #[arg(long)]
    ir_drop: bool,
    /// Run again with much tighter tolerances, and report which signals and measurements moved
    #[arg(long, conflicts_with = "ir_drop")]
    verify: bool,
    /// Let the deck's script write its files, inside the working folder
    #[arg(long)]
    allow_write: bool,
    /// Set a variable of the deck's script, such as filetype=ascii
    #[arg(short = 'D', long = "define", value_name = "NAME[=VALUE]", value_parser = variable)]
    variables: Vec<(String, String)>,
}

fn variable(text: &str) -> Result<(String, String), String> {
    match text.split_once('=').unwrap_or((text, "")) {
        (name, _) if name.trim().is_empty() => Err("expected NAME or NAME=VALUE".into()),
        (name, value) => Ok((name.trim().to_lowercase(), value.trim().to_owned())),
    }
}

/// The outputs of a run, once they are open.
struct OpenOutputs<'a> {
    outputs: Vec<NamedWriter<'a>>,
    /// The file for the IR-drop report, and its name.
    report: Option<(File, String)>,
    /// Where a script's text goes.
    printed: Box<dyn Write>,
    /// What writes a script's files, if that is allowed.
    files: Option<FolderWriter>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum RunFormat {
    Table,
    Csv,
    Json,
}

impl RunFormat {
    fn by_extension(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_lowercase().as_str() {
            "csv" => Some(Self::Csv),
            "json" => Some(Self::Json),
            _ => None,
        }
    }
}

impl RunArgs {
    pub fn execute(self, console: &mut Console) -> Result<Exit> {
        self.run(false, console)
    }

    /// With `logs`, as under `-b`, the output file gets a copy of the messages too.
    fn run(mut self, logs: bool, console: &mut Console) -> Result<Exit> {
        let named = self.output.as_deref();
        // `-o FILE` implies a format, so that the file gets every result even if there is a rawfile too.
        let table = (!self.outputs.plot).then_some(RunFormat::Table);
        let implied = named.filter(|_| !logs).and_then(|path| RunFormat::by_extension(path).or(table));
        self.outputs.format = self.outputs.format.or(implied);
        if self.outputs.plot && self.outputs.format.is_some_and(|format| format != RunFormat::Table) {
            return Err(UsageError::report("--plot would put charts into the CSV or JSON", "use --svg FILE beside it"));
        }

        let deck = self.deck.read()?;
        let mut destinations = Destinations::new(deck.sources());
        let log = named.filter(|path| logs && !is_standard_stream(path));
        let log = log.map(|path| destinations.open(path)).transpose()?;
        if let Some(log) = &log {
            console.copy_to(log.start()?);
        }
        let Some(simulation) = self.deck.build(&deck, console) else { return Ok(Exit::Refused) };
        if let Some(error) = self.outputs.ir_drop.then(|| ir_drop_error(&simulation)).flatten() {
            console.report(&error, deck.sources());
            return Ok(Exit::Refused);
        }
        let outputs = self.open(&simulation, &mut destinations, log)?;
        let exit = self.stream(&simulation, outputs, console);
        // Freeing a large circuit piece by piece would only delay the exit.
        std::mem::forget((simulation, deck));
        exit
    }

    /// How much of the results the text output shows.
    fn detail(&self, simulation: &Simulation) -> TableDetail {
        match &self.outputs {
            OutputArgs { format: None, .. } if script::prints_its_own_results(simulation) => TableDetail::Measurements,
            OutputArgs { ir_drop: true, .. } | OutputArgs { format: None, rawfile: Some(_), .. } => {
                TableDetail::Measurements
            }
            OutputArgs { format: None, plot, svg, .. } if *plot || svg.is_some() => TableDetail::SingleRows,
            _ => TableDetail::Everything,
        }
    }

    fn open<'a>(
        &self,
        simulation: &'a Simulation,
        destinations: &mut Destinations,
        log: Option<Destination>,
    ) -> Result<OpenOutputs<'a>> {
        let OutputArgs { rawfile, ascii, format, plot, svg, ir_drop, verify, allow_write, variables } = &self.outputs;
        let title = &simulation.circuit().netlist().title;
        let raw = rawfile.as_deref().map(|path| destinations.open(path)).transpose()?;
        let picture = svg.as_deref().map(|path| destinations.open(path)).transpose()?;
        // If a rawfile or an SVG goes to standard output, the text is left out unless it was asked for.
        let asked = self.output.is_some() || format.is_some() || *plot || *ir_drop || *verify;
        let omits_text = !asked && rawfile.iter().chain(svg).any(|path| is_standard_stream(path));
        // A script's text must not land in the middle of a rawfile, a picture, CSV or JSON.
        let is_data = matches!(format, Some(RunFormat::Csv | RunFormat::Json));
        let output_is_taken = rawfile.iter().chain(svg).any(|path| is_standard_stream(path))
            || is_data && self.output.as_deref().is_none_or(is_standard_stream);
        let printed: Box<dyn Write> = match &log {
            Some(log) if !is_data => Box::new(log.handle()?),
            _ if output_is_taken => Box::new(io::stderr()),
            _ => Box::new(io::stdout()),
        };
        let text = match log {
            Some(log) => Some((log.handle()?, log.name)),
            None if omits_text => None,
            None => {
                let text = destinations.open(self.output.as_deref().unwrap_or("-".as_ref()))?;
                Some((text.start()?, text.name))
            }
        };
        let (mut outputs, mut report) = (Vec::new(), None);
        if let Some(raw) = raw {
            let is_ascii = *ascii
                || simulation.circuit().netlist().commands.script.asks_for_ascii
                || variables.iter().any(|(name, value)| name == "filetype" && value.eq_ignore_ascii_case("ascii"));
            let encoding = if is_ascii { RawfileEncoding::Ascii } else { RawfileEncoding::Binary };
            let writer = Box::new(Rawfile::new(raw.start_seekable()?, title, encoding));
            outputs.push(NamedWriter::new(raw.name, writer));
        }
        if let Some(picture) = picture {
            let writer = Box::new(ChartWriter::new(picture.start()?, simulation, ChartFormat::Svg));
            outputs.push(NamedWriter::new(picture.name, writer));
        }
        if let Some((file, name)) = text {
            let for_charts = plot.then(|| file.try_clone()).transpose()?;
            report = ir_drop.then(|| file.try_clone()).transpose()?.map(|file| (file, name.clone()));
            let out = BufWriter::with_capacity(1 << 16, file);
            let writer: Box<dyn ResultWriter> = match format.unwrap_or(RunFormat::Table) {
                RunFormat::Table => Box::new(TableWriter::new(out, self.detail(simulation))),
                RunFormat::Csv | RunFormat::Json if *ir_drop => {
                    Box::new(TableWriter::new(io::sink(), self.detail(simulation)))
                }
                RunFormat::Csv => Box::new(Csv::new(out)),
                RunFormat::Json => Box::new(Json::new(out, title)),
            };
            outputs.push(NamedWriter::new(name.clone(), writer));
            if let Some(file) = for_charts {
                let charset = self.characters.charset.unwrap_or_else(Charset::from_locale);
                let medium = ChartFormat::Text { width: terminal_width(), charset };
                outputs
                    .push(NamedWriter::new(name, Box::new(ChartWriter::new(BufWriter::new(file), simulation, medium))));
            }
        }
        let writer = || FolderWriter::new(Path::new("."), simulation.deck().sources(), destinations.opened());
        Ok(OpenOutputs { outputs, report, printed, files: allow_write.then(writer).transpose()? })
    }

    /// Runs the analyses into the open outputs.
    fn stream(&self, simulation: &Simulation, opened: OpenOutputs<'_>, console: &mut Console) -> Result<Exit> {
        let OpenOutputs { outputs, report, printed, mut files } = opened;
        let interrupt = Interrupt::watch()?;
        let prints_rows = self.detail(simulation) == TableDetail::Everything;
        let rows_scroll_by = prints_rows && self.output.is_none() && io::stdout().is_terminal();
        let draws = self.outputs.plot || self.outputs.svg.is_some();
        let has_chart = |card: &AnalysisCard| {
            use Analysis::{OperatingPoint, Sensitivity, TransferFunction};
            !matches!(card.analysis, OperatingPoint | TransferFunction { .. } | Sensitivity { frequencies: None, .. })
        };
        let has_script = !simulation.circuit().netlist().commands.script.lines.is_empty();
        if draws && !has_script && !simulation.analyses().iter().any(has_chart) {
            let warning = Diagnostic::warning("there is nothing to draw").hint("add a .dc, .tran or .ac card");
            console.report(&warning, simulation.deck().sources());
        }
        let mut fanout = FanoutSink {
            simulation,
            console,
            cancel: &interrupt.cancel,
            outputs,
            printed: Some(printed),
            progress: DelayedProgressBar::new(!rows_scroll_by),
            shows_probes: draws || self.detail(simulation) != TableDetail::Measurements,
            exit: Exit::Done,
            run_progress: RunProgress::new(simulation.steps().len()),
        };
        let (mode, mut withheld) = (ScriptMode::Batch(self.outputs.variables.clone()), WithheldFiles::default());
        let mut run = |sink: &mut dyn Sink| {
            let files: &mut dyn ScriptFiles = if let Some(writer) = &mut files { writer } else { &mut withheld };
            script::run(simulation, &mode, &mut ScriptHost { sink, files, cancel: &interrupt.cancel }).0
        };
        let (completion, reports) = match report {
            Some(_) if has_script => collect_ir_drop(&mut fanout, &mut run),
            Some(_) => run_with_ir_drop(simulation, &mut fanout, &interrupt.cancel),
            None => (run(&mut fanout), Vec::new()),
        };
        fanout.progress.clear();
        let verifies = self.outputs.verify && completion != Completion::Cancelled;
        let is_unverified = verifies && fanout.verify(&mode) == Completion::Cancelled;
        fanout.each(|writer| writer.finish(completion));
        if let Some(names) = withheld.list() {
            fanout.console.note(&format!("the script's files were not written: {names}; --allow-write permits it"));
        }
        if let Some((file, name)) = report {
            let Netlist { title, commands, .. } = simulation.circuit().netlist();
            let follows_text = self.outputs.plot || !commands.measures.is_empty() || !commands.fouriers.is_empty();
            let drop = IrDropPrinter { title, reports: &reports, completion, follows_text };
            let written = drop.write(self.outputs.format.unwrap_or(RunFormat::Table), &mut BufWriter::new(file));
            if let Some(error) = written.err().filter(|error| !is_closed_pipe(error)) {
                let error = eyre!(error).wrap_err(format!("cannot write to {name}"));
                fanout.exit = fanout.console.fail(&error, Exit::Failed);
            }
        }
        Ok(match completion {
            Completion::Failed => Exit::Failed,
            _ if is_unverified && interrupt.happened() => {
                fanout.console.fail(&eyre!("interrupted: the results are complete, but not verified"), Exit::Failed)
            }
            Completion::Cancelled if interrupt.happened() => {
                fanout.console.fail(&eyre!("interrupted: the results are partial"), Exit::Failed)
            }
            Completion::Complete | Completion::Cancelled => fanout.exit,
        })
    }
}

impl BatchArgs {
    /// Like ngspice, it reads standard input if no deck is named.
    pub fn execute(
        self,
        deck: Option<PathBuf>,
        changes: OverrideArgs,
        characters: CharsetArgs,
        console: &mut Console,
    ) -> Result<Exit> {
        let path = deck.or_else(|| (!io::stdin().is_terminal()).then(|| "-".into()));
        let path = path.ok_or_else(|| UsageError::report("-b needs a deck", "cirtui -b [-r FILE] [-o LOG] DECK"))?;
        RunArgs { deck: DeckArgs { path, changes }, outputs: self.outputs, characters, output: self.output }
            .run(true, console)
    }
}
