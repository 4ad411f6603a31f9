//! Runs the steps of a `.step` on several threads, and delivers them to the sink as if they had run one after another.
//!
//! Thread `t` of `n` takes runs `t`, `t + n`, ... and sends their output through a bounded queue. A thread that is
//! ahead blocks until its turn, so memory does not grow with the length of a run.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use num_complex::Complex64;

use super::{Cancel, Completion, PlotHeader, PlotRow, RunEvent, Simulation, Sink};

/// Rows are sent in batches of about this many values.
const BATCH_VALUES: usize = 4096;
/// The number of messages by which a thread may be ahead of the sink.
const QUEUE_LENGTH: usize = 2048;

/// A call of a [`Sink`] method, on its way from a worker thread to the real sink.
pub(super) enum SinkMessage {
    Begin(Arc<PlotHeader>),
    Rows(RowBatch),
    End(Completion),
    Event(RunEvent),
    /// Every analysis of one `.step` run has ended.
    RunEnded(Completion),
}

/// The values of several rows, concatenated. A plot is real or complex, so one of the two lists is empty.
#[derive(Default)]
pub(super) struct RowBatch {
    pub real: Vec<f64>,
    pub complex: Vec<Complex64>,
}

/// A worker thread's sink, which queues everything that it receives.
pub(super) struct QueueSink {
    queue: SyncSender<SinkMessage>,
    batch: RowBatch,
    wants_steps: bool,
}

impl QueueSink {
    pub fn new(queue: SyncSender<SinkMessage>, wants_steps: bool) -> Self {
        Self { queue, batch: RowBatch::default(), wants_steps }
    }

    /// Sends the rows gathered so far. A failed send is ignored: the receiver is dropped only after a cancel, which the
    /// analysis notices by itself.
    fn flush(&mut self) {
        if !(self.batch.real.is_empty() && self.batch.complex.is_empty()) {
            let _ = self.queue.send(SinkMessage::Rows(std::mem::take(&mut self.batch)));
        }
    }

    pub fn send(&mut self, message: SinkMessage) {
        self.flush();
        let _ = self.queue.send(message);
    }
}

impl Sink for QueueSink {
    fn begin(&mut self, header: &Arc<PlotHeader>) {
        self.send(SinkMessage::Begin(Arc::clone(header)));
    }

    fn row(&mut self, row: PlotRow<'_>) {
        match row {
            PlotRow::Real(values) => self.batch.real.extend_from_slice(values),
            PlotRow::Complex(values) => self.batch.complex.extend_from_slice(values),
        }
        if self.batch.real.len() + self.batch.complex.len() >= BATCH_VALUES {
            self.flush();
        }
    }

    fn end(&mut self, completion: Completion) {
        self.send(SinkMessage::End(completion));
    }

    fn event(&mut self, event: RunEvent) {
        self.send(SinkMessage::Event(event));
    }

    fn wants_steps(&self) -> bool {
        self.wants_steps
    }
}

/// Replays the messages of one `.step` run into the sink. None if its thread stopped before finishing it.
fn deliver(queue: &Receiver<SinkMessage>, sink: &mut dyn Sink) -> Option<Completion> {
    let mut width = 1;
    loop {
        match queue.recv().ok()? {
            SinkMessage::Begin(header) => {
                width = header.columns.len().max(1);
                sink.begin(&header);
            }
            SinkMessage::Rows(batch) => {
                batch.real.chunks(width).for_each(|row| sink.row(PlotRow::Real(row)));
                batch.complex.chunks(width).for_each(|row| sink.row(PlotRow::Complex(row)));
            }
            SinkMessage::End(completion) => sink.end(completion),
            SinkMessage::Event(event) => sink.event(event),
            SinkMessage::RunEnded(completion) => return Some(completion),
        }
    }
}

/// Runs the steps from number `first` on.
pub fn run(simulation: &Simulation, first: usize, threads: usize, sink: &mut dyn Sink, cancel: &Cancel) -> Completion {
    let wants_steps = sink.wants_steps();
    std::thread::scope(|scope| {
        let start_thread = |thread| {
            let (queue, receiver) = sync_channel(QUEUE_LENGTH);
            scope.spawn(move || {
                let mut queue_sink = QueueSink::new(queue, wants_steps);
                for step in simulation.steps().skip(first + thread).step_by(threads).take_while(|_| !cancel.is_raised())
                {
                    let completion = simulation.run_step(&step, &mut queue_sink, cancel);
                    queue_sink.send(SinkMessage::RunEnded(completion));
                }
            });
            receiver
        };
        let queues: Vec<_> = (0..threads).map(start_thread).collect();
        let mut whole = Completion::Complete;
        for queue in queues.iter().cycle().take(simulation.steps().len() - first) {
            whole = whole.and(deliver(queue, sink).unwrap_or(Completion::Cancelled));
            if whole == Completion::Cancelled {
                break;
            }
        }
        whole
    })
}
