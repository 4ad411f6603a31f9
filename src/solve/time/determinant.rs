//! Telling the physical solution of a time step from the unstable one between two stable ones.
//!
//! The step's Jacobian is `G + a0 C`, and its determinant changes sign whenever a real pole passes `a0`. In a passive
//! circuit none does, and the sign is `(-1)^m`, with `m` branch currents. The other sign means that the circuit, as
//! linearised, runs away faster than the step can follow. A Schmitt trigger has it on its middle branch, and a latch
//! at its balance. An implicit formula would stay there happily, and no real circuit does.

use std::sync::Arc;

use super::arnoldi::scattered;
use super::unstable_modes::unstable_part;
use crate::circuit::Circuit;
use crate::device::{Unknown, UnknownUnit};
use crate::linalg::{Lu, Sign};
use crate::solve::iteration::NewtonIteration;

/// Added to each node's diagonal, so that the linear parts alone are not singular.
const SHUNT: f64 = 1e-9;
/// Fruitless searches for a pair of instabilities are made no more often than this on average, with this many in a row.
const STEPS_PER_SEARCH: u32 = 16;
const MOST_SAVED_SEARCHES: u32 = 32;
/// The noise in a solved voltage, relative to its size.
const ROUNDING: f64 = 1e-13;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Enforcement {
    /// No step has been solved yet.
    Undecided,
    On,
    /// No stable solution was found at a step of this size. The test resumes when one is.
    Suspended(f64),
    /// The linear parts are unstable by themselves, as an ideal amplifier with its inputs swapped is. Such a deck
    /// means its one solution, and the sign says nothing about it.
    Off,
}

#[derive(Clone, Debug)]
pub struct DeterminantTest {
    passive_sign: Sign,
    enforcement: Enforcement,
    /// The volts a second below which a node is at rest.
    least_rate: f64,
    /// [`Lu::sign_changes`] of the last Jacobian that was searched and found stable.
    stable_sign_changes: Option<usize>,
    /// The steps that have passed, less [`STEPS_PER_SEARCH`] for each search that found nothing.
    credit: u32,
}

impl DeterminantTest {
    pub fn new(circuit: &Circuit, longest_step: f64) -> Self {
        let branches = circuit.units().iter().filter(|&&unit| unit == UnknownUnit::Ampere).count();
        let enforcement = if circuit.is_linear() { Enforcement::Off } else { Enforcement::Undecided };
        Self {
            passive_sign: Sign::from_parity(branches),
            enforcement,
            stable_sign_changes: None,
            credit: MOST_SAVED_SEARCHES * STEPS_PER_SEARCH,
            least_rate: circuit.options().vntol / longest_step,
        }
    }

    /// The sign that a solution must have, if one is insisted on.
    pub fn required_sign(&self) -> Option<Sign> {
        (self.enforcement == Enforcement::On).then_some(self.passive_sign)
    }

    /// If the step of size `h` that was just solved is unstable: the node that moved most in it. A circuit that rests
    /// exactly on an unstable point passes, since there is no motion to follow.
    #[inline]
    pub fn unstable_node(&mut self, iteration: &mut NewtonIteration, h: f64) -> Option<Unknown> {
        if self.enforcement == Enforcement::Off {
            return None;
        }
        let sign_changes = iteration.linear_solver().sign_changes()?;
        let is_stable =
            Sign::from_parity(sign_changes) == self.passive_sign && !self.hides_a_pair(iteration, sign_changes);
        self.enforcement = match self.enforcement {
            Enforcement::Undecided if is_stable || self.linear_parts_are_stable(iteration) => Enforcement::On,
            Enforcement::Undecided => Enforcement::Off,
            Enforcement::Suspended(size) if is_stable && h >= size => Enforcement::On,
            unchanged => unchanged,
        };
        if is_stable || self.enforcement != Enforcement::On {
            return None;
        }
        let (circuit, last) = (iteration.equations().circuit(), iteration.equations().devices().accepted());
        let moved = |&index: &usize| (iteration.x()[index] - last[index]).abs();
        let nodes = (0..last.len()).filter(|&index| circuit.units()[index] == UnknownUnit::Volt);
        let most = nodes.max_by(|a, b| moved(a).total_cmp(&moved(b)))?;
        (moved(&most) > self.least_rate * h + ROUNDING * last[most].abs()).then_some(Unknown(most as u32))
    }

    /// Two instabilities leave the determinant's sign alone, but usually show in the signs of the pivots. So whenever
    /// those have changed, they are searched for.
    #[inline]
    fn hides_a_pair(&mut self, iteration: &mut NewtonIteration, sign_changes: usize) -> bool {
        self.credit = (self.credit + 1).min(MOST_SAVED_SEARCHES * STEPS_PER_SEARCH);
        if self.stable_sign_changes == Some(sign_changes) || self.credit < STEPS_PER_SEARCH {
            return false;
        }
        let is_unstable = unstable_part(iteration, scattered(iteration.x().len())).is_some();
        if !is_unstable {
            (self.stable_sign_changes, self.credit) = (Some(sign_changes), self.credit - STEPS_PER_SEARCH);
        }
        is_unstable
    }

    /// Lets an unstable solution stand, when no other could be found with a step of size `h`.
    pub fn suspend(&mut self, h: f64) {
        self.enforcement = Enforcement::Suspended(h);
    }

    fn linear_parts_are_stable(&self, iteration: &NewtonIteration) -> bool {
        let (circuit, mut values) = (iteration.equations().circuit(), Vec::new());
        iteration.equations().jacobian(true, &mut values);
        let nodes = circuit.diagonal().iter().zip(circuit.units()).filter(|(_, unit)| **unit == UnknownUnit::Volt);
        nodes.for_each(|(&slot, _)| values[slot as usize] += SHUNT);
        let mut lu = Lu::new(Arc::clone(circuit.pattern()));
        lu.factor(&values).is_ok() && lu.determinant_sign() == Some(self.passive_sign)
    }
}
