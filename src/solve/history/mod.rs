//! Going back and forth among the iterations of a solve.
//!
//! A solve is decided by its start and by the edits made between its iterations. So only the edits are kept in full.
//! Copies of the solver are kept at every `stride`-th iteration, and any other is replayed from the copy before it.
//! When the copies outgrow their memory, the stride doubles.

#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::sync::Arc;

use super::{IterationSummary, Newton, Settings};
use crate::device::Unknown;
use crate::linalg::Cancel;

/// For the copies of the solver. The iterates get a quarter as much again.
const BYTES: usize = 192 << 20;
pub const MOST_ITERATIONS: usize = 50_000;
const MOST_BRANCHES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum HistoryEdit {
    Settings(Settings),
    Guess(Unknown, f64),
}

/// One iteration of the present branch.
#[derive(Clone, Debug)]
pub struct HistoryEntry {
    pub iteration: IterationSummary,
    /// None if it had to make room. It comes back when the iteration is visited.
    pub x: Option<Arc<[f64]>>,
    /// Made after this iteration and before the next.
    pub edits: Vec<HistoryEdit>,
}

pub struct NewtonHistory {
    /// The present iteration, before its edits.
    unedited: Arc<Newton>,
    /// The same, after them.
    present: Arc<Newton>,
    /// By iteration. After going back, it runs on past the present.
    entries: Vec<HistoryEntry>,
    /// Number `n` is iteration `n * stride`, before its edits.
    checkpoints: Vec<Arc<Newton>>,
    /// The iterations between two checkpoints.
    stride: usize,
    /// The entries that keep_iterate their iterates, the longest held first.
    with_iterates: VecDeque<usize>,
    /// The residuals of the runs of iterations that an edit has replaced.
    branches: Vec<Arc<[f64]>>,
    /// The memory allowed for checkpoints.
    bytes: usize,
}

impl NewtonHistory {
    /// `start` is paused at iteration 0.
    pub fn new(start: Newton) -> Self {
        Self::within(start, BYTES)
    }

    fn within(start: Newton, bytes: usize) -> Self {
        let start = Arc::new(start);
        let mut history = Self {
            unedited: Arc::clone(&start),
            present: Arc::clone(&start),
            entries: Vec::new(),
            checkpoints: Vec::new(),
            stride: 1,
            with_iterates: VecDeque::new(),
            branches: Vec::new(),
            bytes,
        };
        history.make_present(start);
        history
    }

    pub fn newton(&self) -> &Arc<Newton> {
        &self.present
    }

    /// Iteration 0, without any edit.
    pub fn start(&self) -> &Arc<Newton> {
        &self.checkpoints[0]
    }

    pub fn k(&self) -> usize {
        self.present.k()
    }

    pub fn entries(&self) -> &[HistoryEntry] {
        &self.entries
    }

    /// The residuals, from iteration 0 on, of the last few branches that were left. The newest is last.
    pub fn branches(&self) -> &[Arc<[f64]>] {
        &self.branches
    }

    /// Makes the next iteration, or repeats it after going back. False if the solve has ended or is cancelled, or if
    /// the history is full.
    pub fn step(&mut self, cancel: &Cancel) -> bool {
        if self.present.outcome().is_some() || self.k() >= MOST_ITERATIONS || cancel.is_raised() {
            return false;
        }
        let mut next = Newton::clone(&self.present);
        next.set_cancel(cancel.clone());
        next.step();
        let was_cut_short = next.solver_gave_up() && cancel.is_raised();
        if !was_cut_short {
            self.make_present(Arc::new(next));
        }
        !was_cut_short
    }

    /// Goes to an iteration that has been made, or to the last. Settings that no iteration has used yet go back too,
    /// since they were chosen for whatever comes next.
    pub fn go_to(&mut self, k: usize, cancel: &Cancel) {
        let (k, now) = (k.min(self.entries.len() - 1), self.k());
        let is_last = now + 1 == self.entries.len();
        let unused =
            self.entries[now].edits.pop_if(|edit| k < now && is_last && matches!(edit, HistoryEdit::Settings(_)));
        let checkpoint = &self.checkpoints[k / self.stride];
        if k < now || checkpoint.k() > now {
            self.make_present(Arc::clone(checkpoint));
        }
        while self.k() < k && self.step(cancel) {}
        unused.into_iter().for_each(|edit| self.edit(edit));
    }

