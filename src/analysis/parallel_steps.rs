//! `.step` runs on several threads, delivered to the sink as if they had run one after another.
//!
//! Thread `t` of `n` takes runs `t`, `t + n`, ... and sends what they give through a bounded queue. A thread that is
//! ahead waits for its turn, so memory does not grow with the length of a run.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use num_complex::Complex64;

use super::{Cancel, Completion, Event, PlotHeader, Row, Simulation, Sink};

/// Rows travel in blocks of about this many values, and a thread may be this many messages ahead.
const BLOCK: usize = 4096;
const QUEUE: usize = 2048;

enum Message {
    Begin(Arc<PlotHeader>),
    Rows(Block),
    End(Completion),
    Event(Event),
    RunEnded(Completion),
}

/// Rows end to end. One of the two is empty.
#[derive(Default)]
struct Block {
    real: Vec<f64>,
    complex: Vec<Complex64>,
}

struct Forwarder {
    queue: SyncSender<Message>,
    block: Block,
    wants_steps: bool,
}

impl Forwarder {
    /// The receiver only goes away once the run is cancelled, which the analysis sees for itself.
    fn flush(&mut self) {
        if !(self.block.real.is_empty() && self.block.complex.is_empty()) {
            let _ = self.queue.send(Message::Rows(std::mem::take(&mut self.block)));
        }
    }

    fn send(&mut self, message: Message) {
        self.flush();
        let _ = self.queue.send(message);
    }
}

impl Sink for Forwarder {
    fn begin(&mut self, header: &Arc<PlotHeader>) {
        self.send(Message::Begin(Arc::clone(header)));
    }

    fn row(&mut self, row: Row<'_>) {
        match row {
            Row::Real(values) => self.block.real.extend_from_slice(values),
            Row::Complex(values) => self.block.complex.extend_from_slice(values),
        }
        if self.block.real.len() + self.block.complex.len() >= BLOCK {
            self.flush();
        }
    }

    fn end(&mut self, completion: Completion) {
        self.send(Message::End(completion));
    }

    fn event(&mut self, event: Event) {
        self.send(Message::Event(event));
    }

    fn wants_steps(&self) -> bool {
        self.wants_steps
    }
}

/// Passes one run on to the sink. None if its thread ended without it.
fn deliver(queue: &Receiver<Message>, sink: &mut dyn Sink) -> Option<Completion> {
    let mut width = 1;
    loop {
        match queue.recv().ok()? {
            Message::Begin(header) => {
                width = header.columns.len().max(1);
                sink.begin(&header);
            }
            Message::Rows(block) => {
                block.real.chunks(width).for_each(|row| sink.row(Row::Real(row)));
                block.complex.chunks(width).for_each(|row| sink.row(Row::Complex(row)));
            }
            Message::End(completion) => sink.end(completion),
            Message::Event(event) => sink.event(event),
            Message::RunEnded(completion) => return Some(completion),
        }
    }
}

/// Runs the steps from number `first` on.
pub fn run(simulation: &Simulation, first: usize, threads: usize, sink: &mut dyn Sink, cancel: &Cancel) -> Completion {
    let wants_steps = sink.wants_steps();
    std::thread::scope(|scope| {
        let start_thread = |thread| {
            let (queue, receiver) = sync_channel(QUEUE);
            scope.spawn(move || {
                let mut forwarder = Forwarder { queue, block: Block::default(), wants_steps };
                for step in simulation.steps().skip(first + thread).step_by(threads).take_while(|_| !cancel.is_raised())
                {
                    let completion = simulation.run_step(&step, &mut forwarder, cancel);
                    forwarder.send(Message::RunEnded(completion));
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
