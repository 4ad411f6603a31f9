//! Carries a run's results to the screen in batches, within a bound on their memory.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::analysis::{Cancel, Completion, Data, Event, Plot, PlotHeader, Row, Sink, StepRecord, column_name};
use crate::circuit::wanted;
use crate::netlist::{AnalysisKind, Diagnostic, Netlist, NodeId, Quantity};
use crate::tui::snapshot::Results;

pub const RESULT_BYTES: usize = 256 << 20;
const BATCH_TIME: Duration = Duration::from_millis(40);
/// What a column costs before it has any rows.
const COLUMN_BYTES: usize = 64;
const FEWEST_COLUMNS: usize = 8;
/// Of a sweep over the circuit's own vectors. Taking in more would keep the screen from its keys, and a chart can ask
/// for any that it lacks.
const MOST_COLUMNS: usize = 2048;
const MOST_STEP_RECORDS: usize = 2_000_000;

pub enum Change {
    Begin(Arc<PlotHeader>),
    Rows(Vec<Data>),
    /// Only these of the last plot's columns stay, in rising order.
    Narrow(Arc<PlotHeader>, Vec<usize>),
    /// The last plot lacks this many more of the engine's columns.
    LeftOut(usize),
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
            (Self::Rows(rows), Some(plot)) => append_rows(Arc::make_mut(plot), rows),
            (Self::Narrow(header, kept), Some(plot)) => {
                let plot = Arc::make_mut(plot);
                let take = |&column: &usize| std::mem::replace(&mut plot.data[column], Data::Real(Vec::new()));
                plot.data = kept.iter().map(take).collect();
                plot.header = header;
            }
            (Self::LeftOut(columns), _) => results.left_out += columns,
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

/// Columns grow by different amounts, so that no one batch has to move them all.
fn append<T>(values: &mut Vec<T>, more: Vec<T>, column: usize) {
    if values.capacity() - values.len() < more.len() {
        values.reserve_exact(more.len() + values.len() * (16 + column % 32) / 64);
    }
    values.extend(more);
}

fn append_rows(plot: &mut Plot, rows: Vec<Data>) {
    if plot.rows() == 0 {
        plot.data = rows;
        return;
    }
    for (column, pair) in plot.data.iter_mut().zip(rows).enumerate() {
        match pair {
            (Data::Real(values), Data::Real(more)) => append(values, more, column),
            (Data::Complex(values), Data::Complex(more)) => append(values, more, column),
            _ => unreachable!("a plot is real or complex throughout"),
        }
    }
}

/// The columns that the deck's commands ask for, which are the last to be dropped.
pub fn wanted_columns(netlist: &Netlist) -> HashSet<String> {
    let columns = |quantity| match quantity {
        Quantity::Voltage(plus, minus) => [plus, minus].map(|node| Quantity::Voltage(node, NodeId::GROUND)),
        current => [current; 2],
    };
    wanted::quantities(&netlist.commands).into_iter().flat_map(columns).map(|one| column_name(one, netlist)).collect()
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

    /// The `count` columns that matter most, in rising order, and a header with only those.
    fn choose(&self, header: &PlotHeader, count: usize) -> (Arc<PlotHeader>, Vec<usize>) {
        let mut kept: Vec<usize> = (0..header.columns.len()).collect();
        kept.sort_by_cached_key(|&column| {
            let name = &header.columns[column].name;
            (column > 0, !self.wanted.contains(name), name.contains('#'))
        });
        kept.truncate(count);
        kept.sort_unstable();
        let columns = kept.iter().map(|&column| header.columns[column].clone()).collect();
        (Arc::new(PlotHeader { columns, ..header.clone() }), kept)
    }

    fn halve(&mut self) {
        self.gather();
        let Some(open) = self.open.take() else { return };
        let (header, kept) = self.choose(&open.unsent.header, (open.sources.len() / 2).max(FEWEST_COLUMNS));
        let (sources, lost) =
            (kept.iter().map(|&column| open.sources[column]).collect(), open.sources.len() - kept.len());
        self.open = Some(Open { unsent: Plot::new(&header), sources, ..open });
        self.batch.extend([Change::Narrow(header, kept), Change::LeftOut(lost)]);
    }

    fn keep_within_bounds(&mut self) {
        let (bytes, columns) = self.open.as_ref().map_or((0, 0), |open| (open.bytes(), open.sources.len()));
        if columns > FEWEST_COLUMNS && bytes > self.room / 4 * 3 {
            self.halve();
        } else if bytes > self.room && !self.cancel.is_raised() {
            let full = Diagnostic::error("the run was stopped, because its results fill the workbench's memory");
            self.push(Change::Event(Event::Diagnostic(full.hint("`cirtui run -r FILE` streams them to disk"))));
            self.cancel.raise();
        }
    }
}

impl<F: FnMut(Vec<Change>)> Sink for Stream<F> {
    fn begin(&mut self, header: &Arc<PlotHeader>) {
        let all = header.columns.len();
        let is_sweep = matches!(header.analysis, AnalysisKind::Dc | AnalysisKind::Transient | AnalysisKind::Ac);
        let (header, sources) = match is_sweep && all > MOST_COLUMNS {
            true => self.choose(header, MOST_COLUMNS),
            false => (Arc::clone(header), (0..all).collect()),
        };
        self.push(Change::Begin(Arc::clone(&header)));
        self.batch.extend((sources.len() < all).then(|| Change::LeftOut(all - sources.len())));
        self.open = Some(Open { unsent: Plot::new(&header), sources, rows: 0 });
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

    /// Streams a plot in which the value of row `r` and column `c` is `100 r + c`.
    fn stream(rows: usize, columns: usize, room: usize) -> (Results, Cancel) {
        let header = PlotHeader {
            analysis: AnalysisKind::Transient,
            name: String::new(),
            complex: false,
            has_axis: true,
            logarithmic: false,
            columns: (0..columns).map(|c| Column { name: format!("v({c})"), kind: VectorType::Voltage }).collect(),
            curve_length: None,
            step: Vec::new(),
        };
        let (mut results, cancel) = (Results::default(), Cancel::default());
        let apply = |batch: Vec<Change>| batch.into_iter().for_each(|change| change.apply(&mut results));
        let mut stream = Stream::new(room, [format!("v({})", columns - 1)].into(), cancel.clone(), apply);
        stream.begin(&Arc::new(header));
        (0..rows).for_each(|r| stream.row(Row::Real(&(0..columns).map(|c| (100 * r + c) as f64).collect::<Vec<_>>())));
        stream.end(Completion::Complete);
        stream.finish(Completion::Complete);
        (results, cancel)
    }

    #[test]
    fn a_large_plot_keeps_every_row_of_the_columns_that_are_asked_for() {
        let (results, cancel) = stream(1000, 64, 200_000);
        let plot = &results.plots[0];
        assert_eq!((plot.data.len(), results.left_out, cancel.is_raised()), (16, 48, false));
        for c in [0, 14, 63] {
            let expected = Data::Real((0..1000).map(|r| (100 * r + c) as f64).collect());
            assert_eq!(plot.vector(&format!("v({c})")), Some(&expected));
        }
    }

    #[test]
    fn a_wide_sweep_is_narrowed_from_the_start() {
        let (results, _) = stream(2, 3000, RESULT_BYTES);
        assert_eq!((results.plots[0].data.len(), results.left_out), (2048, 952));
        assert_eq!(results.plots[0].vector("v(2999)"), Some(&Data::Real(vec![2999.0, 3099.0])));
    }

    #[test]
    fn a_run_that_cannot_fit_is_stopped_and_says_so() {
        let (results, cancel) = stream(1000, 64, 20_000);
        assert!(cancel.is_raised());
        assert_eq!(results.diagnostics.len(), 1);
    }
}
