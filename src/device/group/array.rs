//! The loops over all the kernels of one type.

use std::sync::Arc;

use rayon::prelude::*;

use super::cell::{Cell, Renewal, State, Watch};
use super::{DeviceGroup, EvaluationContext, EvaluationCounts, Linearisation};
use crate::device::{Kernel, KernelInstance, Pair};
use crate::linalg::Pattern;

/// Kernels are evaluated on several threads once this many have moved, and then this many at a time. Stamping stays
/// on one thread and in order, so the sums do not depend on the thread count.
const WORTH_THREADS: usize = 1024;
const BATCH: usize = 4096;

#[derive(Clone)]
pub struct Array<T, const N: usize, const M: usize, const K: usize> {
    cells: Arc<Vec<Cell<T, N, M, K>>>,
    watches: Vec<Watch<N>>,
    /// Empty until the first pass.
    states: Vec<State<N, M, K>>,
    /// Scratch: the kernels that this pass evaluates.
    moved: Vec<u32>,
}

impl<T, const N: usize, const M: usize, const K: usize> Default for Array<T, N, M, K> {
    fn default() -> Self {
        Self { cells: Arc::default(), watches: Vec::new(), states: Vec::new(), moved: Vec::new() }
    }
}

impl<T: Kernel<N, M, K>, const N: usize, const M: usize, const K: usize> Array<T, N, M, K> {
    pub fn push(&mut self, KernelInstance { kernel, controls, flows, meyer }: KernelInstance<T, N, M, K>) {
        self.watches.push(Watch { controls, at: [0.0; N], reach: 0.0 });
        let cell = Cell { kernel, flows, meyer, slots: [[[0; 4]; N]; M], meyer_slots: [[[0; 4]; 1]; K] };
        Arc::make_mut(&mut self.cells).push(cell);
    }

    /// Lists the kernels that have left their tangents, without a branch to mispredict, and counts them.
    #[inline(always)]
    fn find_moved(&mut self, pass: &EvaluationContext) -> usize {
        let (moved, mut count) = (&mut self.moved[..], 0);
        for (index, watch) in self.watches.iter().enumerate() {
            let (now, radius) = (watch.read(pass.x), pass.bypass_fraction * watch.reach);
            moved[count] = index as u32;
            let rests = (0..N).fold(true, |rests, n| rests & ((now[n] - watch.at[n]).abs() < radius));
            count += usize::from(!rests);
        }
        count
    }

    #[inline(always)]
    fn renewal(&self, index: u32, pass: &EvaluationContext) -> Renewal<N, M, K> {
        let index = index as usize;
        self.cells[index].renew(&self.watches[index], self.states[index], pass)
    }

    #[inline(always)]
    fn adopt(
        &mut self,
        index: u32,
        new: &Renewal<N, M, K>,
        pass: &EvaluationContext,
        tangent: &mut Linearisation,
    ) -> usize {
        let (watch, state) = (&mut self.watches[index as usize], &mut self.states[index as usize]);
        if pass.incremental {
            self.cells[index as usize].stamp(&new.state.share.minus(&state.share), tangent);
        }
        (watch.at, watch.reach, *state) = (new.at, new.reach, new.state);
        usize::from(new.limited)
    }

    #[inline(never)]
    fn renew_on_threads(&mut self, count: usize, pass: &EvaluationContext, tangent: &mut Linearisation) -> usize {
        let (mut renewals, mut limited) = (Vec::new(), 0);
        for first in (0..count).step_by(BATCH) {
            let batch = self.moved[first..count.min(first + BATCH)].par_iter().with_min_len(128);
            batch.map(|&index| self.renewal(index, pass)).collect_into_vec(&mut renewals);
            for (at, new) in (first..).zip(&renewals) {
                limited += self.adopt(self.moved[at], new, pass, tangent);
            }
        }
        limited
    }
}

impl<T: Kernel<N, M, K>, const N: usize, const M: usize, const K: usize> DeviceGroup for Array<T, N, M, K> {
    fn entries(&self, visit: &mut dyn FnMut([(u32, u32); 4])) {
        for (cell, watch) in self.cells.iter().zip(&self.watches) {
            for flow in cell.flows {
                watch.controls.iter().for_each(|&control| visit(flow.entries(control)));
            }
            cell.meyer.iter().for_each(|&across| visit(across.entries(across)));
        }
    }

    fn place(&mut self, pattern: &Pattern) -> bool {
        let mut whole = true;
        let mut slots = |output: Pair, control| {
            output.slots(control, pattern).unwrap_or_else(|| {
                whole = false;
                [0; 4]
            })
        };
        for (cell, watch) in Arc::make_mut(&mut self.cells).iter_mut().zip(&self.watches) {
            cell.slots = cell.flows.map(|flow| watch.controls.map(|control| slots(flow, control)));
            cell.meyer_slots = cell.meyer.map(|across| [slots(across, across)]);
        }
        whole
    }

    fn update(&mut self, pass: &EvaluationContext, tangent: &mut Linearisation, activity: &mut EvaluationCounts) {
        if self.states.is_empty() {
            (self.states, self.moved) = (vec![State::ZERO; self.cells.len()], vec![0; self.cells.len()]);
        }
        let count = if T::HAS_STATE && pass.holds_switches { 0 } else { self.find_moved(pass) };
        activity.evaluated += count;
        // A kernel with one control is too little work to hand over.
        if N > 1 && count >= WORTH_THREADS && rayon::current_num_threads() > 1 {
            activity.limited += self.renew_on_threads(count, pass, tangent);
        } else {
            for at in 0..count {
                let new = self.renewal(self.moved[at], pass);
                activity.limited += self.adopt(self.moved[at], &new, pass, tangent);
            }
        }
        if !pass.incremental {
            self.cells.iter().zip(&self.states).for_each(|(cell, state)| cell.stamp(&state.share, tangent));
        }
    }

    fn has_state(&self) -> bool {
        T::HAS_STATE
    }

    fn crossing(&self, from: &[f64], to: &[f64]) -> Option<f64> {
        let kernels = self.cells.iter().zip(&self.watches);
        let crossings = kernels.filter_map(|(cell, watch)| cell.kernel.crossing(watch.read(from), watch.read(to)));
        T::HAS_STATE.then(|| crossings.reduce(f64::min))?
    }

    fn settle(&mut self, x: &[f64]) {
        if T::HAS_STATE {
            for (cell, watch) in Arc::make_mut(&mut self.cells).iter_mut().zip(&mut self.watches) {
                cell.kernel.settle(watch.read(x));
                watch.reach = 0.0;
            }
        }
    }

    fn linearised_at(&self, controls: &[Pair], flow: Pair, first_guess: Option<f64>) -> Option<Vec<f64>> {
        let mut kernels = self.cells.iter().zip(&self.watches);
        let (cell, watch) = kernels.find(|(cell, watch)| watch.controls == controls && cell.flows[0] == flow)?;
        Some(first_guess.map_or(watch.at, |most| cell.first_guess(most)).to_vec())
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.states[..]) + size_of_val(&self.watches[..]) + size_of_val(&self.moved[..])
    }

    fn boxed_clone(&self) -> Box<dyn DeviceGroup> {
        Box::new(self.clone())
    }
}
