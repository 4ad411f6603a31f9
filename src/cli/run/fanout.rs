//! Sends a run's results to each of its outputs, and its messages to the console.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use color_eyre::Report;

use crate::analysis::verify::verify;
use crate::analysis::{Cancel, Completion, PlotHeader, PlotRow, RunEvent, Simulation, Sink};
use crate::cli::console::is_closed_pipe;
use crate::cli::destination::STANDARD_OUTPUT;
use crate::cli::progress::DelayedProgressBar;
use crate::cli::{Console, Exit};
use crate::netlist::Diagnostic;
use crate::output::{ResultWriter, SlowRunWatch, plot_heading, printable, probe_warnings};
use crate::script::{ScriptMode, run_without_files};

/// The rows of a slow run reach their reader at least this often.
const FLUSH_INTERVAL: Duration = Duration::from_millis(100);
/// A warning says why a transient is slow if it has more than this to go.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

pub(super) struct NamedWriter<'a> {
    /// For messages.
    pub name: String,
    pub writer: Box<dyn ResultWriter + 'a>,
    /// The open plot is not for this output.
    skips_plot: bool,
}

impl<'a> NamedWriter<'a> {
    pub fn new(name: String, writer: Box<dyn ResultWriter + 'a>) -> Self {
        Self { name, writer, skips_plot: false }
    }
}

/// The sink of a batch run.
pub(super) struct FanoutSink<'a> {
    pub simulation: &'a Simulation,
    pub console: &'a mut Console,
    pub cancel: &'a Cancel,
    /// An output is removed once a write to it fails.
    pub outputs: Vec<NamedWriter<'a>>,
    /// Where a script's text goes, until a write to it fails.
    pub printed: Option<Box<dyn Write>>,
    pub progress: DelayedProgressBar,
    /// Whether any output shows the probes of `.print` and `.plot`.
    pub shows_probes: bool,
    /// `Failed` once an error has been reported.
    pub exit: Exit,
    pub run_progress: RunProgress,
}

/// Tracks the progress of the whole run, through all its `.step` runs.
pub(super) struct RunProgress {
    /// The number of `.step` runs, which is 1 with no `.step`.
    runs: usize,
    /// The values of the present `.step` run.
    step: Option<Vec<(String, f64)>>,
    /// The number of runs before it.
    finished: usize,
    /// Whether the end of the open plot will print something, for which the progress bar must be cleared.
    prints_at_end: bool,
    /// When the outputs were last flushed.
    flushed: Instant,
    slow_run: SlowRunWatch,
}

impl RunProgress {
    pub fn new(runs: usize) -> Self {
        Self {
            runs,
            step: None,
            finished: 0,
            prints_at_end: false,
            flushed: Instant::now(),
            slow_run: SlowRunWatch::new(LONGEST_WAIT),
        }
    }

    fn begin(&mut self, header: &PlotHeader) {
        self.slow_run.begin_plot();
        let previous = self.step.replace(header.step.clone());
        self.finished += usize::from(previous.is_some_and(|previous| previous != header.step));
    }

    /// The share of the whole run that is done, given that of the open plot.
    fn share(&self, of_plot: f64) -> f64 {
        (self.finished as f64 + of_plot) / self.runs as f64
    }
}

