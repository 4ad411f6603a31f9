//! The group of all the fixed-size kernels of one type, and the loops over it.

use std::sync::Arc;

use rayon::prelude::*;

use super::instance::{BypassState, Contribution, Evaluation, PlacedKernel};
use super::{
    BranchChanges, BranchSelection, DeviceGroup, EvaluationContext, EvaluationCounts, GuardFindings, Linearisation,
    StepPath,
};
use crate::device::{Guard, Kernel, KernelInstance, Pair};
use crate::linalg::Pattern;

/// Kernels are evaluated on several threads once this many have moved, and then this many at a time. Stamping stays
/// on one thread and in order, so the sums do not depend on the thread count.
const WORTH_THREADS: usize = 1024;
const BATCH: usize = 4096;

/// A kernel with a [`Kernel::conduction_onset`].
#[derive(Clone, Copy)]
struct Rectifier {
    control: Pair,
    onset: f64,
    inverse_scale: f64,
}

#[derive(Clone)]
pub struct FixedGroup<T, const N: usize, const M: usize, const K: usize> {
    /// Shared among the clones of a solve.
    kernels: Arc<Vec<PlacedKernel<T, N, M, K>>>,
    rectifiers: Arc<Vec<Rectifier>>,
    bypass: Vec<BypassState<N>>,
    /// Empty until the first pass.
    contributions: Vec<Contribution<N, M, K>>,
    /// Scratch: the kernels that this pass evaluates.
    moved: Vec<u32>,
}

impl<T, const N: usize, const M: usize, const K: usize> Default for FixedGroup<T, N, M, K> {
    fn default() -> Self {
        Self {
            kernels: Arc::default(),
            rectifiers: Arc::default(),
            bypass: Vec::new(),
            contributions: Vec::new(),
            moved: Vec::new(),
        }
    }
}

impl<T: Kernel<N, M, K>, const N: usize, const M: usize, const K: usize> FixedGroup<T, N, M, K> {
    pub fn push(&mut self, KernelInstance { kernel, controls, flows, meyer }: KernelInstance<T, N, M, K>) {
        self.bypass.push(BypassState { controls, at: [0.0; N], radius: [0.0; N] });
        if let Some((onset, scale)) = kernel.conduction_onset() {
            Arc::make_mut(&mut self.rectifiers).push(Rectifier {
                control: controls[0],
                onset,
                inverse_scale: 1.0 / scale,
            });
        }
        let placed = PlacedKernel { kernel, flows, meyer, slots: [[[0; 4]; N]; M], meyer_slots: [[[0; 4]; 1]; K] };
        Arc::make_mut(&mut self.kernels).push(placed);
    }

    /// Lists the kernels that cannot be bypassed, and counts them. The loop has no branch to mispredict.
    #[inline(always)]
    fn find_moved(&mut self, context: &EvaluationContext) -> usize {
        let (moved, mut count) = (&mut self.moved[..], 0);
        for (index, bypass) in self.bypass.iter().enumerate() {
            let now = bypass.read(context.x);
            moved[count] = index as u32;
            let is_near = (0..N).fold(true, |is_near, n| is_near & ((now[n] - bypass.at[n]).abs() < bypass.radius[n]));
            count += usize::from(!is_near);
        }
        count
    }

    #[inline(always)]
    fn evaluate(&self, index: u32, context: &EvaluationContext) -> Evaluation<N, M, K> {
        let index = index as usize;
        self.kernels[index].evaluate(&self.bypass[index], self.contributions[index], context)
    }

    /// Makes a new evaluation the kernel's present one, and returns 1 if it was limited.
    #[inline(always)]
    fn adopt(
        &mut self,
        index: u32,
        new: &Evaluation<N, M, K>,
        context: &EvaluationContext,
        sums: &mut Linearisation,
    ) -> usize {
        let (bypass, contribution) = (&mut self.bypass[index as usize], &mut self.contributions[index as usize]);
        if context.incremental {
            self.kernels[index as usize].stamp(&new.contribution.minus(contribution), sums);
        }
        (bypass.at, bypass.radius, *contribution) = (new.at, new.radius, new.contribution);
        usize::from(new.limited)
    }