    /// Goes back to iteration 0 with these settings, and without the guesses.
    pub fn reset(&mut self, settings: Settings) {
        let wanted = Vec::from_iter((settings != self.start().settings()).then_some(HistoryEdit::Settings(settings)));
        let is_same = self.entries[0].edits == wanted && self.entries[1..].iter().all(|entry| entry.edits.is_empty());
        if !is_same {
            self.branch_at(0);
            self.entries[0].edits = wanted;
        }
        self.make_present(Arc::clone(self.start()));
    }

    /// Takes effect from the next iteration. Any later iterations become an old branch.
    pub fn edit(&mut self, edit: HistoryEdit) {
        if edit == HistoryEdit::Settings(self.present.settings()) {
            return;
        }
        let k = self.k();
        self.branch_at(k);
        // Settings that are replaced before they are used leave no trace, though some would have moved the iterate.
        let edits = &mut self.entries[k].edits;
        edits.pop_if(|last| matches!((last, edit), (HistoryEdit::Settings(_), HistoryEdit::Settings(_))));
        if !edits.is_empty() || edit != HistoryEdit::Settings(self.unedited.settings()) {
            edits.push(edit);
        }
        self.make_present(Arc::clone(&self.unedited));
    }

    fn branch_at(&mut self, k: usize) {
        if k + 1 == self.entries.len() {
            return;
        }
        let residuals: Arc<[f64]> = self.entries.iter().map(|entry| entry.iteration.residual).collect();
        if !self.branches.iter().any(|branch| branch.starts_with(&residuals)) {
            self.branches.push(residuals);
            self.branches.drain(..self.branches.len().saturating_sub(MOST_BRANCHES));
        }
        self.entries.truncate(k + 1);
        self.checkpoints.truncate(k / self.stride + 1);
        self.with_iterates.retain(|&held| held <= k);
    }

    /// Makes this the present, and applies the edits that were made there.
    fn make_present(&mut self, newton: Arc<Newton>) {
        let (k, mut iteration) = (newton.k(), newton.summary());
        if k == self.entries.len() {
            self.entries.push(HistoryEntry { iteration, x: None, edits: Vec::new() });
        }
        if k == self.checkpoints.len() * self.stride {
            self.keep_checkpoint(&newton);
        }
        let mut x = Arc::from(newton.x());
        (self.present, self.unedited) = (Arc::clone(&newton), newton);
        for edit in &self.entries[k].edits {
            let present = Arc::make_mut(&mut self.present);
            match *edit {
                HistoryEdit::Settings(settings) => present.set_settings(settings),
                HistoryEdit::Guess(unknown, value) => {
                    present.set_guess(unknown, value);
                    let IterationSummary { residual, residual_excess, .. } = present.summary();
                    (iteration, x) = (IterationSummary { residual, residual_excess, ..iteration }, present.x().into());
                }
            }
        }
        self.entries[k].iteration = iteration;
        self.keep_iterate(k, x);
    }

    fn keep_checkpoint(&mut self, newton: &Arc<Newton>) {
        self.checkpoints.push(Arc::clone(newton));
        while self.checkpoints.len() > (self.bytes / newton.bytes()).max(1) {
            self.stride *= 2;
            self.checkpoints.retain(|checkpoint| checkpoint.k().is_multiple_of(self.stride));
        }
    }

    fn keep_iterate(&mut self, k: usize, x: Arc<[f64]>) {
        let room = (self.bytes / 4 / size_of_val(&*x)).max(1);
        if self.entries[k].x.replace(x).is_none() {
            self.with_iterates.push_back(k);
        }
        for old in self.with_iterates.drain(..self.with_iterates.len().saturating_sub(room)) {
            self.entries[old].x = None;
        }
    }
}
