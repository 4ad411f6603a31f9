//! Copies of a transient, taken as it runs, from which a search for one of its solves can resume.
//!
//! A copy repeats the rest of the run bit for bit, so where the copies are taken changes no result. They are spaced by
//! the clock, which bounds the wait. When they fill their memory, every second one is dropped and the spacing doubles.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::{Alterations, SolveSelector, StepRecord};
use crate::netlist::{Overrides, TransientSpec};
use crate::solve::time::Transient;

/// A search runs from a checkpoint twice, and so takes up to twice this.
const FIRST_INTERVAL: Duration = Duration::from_millis(200);
const MOST_BYTES: usize = 128 << 20;

/// Tells apart the transients of one deck.
pub(super) type TransientKey = (Overrides, Alterations, TransientSpec);

/// How far an analysis has come.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct RunPosition {
    /// The numbers of solves recorded and of rows emitted.
    pub solves: usize,
    pub rows: usize,
    /// The record of the latest solve.
    pub last: Option<StepRecord>,
}

/// Enough about some consecutive solves to tell that a search can skip them.
#[derive(Clone, Copy, Debug, Default)]
struct SolveSummary {
    latest_time: f64,
    most_iterations: usize,
    has_rejected: bool,
}

impl SolveSummary {
    fn join(self, other: Self) -> Self {
        Self {
            latest_time: self.latest_time.max(other.latest_time),
            most_iterations: self.most_iterations.max(other.most_iterations),
            has_rejected: self.has_rejected || other.has_rejected,
        }
    }
}

#[derive(Clone)]
pub(super) struct Checkpoint {
    /// With its next solve prepared.
    pub transient: Arc<Transient>,
    pub position: RunPosition,
    /// Of the solves since the checkpoint before.
    summary: SolveSummary,
    bytes: usize,
}

impl Checkpoint {
    /// Whether `selector` may match a solve numbered `from` or later between the checkpoint before and this one.
    pub fn may_follow_match(&self, selector: SolveSelector, from: usize) -> bool {
        from < self.position.solves
            && match selector {
                SolveSelector::At(time) => self.summary.latest_time >= time - 1e-9 * time.abs(),
                SolveSelector::Row(row) => row < self.position.rows,
                SolveSelector::Solve(number) => number < self.position.solves,
                SolveSelector::Iterations(count) => self.summary.most_iterations >= count,
                SolveSelector::Rejected => self.summary.has_rejected,
                SolveSelector::Failure => false,
            }
    }
}

struct CheckpointedRun {
    key: TransientKey,
    checkpoints: Vec<Checkpoint>,
    /// Of the solves between the last checkpoint and any later one that was dropped.
    dropped: SolveSummary,
}

impl CheckpointedRun {
    fn push(&mut self, checkpoint: Checkpoint) {
        let summary = std::mem::take(&mut self.dropped).join(checkpoint.summary);
        self.checkpoints.push(Checkpoint { summary, ..checkpoint });
    }

    fn drop_every_second(&mut self) {
        let after_last = std::mem::take(&mut self.dropped);
        for (index, checkpoint) in std::mem::take(&mut self.checkpoints).into_iter().enumerate() {
            if index % 2 == 1 { self.push(checkpoint) } else { self.dropped = checkpoint.summary }
        }
        self.dropped = self.dropped.join(after_last);
    }
}

struct CheckpointStore {
    runs: Vec<CheckpointedRun>,
    interval: Duration,
    bytes: usize,
    most_bytes: usize,
}

/// Those of all the transients of one deck. Clones share them.
#[derive(Clone)]
pub struct Checkpoints(Arc<Mutex<CheckpointStore>>);

impl Default for Checkpoints {
    fn default() -> Self {
        Self::new(FIRST_INTERVAL, MOST_BYTES)
    }
}

impl Checkpoints {
    pub(super) fn new(interval: Duration, most_bytes: usize) -> Self {
        Self(Arc::new(Mutex::new(CheckpointStore { runs: Vec::new(), interval, bytes: 0, most_bytes })))
    }

    fn store(&self) -> MutexGuard<'_, CheckpointStore> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Those of one transient so far, in order.
    pub(super) fn of(&self, key: &TransientKey) -> Vec<Checkpoint> {
        self.store().runs.iter().find(|run| run.key == *key).map_or_else(Vec::new, |run| run.checkpoints.clone())
    }

    pub(super) fn recorder(&self, key: TransientKey) -> CheckpointRecorder {
        let (position, summary) = Default::default();
        CheckpointRecorder {
            checkpoints: self.clone(),
            key: Some(key),
            run: None,
            position,
            summary,
            taken: Instant::now(),
        }
    }
}

/// Follows one transient from its start, and takes its checkpoints.
pub(super) struct CheckpointRecorder {
    checkpoints: Checkpoints,
    /// Held until the first checkpoint, so that a short run leaves no trace.
    key: Option<TransientKey>,
    /// Its index in the store. It stays none if an earlier run of the same transient is there.
    run: Option<usize>,
    position: RunPosition,
    /// Of the solves since the last checkpoint.
    summary: SolveSummary,
    /// When that was taken.
    taken: Instant,
}

