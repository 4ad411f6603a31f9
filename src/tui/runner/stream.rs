//! Sends a run's results from the worker to the UI thread in batches, and bounds the memory that they take.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::analysis::{
    Cancel, Completion, Plot, PlotHeader, PlotRow, RunEvent, Sink, StepRecord, VectorData, column_name,
};
use crate::circuit::wanted;
use crate::netlist::{AnalysisKind, Diagnostic, Netlist, NodeId, Quantity};
use crate::output::SlowRunWatch;
use crate::tui::snapshot::WorkbenchResults;

/// The memory allowed for all plots of one run.
pub const RESULT_BYTES: usize = 256 << 20;
/// The least time between two batches.
const BATCH_TIME: Duration = Duration::from_millis(40);
/// The fixed memory cost of a column, apart from its values.
const COLUMN_BYTES: usize = 64;
/// A plot is never narrowed to fewer columns than this.
const FEWEST_COLUMNS: usize = 8;
/// The most columns kept of a DC, transient or AC sweep. Appending to more would make the UI slow to answer keys, and a
/// chart can probe any vector that is missing.
const MOST_COLUMNS: usize = 2048;
const MOST_STEP_RECORDS: usize = 2_000_000;
/// The log says why a transient is slow if it has more than this to go.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

/// One change to the snapshot's results.
pub enum ResultUpdate {
    /// Starts a plot.
    Begin(Arc<PlotHeader>),
    /// Rows to append to the last plot, column by column.
    Rows(Vec<VectorData>),
    /// Gives the last plot a new header, and keeps only its columns with these ascending indices.
    Narrow(Arc<PlotHeader>, Vec<usize>),
    /// This many more columns have been left out of the last plot.
    LeftOut(usize),
    /// Ends the last plot.
    End(Completion),
    Steps(Vec<StepRecord>),
    Event(RunEvent),
    /// The time that a transient has reached, and how long it has still to go.
    Pace(f64, Option<Duration>),
    /// What would make a slow run quicker.
    Remedy(String),
    /// Ends the run, which took this long.
    Finished(Completion, Duration),
}

impl ResultUpdate {
    pub fn apply(self, results: &mut WorkbenchResults) {
        let plot = results.plots.last_mut();
        match (self, plot) {
            (Self::Begin(header), _) => {
                results.plots.push(Arc::new(Plot::new(&header)));
                results.steps.push(Vec::new());
                (results.progress, results.pace) = (0.0, None);
            }
            (Self::Rows(rows), Some(plot)) => append_rows(Arc::make_mut(plot), rows),
            (Self::Narrow(header, kept), Some(plot)) => {
                let plot = Arc::make_mut(plot);
                let take = |&column: &usize| std::mem::replace(&mut plot.data[column], VectorData::Real(Vec::new()));
                plot.data = kept.iter().map(take).collect();
                plot.header = header;
            }
            (Self::LeftOut(columns), _) => results.left_out += columns,
            (Self::End(completion), Some(plot)) => Arc::make_mut(plot).completion = Some(completion),
            (Self::Steps(steps), _) if let Some(records) = results.steps.last_mut() => records.extend(steps),
            (Self::Event(RunEvent::Progress(share)), _) => results.progress = share,
            (Self::Remedy(remedy), _) => results.remedy = Some(remedy),
            (Self::Pace(time, left), _) => results.pace = Some((time, left)),
            (Self::Event(RunEvent::Measurement(measurement)), _) => results.measurements.push(measurement),
            (Self::Event(RunEvent::Diagnostic(diagnostic)), _) => results.diagnostics.push(diagnostic),
            (Self::Event(RunEvent::Scripted(run)), _) => results.scripted.push(run),
            (Self::Finished(completion, _), _) => results.completion = Some(completion),
            _ => {}
        }
    }
}

/// Appends to a column. The growth factor varies with the column's index, from 1.25 to 1.73, so that the columns do not
/// all reallocate in the same batch and stall a frame.
fn append<T>(values: &mut Vec<T>, more: Vec<T>, column: usize) {
    if values.capacity() - values.len() < more.len() {
        values.reserve_exact(more.len() + values.len() * (16 + column % 32) / 64);
    }
    values.extend(more);
}

