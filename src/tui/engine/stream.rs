//! Carries a run's results to the screen in batches, within a bound on their memory.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::analysis::{Cancel, Completion, Data, Event, Plot, PlotHeader, Row, Sink, StepRecord};
use crate::circuit::wanted;
use crate::netlist::{Diagnostic, Netlist, Quantity};
use crate::tui::snapshot::Results;

pub const RESULT_BYTES: usize = 256 << 20;
const BATCH_TIME: Duration = Duration::from_millis(40);
/// What a column costs before it has any rows.
const COLUMN_BYTES: usize = 64;
const FEWEST_COLUMNS: usize = 8;
const MOST_STEP_RECORDS: usize = 2_000_000;

pub enum Change {
    Begin(Arc<PlotHeader>),
    Rows(Vec<Data>),
    /// Only these of the last plot's columns stay, in rising order.
    Narrow(Arc<PlotHeader>, Vec<usize>),
    End(Completion),
    Steps(Vec<StepRecord>),
    Event(Event),
    Finished(Completion, Duration),
}

impl Change {
    pub fn apply(self, results: &mut Results) {
        let plot = results.plots.last_mut();
        match (self, plot) {
            (Self::Begin(header), _) => {
                results.plots.push(Arc::new(Plot::new(&header)));
                results.steps.push(Vec::new());
                results.progress = 0.0;
            }
            (Self::Rows(rows), Some(plot)) => Arc::make_mut(plot).data.iter_mut().zip(rows).for_each(append),
            (Self::Narrow(header, kept), Some(plot)) => {
                let plot = Arc::make_mut(plot);
                results.left_out += plot.data.len() - kept.len();
                let take = |&column: &usize| std::mem::replace(&mut plot.data[column], Data::Real(Vec::new()));
                plot.data = kept.iter().map(take).collect();
                plot.header = header;
            }
            (Self::End(completion), Some(plot)) => Arc::make_mut(plot).completion = Some(completion),
            (Self::Steps(steps), _) if let Some(records) = results.steps.last_mut() => records.extend(steps),
            (Self::Event(Event::Progress(share)), _) => results.progress = share,
            (Self::Event(Event::Measurement(measurement)), _) => results.measurements.push(measurement),
            (Self::Event(Event::Diagnostic(diagnostic)), _) => results.diagnostics.push(diagnostic),
            (Self::Finished(completion, _), _) => results.completion = Some(completion),
            _ => {}
        }
    }
}

fn append((column, more): (&mut Data, Data)) {
    match (column, more) {
        (Data::Real(values), Data::Real(more)) => values.extend(more),
        (Data::Complex(values), Data::Complex(more)) => values.extend(more),
        _ => unreachable!("a plot is real or complex throughout"),
    }
}

/// The columns that the deck's commands ask for, which are the last to be dropped.
pub fn wanted_columns(netlist: &Netlist) -> HashSet<String> {
    let names = |quantity| match quantity {
        Quantity::Voltage(plus, minus) => [plus, minus].map(|node| format!("v({})", netlist.node_name(node))).to_vec(),
        Quantity::Current(element, 0) => vec![format!("i({})", netlist.element_name(element))],
        Quantity::Current(element, later) => vec![format!("i({}:{})", netlist.element_name(element), later + 1)],
    };
    wanted::quantities(&netlist.commands).into_iter().flat_map(names).collect()
}

/// The plot being written.
struct Open {
    /// The rows not yet sent.
    unsent: Plot,
    /// For each of its columns, the engine's.
    sources: Vec<usize>,
    rows: usize,
}

impl Open {
    fn bytes(&self) -> usize {
        self.sources.len() * (COLUMN_BYTES + self.rows * if self.unsent.header.complex { 16 } else { 8 })
    }
}

/// A plot may take three quarters of the room that earlier ones left. Past that it loses half of its columns, and
/// once it has too few to lose and no room is left, the run is stopped.
pub struct Stream<F> {
    send: F,
    cancel: Cancel,
    wanted: HashSet<String>,
    room: usize,
    open: Option<Open>,
    batch: Vec<Change>,
    steps: Vec<StepRecord>,
    step_records: usize,
    started: Instant,
    sent: Instant,
}

impl<F: FnMut(Vec<Change>)> Stream<F> {
    pub fn new(room: usize, wanted: HashSet<String>, cancel: Cancel, send: F) -> Self {
        let (started, batch, steps) = (Instant::now(), Vec::new(), Vec::new());
        Self { send, cancel, wanted, room, open: None, batch, steps, step_records: 0, started, sent: started }
    }

    pub fn finish(mut self, completion: Completion) {
        self.push(Change::Finished(completion, self.started.elapsed()));
        (self.send)(self.batch);
    }

    /// Moves what has gathered into the batch, so that what follows stays in order.
    fn gather(&mut self) {
        if let Some(open) = self.open.as_mut().filter(|open| open.unsent.rows() > 0) {
            let empty = Plot::new(&open.unsent.header);
            self.batch.push(Change::Rows(std::mem::replace(&mut open.unsent, empty).data));
        }
        if !self.steps.is_empty() {
            self.batch.push(Change::Steps(std::mem::take(&mut self.steps)));
        }
    }

