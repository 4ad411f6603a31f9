//! Sends a run's results to each of its outputs, and its messages to the console.

use std::io;
use std::sync::Arc;

use color_eyre::Report;

use crate::analysis::{Cancel, Completion, Event, PlotHeader, Row, Simulation, Sink};
use crate::cli::console::is_closed_pipe;
use crate::cli::progress::Progress;
use crate::cli::{Console, Exit};
use crate::netlist::Diagnostic;
use crate::output::{Writer, plot_heading, unprintable};

pub(super) struct Output<'a> {
    pub name: String,
    pub writer: Box<dyn Writer + 'a>,
}

pub(super) struct Fanout<'a> {
    pub simulation: &'a Simulation,
    pub console: &'a mut Console,
    pub cancel: &'a Cancel,
    /// Those that still work.
    pub outputs: Vec<Output<'a>>,
    pub progress: Progress,
    /// Whether any output shows the probes of `.print` and `.plot`.
    pub shows_probes: bool,
    pub exit: Exit,
}

impl Fanout<'_> {
    /// Drops an output that fails. That stops the run, unless it was only a closed pipe and other outputs remain.
    pub fn each(&mut self, mut action: impl FnMut(&mut dyn Writer) -> io::Result<()>) {
        self.outputs.retain_mut(|output| {
            let Err(error) = action(output.writer.as_mut()) else { return true };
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

    fn report(&mut self, diagnostic: &Diagnostic) {
        self.progress.clear();
        self.each(|writer| writer.flush());
        self.console.report(diagnostic, self.simulation.deck().sources());
        if diagnostic.is_error() {
            self.exit = Exit::Failed;
        }
    }
}

impl Sink for Fanout<'_> {
    fn begin(&mut self, header: &Arc<PlotHeader>) {
        // A probe such as `v(a)/k` holds the value that `k` had when it was read.
        let mut probes = self.simulation.circuit().netlist().commands.prints.iter().flat_map(|print| &print.probes);
        let may_differ = self.shows_probes && probes.any(|probe| probe.quantity().is_err());
        let stepped = may_differ.then(|| self.simulation.stepped(&header.step).ok()).flatten();
        let netlist = stepped.as_ref().unwrap_or(self.simulation).circuit().netlist();
        if self.shows_probes {
            unprintable(header, netlist).iter().for_each(|warning| self.report(warning));
        }
        self.progress.begin(&plot_heading(header));
        self.each(|writer| writer.begin(header, netlist));
    }

    fn row(&mut self, row: Row<'_>) {
        self.each(|writer| writer.row(row));
    }

    fn end(&mut self, completion: Completion) {
        self.progress.clear();
        self.each(|writer| writer.end(completion));
    }

    fn event(&mut self, event: Event) {
        match &event {
            Event::Diagnostic(diagnostic) => self.report(diagnostic),
            Event::Progress(share) => {
                self.progress.advance(*share);
                self.each(|writer| writer.flush());
            }
            _ => self.outputs.iter_mut().for_each(|output| output.writer.event(&event)),
        }
    }
}