fn append_rows(plot: &mut Plot, rows: Vec<VectorData>) {
    if plot.rows() == 0 {
        plot.data = rows;
        return;
    }
    for (column, pair) in plot.data.iter_mut().zip(rows).enumerate() {
        match pair {
            (VectorData::Real(values), VectorData::Real(more)) => append(values, more, column),
            (VectorData::Complex(values), VectorData::Complex(more)) => append(values, more, column),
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
    let solved = wanted::quantities(&netlist.commands).into_iter().flat_map(columns);
    let of_devices = wanted::device_vectors(&netlist.commands).map(str::to_owned);
    solved.map(|one| column_name(one, netlist)).chain(of_devices).collect()
}

/// The plot being written.
struct StreamedPlot {
    /// The rows not yet sent.
    unsent: Plot,
    /// For each column kept, its index in the rows that the analysis writes.
    sources: Vec<usize>,
    /// The number of rows so far, sent or not.
    rows: usize,
}

impl StreamedPlot {
    fn bytes(&self) -> usize {
        self.sources.len() * (COLUMN_BYTES + self.rows * if self.unsent.header.complex { 16 } else { 8 })
    }
}

/// The [`Sink`] of a run in the workbench.
///
/// A plot may use three quarters of the memory that earlier plots left. Each time that it passes that, half of its
/// columns are dropped. If it is down to [`FEWEST_COLUMNS`] and fills all the memory, the run is cancelled.
pub struct ResultStream<F> {
    /// Delivers a batch to the UI thread.
    send: F,
    cancel: Cancel,
    /// The names of the columns to drop last.
    wanted: HashSet<String>,
    /// The memory that finished plots have left.
    free_bytes: usize,
    open: Option<StreamedPlot>,
    /// The updates not yet sent.
    batch: Vec<ResultUpdate>,
    /// The step records not yet in `batch`.
    steps: Vec<StepRecord>,
    /// The number of step records in the whole run.
    step_records: usize,
    slow_run: SlowRunWatch,
    started: Instant,
    last_sent: Instant,
}

impl<F: FnMut(Vec<ResultUpdate>)> ResultStream<F> {
    pub fn new(free_bytes: usize, wanted: HashSet<String>, cancel: Cancel, send: F) -> Self {
        let (started, batch, steps) = (Instant::now(), Vec::new(), Vec::new());
        Self {
            send,
            cancel,
            wanted,
            free_bytes,
            open: None,
            batch,
            steps,
            step_records: 0,
            slow_run: SlowRunWatch::new(LONGEST_WAIT),
            started,
            last_sent: started,
        }
    }

    pub fn finish(mut self, completion: Completion) {
        self.push(ResultUpdate::Finished(completion, self.started.elapsed()));
        (self.send)(self.batch);
    }

    /// Moves the pending rows and step records into the batch, so that they precede whatever is pushed next.
    fn batch_pending(&mut self) {
        if let Some(open) = self.open.as_mut().filter(|open| open.unsent.rows() > 0) {
            let empty = Plot::new(&open.unsent.header);
            self.batch.push(ResultUpdate::Rows(std::mem::replace(&mut open.unsent, empty).data));
        }
        if !self.steps.is_empty() {
            self.batch.push(ResultUpdate::Steps(std::mem::take(&mut self.steps)));
        }
    }

    fn push(&mut self, change: ResultUpdate) {
        self.batch_pending();
        self.batch.push(change);
    }

    fn send_if_due(&mut self) {
        if self.last_sent.elapsed() >= BATCH_TIME {
            self.batch_pending();
            (self.send)(std::mem::take(&mut self.batch));
            self.last_sent = Instant::now();
        }
    }

    /// Chooses `count` columns to keep: the axis first, then the wanted ones, then those without `#` in their names.
    /// Returns a header for them, and their indices in ascending order.
    fn choose_columns(&self, header: &PlotHeader, count: usize) -> (Arc<PlotHeader>, Vec<usize>) {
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

    fn drop_half_of_columns(&mut self) {
        self.batch_pending();
        let Some(open) = self.open.take() else { return };
        let (header, kept) = self.choose_columns(&open.unsent.header, (open.sources.len() / 2).max(FEWEST_COLUMNS));
        let (sources, lost) =
            (kept.iter().map(|&column| open.sources[column]).collect(), open.sources.len() - kept.len());
        self.open = Some(StreamedPlot { unsent: Plot::new(&header), sources, ..open });
        self.batch.extend([ResultUpdate::Narrow(header, kept), ResultUpdate::LeftOut(lost)]);
    }

    fn keep_within_bounds(&mut self) {
        let (bytes, columns) = self.open.as_ref().map_or((0, 0), |open| (open.bytes(), open.sources.len()));
        if columns > FEWEST_COLUMNS && bytes > self.free_bytes / 4 * 3 {
            self.drop_half_of_columns();
        } else if bytes > self.free_bytes && !self.cancel.is_raised() {
            let full = Diagnostic::error("the run was stopped, because its results fill the workbench's memory");
            self.push(ResultUpdate::Event(RunEvent::Diagnostic(
                full.hint("`cirtui run -r FILE` streams them to disk"),
            )));
            self.cancel.raise();
        }
    }
}

impl<F: FnMut(Vec<ResultUpdate>)> Sink for ResultStream<F> {
    fn begin(&mut self, header: &Arc<PlotHeader>) {
        self.slow_run.begin_plot();
        let all = header.columns.len();
        let is_sweep = matches!(header.analysis, AnalysisKind::Dc | AnalysisKind::Transient | AnalysisKind::Ac);
        let (header, sources) = match is_sweep && all > MOST_COLUMNS {
            true => self.choose_columns(header, MOST_COLUMNS),
            false => (Arc::clone(header), (0..all).collect()),
        };
        self.push(ResultUpdate::Begin(Arc::clone(&header)));
        self.batch.extend((sources.len() < all).then(|| ResultUpdate::LeftOut(all - sources.len())));
        self.open = Some(StreamedPlot { unsent: Plot::new(&header), sources, rows: 0 });
    }

    fn row(&mut self, row: PlotRow<'_>) {
        let Some(open) = &mut self.open else { return };
        for (column, &source) in open.unsent.data.iter_mut().zip(&open.sources) {
            let value = match row {
                PlotRow::Real(row) => row[source].into(),
                PlotRow::Complex(row) => row[source],
            };
            match column {
                VectorData::Real(values) => values.push(value.re),
                VectorData::Complex(values) => values.push(value),
            }
        }
        open.rows += 1;
        self.keep_within_bounds();
        self.send_if_due();
    }

    fn end(&mut self, completion: Completion) {
        self.push(ResultUpdate::End(completion));
        self.free_bytes = self.free_bytes.saturating_sub(self.open.take().map_or(0, |open| open.bytes()));
        self.send_if_due();
    }

    fn event(&mut self, event: RunEvent) {
        match event {
            RunEvent::Step(_) if self.step_records >= MOST_STEP_RECORDS => {}
            RunEvent::Step(record) => {
                self.steps.push(record);
                self.step_records += 1;
                if self.step_records == MOST_STEP_RECORDS {
                    self.event(RunEvent::Note(format!("only the first {MOST_STEP_RECORDS} steps are recorded")));
                }
            }
            RunEvent::Effort(effort) => {
                let (left, explanation) = self.slow_run.observe(&effort);
                self.batch.push(ResultUpdate::Pace(effort.time, left));
                self.batch
                    .extend(explanation.as_ref().and_then(|warning| warning.hint.clone()).map(ResultUpdate::Remedy));
                self.batch.extend(explanation.map(|warning| ResultUpdate::Event(RunEvent::Diagnostic(warning))));
            }
            _ => self.batch.push(ResultUpdate::Event(event)),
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
    use crate::analysis::{PlotColumn, VectorType};

    /// Streams a plot in which the value of row `r` and column `c` is `100 r + c`.
    fn stream(rows: usize, columns: usize, free_bytes: usize) -> (WorkbenchResults, Cancel) {
        let header = PlotHeader {
            analysis: AnalysisKind::Transient,
            name: String::new(),
            complex: false,
            has_axis: true,
            logarithmic: false,
            columns: (0..columns).map(|c| PlotColumn { name: format!("v({c})"), kind: VectorType::Voltage }).collect(),
            curve_length: None,
            step: Vec::new(),
            origin: crate::analysis::PlotOrigin::Card,
        };
        let (mut results, cancel) = (WorkbenchResults::default(), Cancel::default());
        let apply = |batch: Vec<ResultUpdate>| batch.into_iter().for_each(|change| change.apply(&mut results));
        let mut stream = ResultStream::new(free_bytes, [format!("v({})", columns - 1)].into(), cancel.clone(), apply);
        stream.begin(&Arc::new(header));
        (0..rows)
            .for_each(|r| stream.row(PlotRow::Real(&(0..columns).map(|c| (100 * r + c) as f64).collect::<Vec<_>>())));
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
            let expected = VectorData::Real((0..1000).map(|r| (100 * r + c) as f64).collect());
            assert_eq!(plot.vector(&format!("v({c})")), Some(&expected));
        }
    }

    #[test]
    fn a_wide_sweep_is_narrowed_from_the_start() {
        let (results, _) = stream(2, 3000, RESULT_BYTES);
        assert_eq!((results.plots[0].data.len(), results.left_out), (2048, 952));
        assert_eq!(results.plots[0].vector("v(2999)"), Some(&VectorData::Real(vec![2999.0, 3099.0])));
    }

    #[test]
    fn a_run_that_cannot_fit_is_stopped_and_says_so() {
        let (results, cancel) = stream(1000, 64, 20_000);
        assert!(cancel.is_raised());
        assert_eq!(results.diagnostics.len(), 1);
    }
}
