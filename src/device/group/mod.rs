//! All the kernels of one type in one array, and their share of the circuit's tangent.
//!
//! Each kernel is linearised at some point `at`, and contributes `i(at) + g (v - at)`. That one form serves three
//! ends: `at = v` is the exact current, a limited `at` is junction damping, and an old `at` is a resting device.
//!
//! A Meyer capacitance has no charge function. Its charge is a line through the last accepted point, with the mean
//! of the capacitances there and here as its slope.

mod array;
mod cell;

use std::any::Any;

use super::{Kernel, KernelInstance, Pair};
use crate::linalg::Pattern;
use array::Array;

/// `f(x) = g x + f0` and `q(x) = c x + q0`, near the point where the kernels were linearised.
#[derive(Clone, Debug, Default)]
pub struct Linearisation {
    pub g: Vec<f64>,
    pub c: Vec<f64>,
    pub f0: Vec<f64>,
    pub q0: Vec<f64>,
    /// The sum of the sizes of the nonlinear flows in each row, against which its residual is judged.
    pub flow_magnitudes: Vec<f64>,
}

/// Where kernels are linearised.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LinearisationPoint {
    Exact,
    Limited,
    /// At the kernel's first guess, but within this many volts.
    FirstGuess(f64),
}

pub struct EvaluationContext<'a> {
    pub x: &'a [f64],
    pub time: f64,
    pub point: LinearisationPoint,
    /// The share of its reach over which a kernel may rest on its tangent.
    pub bypass_fraction: f64,
    /// In a transient, the last accepted solution and its number.
    pub accepted: Option<(&'a [f64], u32)>,
    /// Whether Meyer capacitances keep the slopes that they have.
    pub holds_meyer: bool,
    /// Whether switches keep the states, and so the tangents, that they have.
    pub holds_switches: bool,
    /// Whether the tangent holds the kernels' earlier contributions, so that only changes are added.
    pub incremental: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct EvaluationCounts {
    pub evaluated: usize,
    pub limited: usize,
}

trait DeviceGroup: Any + Send + Sync {
    fn entries(&self, visit: &mut dyn FnMut([(u32, u32); 4]));
    /// False if the pattern lacks an entry.
    fn place(&mut self, pattern: &Pattern) -> bool;
    fn update(&mut self, pass: &EvaluationContext, tangent: &mut Linearisation, activity: &mut EvaluationCounts);
    fn crossing(&self, from: &[f64], to: &[f64]) -> Option<f64>;
    fn settle(&mut self, x: &[f64]);
    fn has_state(&self) -> bool;
    fn linearised_at(&self, controls: &[Pair], flow: Pair, first_guess: Option<f64>) -> Option<Vec<f64>>;
    fn bytes(&self) -> usize;
    fn boxed_clone(&self) -> Box<dyn DeviceGroup>;
}

#[derive(Default)]
pub struct DeviceGroups(Vec<Box<dyn DeviceGroup>>);

impl Clone for DeviceGroups {
    fn clone(&self) -> Self {
        Self(self.0.iter().map(|bank| bank.boxed_clone()).collect())
    }
}

impl DeviceGroups {
    pub(super) fn add<T: Kernel<N, M, K>, const N: usize, const M: usize, const K: usize>(
        &mut self,
        wired: KernelInstance<T, N, M, K>,
    ) {
        let found =
            self.0.iter_mut().find_map(|bank| (&mut **bank as &mut dyn Any).downcast_mut::<Array<T, N, M, K>>());
        match found {
            Some(array) => array.push(wired),
            None => {
                let mut array = Array::default();
                array.push(wired);
                self.0.push(Box::new(array));
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Calls `visit(row, column)` for the matrix entries that the kernels fill, with repeats.
    pub fn entries(&self, mut visit: impl FnMut(u32, u32)) {
        let mut visit = |entries: [(u32, u32); 4]| entries.into_iter().for_each(|(row, column)| visit(row, column));
        self.0.iter().for_each(|bank| bank.entries(&mut visit));
    }

    /// Resolves every stamp to a slot. False if the pattern lacks one.
    pub fn place(&mut self, pattern: &Pattern) -> bool {
        self.0.iter_mut().all(|bank| bank.place(pattern))
    }

    pub fn update(&mut self, pass: &EvaluationContext, tangent: &mut Linearisation) -> EvaluationCounts {
        let mut activity = EvaluationCounts::default();
        self.0.iter_mut().for_each(|bank| bank.update(pass, tangent, &mut activity));
        activity
    }

    /// Where the kernel with these controls and this first flow was last linearised, or else its first guess
    /// within the given volts.
    pub fn linearised_at(&self, controls: &[Pair], flow: Pair, first_guess: Option<f64>) -> Option<Vec<f64>> {
        self.0.iter().find_map(|bank| bank.linearised_at(controls, flow, first_guess))
    }

    pub fn has_state(&self) -> bool {
        self.0.iter().any(|bank| bank.has_state())
    }

    /// The share of the way from one solution to the next at which a switch first flips.
    pub fn crossing(&self, from: &[f64], to: &[f64]) -> Option<f64> {
        self.0.iter().filter_map(|bank| bank.crossing(from, to)).reduce(f64::min)
    }

    pub fn settle(&mut self, x: &[f64]) {
        self.0.iter_mut().for_each(|bank| bank.settle(x));
    }

    pub fn bytes(&self) -> usize {
        self.0.iter().map(|bank| bank.bytes()).sum()
    }
}