impl CheckpointRecorder {
    /// Counts a solve, which may have given a row.
    #[inline]
    pub fn count(&mut self, record: StepRecord, gave_row: bool) {
        let RunPosition { solves, rows, .. } = self.position;
        self.position = RunPosition { solves: solves + 1, rows: rows + usize::from(gave_row), last: Some(record) };
        let StepRecord { at, iterations, accepted, .. } = record;
        self.summary =
            self.summary.join(SolveSummary { latest_time: at, most_iterations: iterations, has_rejected: !accepted });
    }

    /// Takes a checkpoint if one is due. The transient's next solve must be prepared.
    pub fn offer(&mut self, transient: &Transient) {
        let mut store = self.checkpoints.store();
        if self.taken.elapsed() < store.interval {
            return;
        }
        self.taken = Instant::now();
        if let Some(key) = self.key.take().filter(|key| store.runs.iter().all(|run| run.key != *key)) {
            self.run = Some(store.runs.len());
            store.runs.push(CheckpointedRun { key, checkpoints: Vec::new(), dropped: SolveSummary::default() });
        }
        let bytes = transient.bytes();
        let Some(run) = self.run.filter(|_| bytes <= store.most_bytes / 2) else { return };
        while store.bytes + bytes > store.most_bytes {
            store.runs.iter_mut().for_each(CheckpointedRun::drop_every_second);
            store.bytes = store.runs.iter().flat_map(|run| &run.checkpoints).map(|kept| kept.bytes).sum();
            store.interval = store.interval.saturating_mul(2);
        }
        store.bytes += bytes;
        let (transient, summary) = (Arc::new(transient.clone()), std::mem::take(&mut self.summary));
        store.runs[run].push(Checkpoint { transient, position: self.position, summary, bytes });
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::analysis::{Cancel, PlotCollector, Simulation};
    use crate::device::DEVICES;
    use crate::netlist::{Analysis, Deck, NoFiles};

    /// A rectifier behind a line, with a switch whose events reject steps. The ladder of resistors only makes reports, and so checkpoints, frequent.
    fn rectifier() -> Simulation {
        let ladder: String = (0..300).map(|n| format!("rl{n} n{n} n{} 1k\n", n + 1)).collect();
        let text = format!(
            "t\nv1 a 0 pulse(0 5 0 10u 10u 90u 200u)\nt1 a 0 b 0 z0=50 td=30u\nr1 b 0 50\nd1 b n0 d\nc1 n0 0 10n\n\
             {ladder}re n300 0 1k\ns1 n0 0 b 0 s\n.model s sw(vt=4 ron=1k)\n.model d d(cjo=1n)\n.tran 5u 0.7m 0.1m\n"
        );
        let deck = Deck::from_text(Path::new("test"), text, &NoFiles, DEVICES);
        Simulation::load(Arc::new(deck), Overrides::default()).0.unwrap()
    }

    #[test]
    fn a_search_from_thinned_checkpoints_finds_the_same_solve_as_one_from_the_start() {
        let (plain, cancel) = (rectifier(), Cancel::default());
        let Analysis::Transient(spec) = &plain.analyses()[0].analysis else { unreachable!() };
        let first_size = Transient::new(Arc::clone(plain.circuit()), spec).bytes();
        let checkpoints = Checkpoints::new(Duration::ZERO, 6 * first_size);
        let (kept, mut collector) = (plain.clone().with_checkpoints(checkpoints), PlotCollector::default());
        kept.run(&mut collector, &cancel);
        let saved = kept.kept_checkpoints(0);
        let offered = saved.last().unwrap().position.solves / 110;
        assert!((2..offered).contains(&saved.len()), "{} of {offered}", saved.len());
        assert!(saved.iter().map(|it| it.bytes).sum::<usize>() <= 6 * first_size);

        let RunPosition { solves, rows, .. } = saved[1].position;
        for (selector, from) in [
            (SolveSelector::Row(rows - 1), 0),
            (SolveSelector::Row(rows), 0),
            (SolveSelector::Row(collector.plots[0].rows() - 1), 0),
            (SolveSelector::Solve(solves), 0),
            (SolveSelector::At(0.534e-3), 0),
            (SolveSelector::Rejected, saved[0].position.solves - 1),
            (SolveSelector::Iterations(2), solves - 1),
        ] {
            let [wanted, found] = [&plain, &kept].map(|simulation| {
                let mut solve = simulation
                    .capture_solve(0, &[], selector, from, &cancel)
                    .unwrap()
                    .unwrap_or_else(|| panic!("no {selector:?}"));
                solve.newton.run(&cancel);
                (solve.number, solve.record, solve.newton.x().to_vec())
            });
            assert_eq!(found, wanted, "{selector:?}");
        }
    }
}