impl FanoutSink<'_> {
    /// Applies `action` to every output, and drops one that fails. A failure stops the run, unless it was only a closed
    /// pipe and other outputs remain.
    pub fn each(&mut self, mut action: impl FnMut(&mut dyn ResultWriter) -> io::Result<()>) {
        self.outputs.retain_mut(|output| {
            let Some(Err(error)) = (!output.skips_plot).then(|| action(output.writer.as_mut())) else { return true };
            if !is_closed_pipe(&error) {
                self.progress.clear();
                let report = Report::new(error).wrap_err(format!("cannot write to {}", output.name));
                self.exit = self.console.fail(&report, Exit::Failed);
                self.cancel.raise();
            }
            false
        });
        if self.outputs.is_empty() {
            self.cancel.raise();
        }
    }

    /// Writes a script's lines, after whatever the outputs hold.
    fn print(&mut self, lines: &str) {
        self.progress.clear();
        self.each(|writer| writer.flush());
        let safe = |line: &str| line.split('\t').map(printable).collect::<Vec<_>>().join("\t") + "\n";
        let text: String = lines.split('\n').map(safe).collect();
        let Some(Err(error)) = self.printed.as_mut().map(|out| out.write_all(text.as_bytes())) else { return };
        self.printed = None;
        let is_closed = is_closed_pipe(&error);
        if !is_closed {
            self.exit =
                self.console.fail(&Report::new(error).wrap_err("cannot write what the script prints"), Exit::Failed);
        }
        if !is_closed || self.outputs.iter().all(|output| output.name == STANDARD_OUTPUT) {
            self.cancel.raise();
        }
    }

    /// Verifies the run that has just ended, and gives the outputs the report. Cancelled if that was interrupted.
    pub fn verify(&mut self, mode: &ScriptMode) -> Completion {
        self.each(|writer| writer.flush());
        self.progress = DelayedProgressBar::new(true);
        self.progress.set_label("Verifying");
        let run = |simulation: &Simulation, sink: &mut dyn Sink, cancel: &Cancel| {
            run_without_files(simulation, mode, sink, cancel)
        };
        let found = verify(self.simulation, &run, self.cancel, &mut |share| self.progress.advance(share));
        self.progress.clear();
        match found {
            Ok(Some(verification)) => {
                self.each(|writer| writer.verification(&verification));
                verification.warning().iter().for_each(|warning| self.report(warning));
            }
            Ok(None) => return Completion::Cancelled,
            Err(error) => self.report(&error),
        }
        Completion::Complete
    }

    fn report(&mut self, diagnostic: &Diagnostic) {
        self.progress.clear();
        self.each(|writer| writer.flush());
        self.console.report(diagnostic, self.simulation.deck().sources());
        if diagnostic.is_error() {
            self.exit = Exit::Failed;
        }
    }
}

impl Sink for FanoutSink<'_> {
    fn begin(&mut self, header: &Arc<PlotHeader>) {
        // A probe such as `v(a)/k` has the value of `k` built in, so take it from the netlist of this `.step` run.
        let mut probes = self.simulation.circuit().netlist().commands.prints.iter().flat_map(|print| &print.probes);
        let may_differ = self.shows_probes && probes.any(|probe| probe.quantity().is_err());
        let stepped = may_differ.then(|| self.simulation.with_overrides(&header.step).ok()).flatten();
        let netlist = stepped.as_ref().unwrap_or(self.simulation).circuit().netlist();
        if self.shows_probes {
            probe_warnings(header, netlist).iter().for_each(|warning| self.report(warning));
        }
        self.run_progress.begin(header);
        self.progress.set_label(&plot_heading(header));
        // A single row is printed even where sweeps are drawn.
        self.run_progress.prints_at_end = self.shows_probes && !header.has_axis;
        self.outputs.iter_mut().for_each(|output| output.skips_plot = !output.writer.takes(header));
        self.each(|writer| writer.begin(header, netlist));
    }

    fn row(&mut self, row: PlotRow<'_>) {
        self.each(|writer| writer.row(row));
    }

    fn end(&mut self, completion: Completion) {
        if self.run_progress.prints_at_end {
            self.progress.clear();
        }
        self.each(|writer| writer.end(completion));
        self.outputs.iter_mut().for_each(|output| output.skips_plot = false);
    }

    fn event(&mut self, event: RunEvent) {
        match &event {
            RunEvent::Diagnostic(diagnostic) => self.report(diagnostic),
            RunEvent::Printed(lines) => self.print(lines),
            RunEvent::Effort(effort) => {
                if let (_, Some(explanation)) = self.run_progress.slow_run.observe(effort) {
                    self.report(&explanation);
                }
                self.progress.set_time(effort.time);
                self.event(RunEvent::Progress(effort.share()));
            }
            RunEvent::Progress(share) => {
                self.progress.advance(self.run_progress.share(*share));
                if self.run_progress.flushed.elapsed() > FLUSH_INTERVAL {
                    self.run_progress.flushed = Instant::now();
                    self.each(|writer| writer.flush());
                }
            }
            _ => {
                self.run_progress.prints_at_end |= matches!(event, RunEvent::Measurement(_));
                self.outputs.iter_mut().for_each(|output| output.writer.event(&event));
            }
        }
    }
}
