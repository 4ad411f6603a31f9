//! One kernel of fixed size within its group: how it is linearised, and how that is stamped.

use super::affine::Affine;
use super::meyer::MeyerCapacitance;
use super::{EvaluationContext, Linearisation, LinearisationPoint};
use crate::device::{Kernel, Pair};
use crate::linalg::real::{Gradient, array_from_fn};

/// What one kernel adds to the circuit's linearisation.
#[derive(Clone, Copy)]
pub struct Contribution<const N: usize, const M: usize, const K: usize> {
    current: [Affine<N>; M],
    /// The size of each current, for the residual's tolerance.
    magnitude: [f64; M],
    charge: [Affine<N>; M],
    meyer: [MeyerCapacitance; K],
    /// The number of the accepted point that `meyer` was last updated for.
    accepted_number: u32,
}

impl<const N: usize, const M: usize, const K: usize> Contribution<N, M, K> {
    pub const ZERO: Self = Self {
        current: [Affine::ZERO; M],
        magnitude: [0.0; M],
        charge: [Affine::ZERO; M],
        meyer: [MeyerCapacitance::ZERO; K],
        accepted_number: 0,
    };

    /// What to stamp in order to replace `old` with this.
    #[inline(always)]
    pub fn minus(&self, old: &Self) -> Self {
        let mut meyer = self.meyer;
        (0..K).for_each(|k| meyer[k].charge = self.meyer[k].charge.minus(&old.meyer[k].charge));
        Self {
            current: array_from_fn(Affine::ZERO, |m| self.current[m].minus(&old.current[m])),
            magnitude: array_from_fn(0.0, |m| self.magnitude[m] - old.magnitude[m]),
            charge: array_from_fn(Affine::ZERO, |m| self.charge[m].minus(&old.charge[m])),
            meyer,
            accepted_number: self.accepted_number,
        }
    }
}

/// All that the bypass test reads. It is kept apart from the rest, so that the scan of a group stays in cache.
#[derive(Clone, Copy)]
pub struct BypassState<const N: usize> {
    pub controls: [Pair; N],
    /// The values of the controls at which the kernel was last linearised.
    pub at: [f64; N],
    /// How far each control may move from there before the kernel is evaluated again.
    pub radius: [f64; N],
}

impl<const N: usize> BypassState<N> {
    /// The values of the controls in `x`.
    #[inline(always)]
    pub fn read(&self, x: &[f64]) -> [f64; N] {
        array_from_fn(0.0, |n| self.controls[n].of(x))
    }
}

/// A kernel linearised afresh.
pub struct Evaluation<const N: usize, const M: usize, const K: usize> {
    pub contribution: Contribution<N, M, K>,
    pub at: [f64; N],
    pub radius: [f64; N],
    /// Whether `at` differs from the controls in the iterate.
    pub limited: bool,
}

/// A kernel with its matrix slots: the part that every solve of a circuit shares.
#[derive(Clone)]
pub struct PlacedKernel<T, const N: usize, const M: usize, const K: usize> {
    pub kernel: T,
    pub flows: [Pair; M],
    pub meyer: [Pair; K],
    /// By flow and control.
    pub slots: [[[u32; 4]; N]; M],
    pub meyer_slots: [[[u32; 4]; 1]; K],
}

impl<T: Kernel<N, M, K>, const N: usize, const M: usize, const K: usize> PlacedKernel<T, N, M, K> {
    pub fn first_guess(&self, most: f64) -> [f64; N] {
        self.kernel.first_guess().map(|volts| volts.clamp(-most, most))
    }

    /// `contribution` is the last one, from which the Meyer charges go on.
    #[inline(always)]
    pub fn evaluate(
        &self,
        last: &BypassState<N>,
        mut contribution: Contribution<N, M, K>,
        context: &EvaluationContext,
    ) -> Evaluation<N, M, K> {
        let wanted = last.read(context.x);
        let at = match context.point {
            LinearisationPoint::Exact => wanted,
            LinearisationPoint::Limited => self.kernel.limit(wanted, last.at),
            LinearisationPoint::FirstGuess(most) => self.first_guess(most),
        };
        let limited = (0..N).fold(false, |limited, n| limited | (at[n] != wanted[n]));
        let output = self.kernel.evaluate(Gradient::inputs(at), context.time);
        for m in 0..M {
            contribution.current[m] = Affine::expand(output.current[m], at);
            contribution.magnitude[m] = output.current[m].value.abs();
            if T::STORES_CHARGE {
                contribution.charge[m] = Affine::expand(output.charge[m], at);
            }
        }
        if K > 0 {
            let is_new_step = context.is_new_step(&mut contribution.accepted_number);
            for k in 0..K {
                contribution.meyer[k].update(output.meyer[k], self.meyer[k], is_new_step, context);
            }
        }
        let scale = if limited { 0.0 } else { output.bypass_scale };
        let radius = array_from_fn(0.0, |n| context.bypass.radius(last.controls[n], scale));
        Evaluation { contribution, at, radius, limited }
    }

    #[inline(always)]
    pub fn stamp(&self, contribution: &Contribution<N, M, K>, sums: &mut Linearisation) {
        let Linearisation { g, c, f0, q0, flow_magnitudes } = sums;
        let (g, c, f0, q0, magnitudes) = (&mut g[..], &mut c[..], &mut f0[..], &mut q0[..], &mut flow_magnitudes[..]);
        for (m, &flow) in self.flows.iter().enumerate() {
            contribution.current[m].stamp(flow, &self.slots[m], g, f0);
            magnitudes[flow.0.index()] += contribution.magnitude[m];
            magnitudes[flow.1.index()] += contribution.magnitude[m];
            if T::STORES_CHARGE {
                contribution.charge[m].stamp(flow, &self.slots[m], c, q0);
            }
        }
        for (k, &across) in self.meyer.iter().enumerate() {
            contribution.meyer[k].charge.stamp(across, &self.meyer_slots[k], c, q0);
        }
    }
}