    #[inline(never)]
    fn evaluate_on_threads(&mut self, count: usize, context: &EvaluationContext, sums: &mut Linearisation) -> usize {
        let (mut evaluations, mut limited) = (Vec::new(), 0);
        for first in (0..count).step_by(BATCH) {
            let batch = self.moved[first..count.min(first + BATCH)].par_iter().with_min_len(128);
            batch.map(|&index| self.evaluate(index, context)).collect_into_vec(&mut evaluations);
            for (at, new) in (first..).zip(&evaluations) {
                limited += self.adopt(self.moved[at], new, context, sums);
            }
        }
        limited
    }
}

impl<T: Kernel<N, M, K>, const N: usize, const M: usize, const K: usize> DeviceGroup for FixedGroup<T, N, M, K> {
    fn entries(&self, visit: &mut dyn FnMut([(u32, u32); 4])) {
        for (placed, bypass) in self.kernels.iter().zip(&self.bypass) {
            for flow in placed.flows {
                bypass.controls.iter().for_each(|&control| visit(flow.entries(control)));
            }
            placed.meyer.iter().for_each(|&across| visit(across.entries(across)));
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
        for (placed, bypass) in Arc::make_mut(&mut self.kernels).iter_mut().zip(&self.bypass) {
            placed.slots = placed.flows.map(|flow| bypass.controls.map(|control| slots(flow, control)));
            placed.meyer_slots = placed.meyer.map(|across| [slots(across, across)]);
        }
        whole
    }

    fn update(&mut self, context: &EvaluationContext, sums: &mut Linearisation, counts: &mut EvaluationCounts) {
        if self.contributions.is_empty() {
            (self.contributions, self.moved) =
                (vec![Contribution::ZERO; self.kernels.len()], vec![0; self.kernels.len()]);
        }
        let count = self.find_moved(context);
        counts.evaluated += count;
        // A kernel with one control is too little work to hand over.
        if N > 1 && count >= WORTH_THREADS && rayon::current_num_threads() > 1 {
            counts.limited += self.evaluate_on_threads(count, context, sums);
        } else {
            for at in 0..count {
                let new = self.evaluate(self.moved[at], context);
                counts.limited += self.adopt(self.moved[at], &new, context, sums);
            }
        }
        if !context.incremental {
            self.kernels
                .iter()
                .zip(&self.contributions)
                .for_each(|(placed, contribution)| placed.stamp(contribution, sums));
        }
    }

    fn guarded_count(&self) -> usize {
        self.rectifiers.len()
    }

    fn examine_guards(&mut self, path: &StepPath, findings: &mut GuardFindings) {
        for &Rectifier { control, onset, inverse_scale } in self.rectifiers.iter() {
            findings.add(path.x.map(|x| Guard::Junction((control.of(x) - onset) * inverse_scale)), control);
        }
    }

    fn select_branches(&mut self, _x: &[f64], _time: f64, _selection: BranchSelection, _changes: &mut BranchChanges) {}

    fn end_bypass(&mut self) {
        self.bypass.iter_mut().for_each(|bypass| bypass.radius = [0.0; N]);
    }

    fn linearised_at(&self, controls: &[Pair], flow: Pair, first_guess: Option<f64>) -> Option<Vec<f64>> {
        let mut kernels = self.kernels.iter().zip(&self.bypass);
        let (placed, bypass) =
            kernels.find(|(placed, bypass)| bypass.controls == controls && placed.flows[0] == flow)?;
        Some(first_guess.map_or(bypass.at, |most| placed.first_guess(most)).to_vec())
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.contributions[..]) + size_of_val(&self.bypass[..]) + size_of_val(&self.moved[..])
    }

    fn boxed_clone(&self) -> Box<dyn DeviceGroup> {
        Box::new(self.clone())
    }
}