    fn push(&mut self, change: Change) {
        self.gather();
        self.batch.push(change);
    }

    fn send_if_due(&mut self) {
        if self.sent.elapsed() >= BATCH_TIME {
            self.gather();
            (self.send)(std::mem::take(&mut self.batch));
            self.sent = Instant::now();
        }
    }

    fn narrow(&mut self) {
        self.gather();
        let Some(open) = &mut self.open else { return };
        let header = &open.unsent.header;
        let mut kept: Vec<usize> = (0..header.columns.len()).collect();
        kept.sort_by_cached_key(|&column| {
            let name = &header.columns[column].name;
            (column > 0, !self.wanted.contains(name), name.contains('#'))
        });
        kept.truncate((kept.len() / 2).max(FEWEST_COLUMNS));
        kept.sort_unstable();
        let columns = kept.iter().map(|&column| header.columns[column].clone()).collect();
        let header = Arc::new(PlotHeader { columns, ..PlotHeader::clone(header) });
        open.sources = kept.iter().map(|&column| open.sources[column]).collect();
        open.unsent = Plot::new(&header);
        self.batch.push(Change::Narrow(header, kept));
    }

    fn keep_within_bounds(&mut self) {
        let (bytes, columns) = self.open.as_ref().map_or((0, 0), |open| (open.bytes(), open.sources.len()));
        if columns > FEWEST_COLUMNS && bytes > self.room / 4 * 3 {
            self.narrow();
        } else if bytes > self.room && !self.cancel.is_raised() {
            let full = Diagnostic::error("the run was stopped, because its results fill the workbench's memory");
            self.push(Change::Event(Event::Diagnostic(full.hint("`cirtui run -r FILE` streams them to disk"))));
            self.cancel.raise();
        }
    }
}

impl<F: FnMut(Vec<Change>)> Sink for Stream<F> {
    fn begin(&mut self, header: &Arc<PlotHeader>) {
        self.push(Change::Begin(Arc::clone(header)));
        self.open = Some(Open { unsent: Plot::new(header), sources: (0..header.columns.len()).collect(), rows: 0 });
    }

    fn row(&mut self, row: Row<'_>) {
        let Some(open) = &mut self.open else { return };
        for (column, &source) in open.unsent.data.iter_mut().zip(&open.sources) {
            let value = match row {
                Row::Real(row) => row[source].into(),
                Row::Complex(row) => row[source],
            };
            match column {
                Data::Real(values) => values.push(value.re),
                Data::Complex(values) => values.push(value),
            }
        }
        open.rows += 1;
        self.keep_within_bounds();
        self.send_if_due();
    }

    fn end(&mut self, completion: Completion) {
        self.push(Change::End(completion));
        self.room = self.room.saturating_sub(self.open.take().map_or(0, |open| open.bytes()));
        self.send_if_due();
    }

    fn event(&mut self, event: Event) {
        match event {
            Event::Step(_) if self.step_records >= MOST_STEP_RECORDS => {}
            Event::Step(record) => {
                self.steps.push(record);
                self.step_records += 1;
                if self.step_records == MOST_STEP_RECORDS {
                    self.event(Event::Note(format!("only the first {MOST_STEP_RECORDS} steps are recorded")));
                }
            }
            _ => self.batch.push(Change::Event(event)),
        }
        self.send_if_due();
    }

    fn wants_steps(&self) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::{Column, VectorType};
    use crate::netlist::AnalysisKind;

    /// Streams 64 columns, in which the value of row `r` and column `c` is `100 r + c`.
    fn stream(rows: usize, room: usize) -> (Results, Cancel) {
        let header = PlotHeader {
            analysis: AnalysisKind::Transient,
            name: String::new(),
            complex: false,
            has_axis: true,
            logarithmic: false,
            columns: (0..64).map(|c| Column { name: format!("v({c})"), kind: VectorType::Voltage }).collect(),
            curve_length: None,
            step: Vec::new(),
        };
        let (mut results, cancel) = (Results::default(), Cancel::default());
        let apply = |batch: Vec<Change>| batch.into_iter().for_each(|change| change.apply(&mut results));
        let mut stream = Stream::new(room, ["v(63)".to_owned()].into(), cancel.clone(), apply);
        stream.begin(&Arc::new(header));
        (0..rows).for_each(|r| stream.row(Row::Real(&(0..64).map(|c| (100 * r + c) as f64).collect::<Vec<_>>())));
        stream.end(Completion::Complete);
        stream.finish(Completion::Complete);
        (results, cancel)
    }

    #[test]
    fn a_large_plot_keeps_every_row_of_the_columns_that_are_asked_for() {
        let (results, cancel) = stream(1000, 200_000);
        let plot = &results.plots[0];
        assert_eq!((plot.data.len(), results.left_out, cancel.is_raised()), (16, 48, false));
        for c in [0, 14, 63] {
            let expected = Data::Real((0..1000).map(|r| (100 * r + c) as f64).collect());
            assert_eq!(plot.vector(&format!("v({c})")), Some(&expected));
        }
    }

    #[test]
    fn a_run_that_cannot_fit_is_stopped_and_says_so() {
        let (results, cancel) = stream(1000, 20_000);
        assert!(cancel.is_raised());
        assert_eq!(results.diagnostics.len(), 1);
    }
}
