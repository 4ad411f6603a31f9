//! A run on a thread of its own, whose analyses' plots are read on demand. The thread waits whenever it is a little ahead.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread::Scope;
use std::time::Duration;

use super::RunDeck;
use crate::analysis::parallel_steps::{QueueSink, SinkMessage};
use crate::analysis::{Cancel, Completion, Measurement, PlotHeader, RunEvent, Simulation};
use crate::netlist::Diagnostic;

/// The number of messages by which the run may be ahead of its reader.
const QUEUE_LENGTH: usize = 64;
/// While waiting for the run, the caller's cancel flag is polled this often.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// What a run gives besides its plots.
#[derive(Default)]
pub(super) struct RunOutcome {
    pub measurements: Vec<Measurement>,
    /// Whether every analysis reached its end.
    pub is_complete: bool,
    /// Its first error.
    pub error: Option<Diagnostic>,
}

pub(super) struct RunFeed {
    queue: Receiver<SinkMessage>,
    /// The caller's flag. Once it is raised, the feed gives nothing more.
    cancel: Cancel,
    /// The run's own flag, raised when the feed is dropped.
    stop: Cancel,
    /// A plot that has been announced and not yet opened.
    upcoming: Option<Arc<PlotHeader>>,
    /// The numbers in a row of the open plot. A complex value takes two.
    width: usize,
    /// Rows of the open plot, of which the first `read` numbers have been given out.
    batch: Vec<f64>,
    read: usize,
    /// None while a plot is open.
    completion: Option<Completion>,
    outcome: RunOutcome,
}

impl RunFeed {
    pub fn start<'a>(
        scope: &'a Scope<'a, '_>,
        simulation: &'a Simulation,
        run: &'a RunDeck<'_>,
        cancel: &Cancel,
    ) -> Self {
        let ((sender, queue), stop) = (sync_channel(QUEUE_LENGTH), Cancel::default());
        let own_stop = stop.clone();
        scope.spawn(move || {
            let mut sink = QueueSink::new(sender, false);
            let completion = run(simulation, &mut sink, &own_stop);
            sink.send(SinkMessage::RunEnded(completion));
        });
        Self {
            queue,
            cancel: cancel.clone(),
            stop,
            upcoming: None,
            width: 1,
            batch: Vec::new(),
            read: 0,
            completion: Some(Completion::Complete),
            outcome: RunOutcome::default(),
        }
    }

    /// Takes in one message. False if there will be no more.
    fn receive(&mut self) -> bool {
        let message = loop {
            match self.queue.recv_timeout(POLL_INTERVAL) {
                Ok(message) if !self.cancel.is_raised() => break message,
                Err(RecvTimeoutError::Timeout) if !self.cancel.is_raised() => {}
                _ => {
                    self.completion.get_or_insert(Completion::Cancelled);
                    return false;
                }
            }
        };
        match message {
            SinkMessage::Begin(header) => self.upcoming = Some(header).filter(|header| header.origin.is_analysis()),
            SinkMessage::Rows(mut rows) => {
                rows.real.extend(rows.complex.iter().flat_map(|value| [value.re, value.im]));
                (self.batch, self.read) = (rows.real, 0);
            }
            SinkMessage::End(completion) => self.completion = Some(completion),
            SinkMessage::Event(RunEvent::Measurement(measurement)) => self.outcome.measurements.push(measurement),
            SinkMessage::Event(RunEvent::Diagnostic(error)) if error.is_error() => {
                self.outcome.error.get_or_insert(error);
            }
            SinkMessage::RunEnded(completion) => self.outcome.is_complete = completion == Completion::Complete,
            SinkMessage::Event(_) => {}
        }
        true
    }

    /// Skips the rest of the open plot, and gives the header of the next without opening it.
    pub fn upcoming(&mut self) -> Option<Arc<PlotHeader>> {
        while self.upcoming.is_none() && self.receive() {}
        self.upcoming.clone()
    }

    pub fn open_plot(&mut self) -> Option<Arc<PlotHeader>> {
        let header = self.upcoming()?;
        self.width = header.columns.len().max(1) * if header.complex { 2 } else { 1 };
        (self.upcoming, self.completion, self.read) = (None, None, self.batch.len());
        Some(header)
    }

    /// The next row of the open plot.
    pub fn row(&mut self) -> Option<&[f64]> {
        while self.read >= self.batch.len() {
            if self.completion.is_some() || !self.receive() {
                return None;
            }
        }
        self.read += self.width;
        self.batch.get(self.read - self.width..self.read)
    }

    /// Skips the rest of the open plot, and says how it ended.
    pub fn close_plot(&mut self) -> Completion {
        while self.completion.is_none() && self.receive() {}
        self.completion.unwrap_or(Completion::Cancelled)
    }

    /// Waits for the end of the run.
    pub fn finish(mut self) -> RunOutcome {
        while self.receive() {}
        std::mem::take(&mut self.outcome)
    }
}

impl Drop for RunFeed {
    fn drop(&mut self) {
        self.stop.raise();
    }
}
