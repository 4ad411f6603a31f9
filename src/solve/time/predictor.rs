//! The polynomial through the last points since a restart, three at most. It gives Newton its first guess, gives the
//! solution inside a step, and shows by its error when an unknown has jumped.

use crate::circuit::Circuit;
use crate::device::{Swing, Unknown, UnknownUnit};

/// A node has jumped if it both moves and misses its prediction by this share of its own swing, plus a floor.
const JUMP_SHARE: f64 = 0.2;
/// The floor is this share of the largest swing of any node, and lies between these volts.
const FLOOR_SHARE: f64 = 0.02;
const FLOOR_VOLTS: [f64; 2] = [1e-4, 0.1];

#[derive(Clone, Debug)]
pub struct Predictor {
    /// First and second divided differences of each unknown. Empty for a linear circuit, which needs no guess.
    differences: Vec<[f64; 2]>,
    last_step: f64,
    /// The steps accepted since the restart.
    steps: u32,
    /// The volts that any node may move unpredicted without that being a jump.
    jump_floor: f64,
}

impl Predictor {
    pub fn new(size: usize) -> Self {
        Self { differences: vec![[0.0; 2]; size], last_step: 0.0, steps: 0, jump_floor: FLOOR_VOLTS[0] }
    }

    pub fn restart(&mut self) {
        self.differences.fill([0.0; 2]);
        self.steps = 0;
    }

    /// The first step after a restart may hold a jump, so its slope is not extrapolated.
    fn has_slope(&self) -> bool {
        self.steps >= 2 && !self.differences.is_empty()
    }

    #[inline]
    pub fn predict(&self, last: &[f64], h: f64, x: &mut [f64]) {
        if !self.has_slope() {
            return x.copy_from_slice(last);
        }
        for ((x, last), [d1, d2]) in x.iter_mut().zip(last).zip(&self.differences) {
            *x = last + h * (d1 + (h + self.last_step) * d2);
        }
    }

    /// The solution in the middle of the step from `last` to `x`.
    #[inline]
    pub fn midpoint(&self, last: &[f64], x: &[f64], h: f64, middle: &mut Vec<f64>) {
        let bulge = if self.has_slope() { 0.25 * h / (h + self.last_step) } else { 0.0 };
        let between = |((x, last), [d1, _]): ((&f64, &f64), &[f64; 2])| 0.5 * (x + last) - bulge * (x - last - h * d1);
        middle.clear();
        middle.extend(x.iter().zip(last).zip(&self.differences).map(between));
    }

    /// A node that has jumped in the step from `last` to `x`.
    #[inline]
    pub fn jumped(&mut self, circuit: &Circuit, swings: &[Swing], last: &[f64], x: &[f64], h: f64) -> Option<Unknown> {
        if self.steps == 0 {
            return None;
        }
        let surprise = |index: usize| {
            let ([d1, d2], moved) = (self.differences[index], x[index] - last[index]);
            moved.abs().min((moved - h * (d1 + (h + self.last_step) * d2)).abs())
        };
        let is_node = |index: &usize| circuit.units()[*index] == UnknownUnit::Volt;
        let first_beyond = |floor: f64| {
            let is_jump = |&index: &usize| surprise(index) > floor + JUMP_SHARE * swings[index].recent();
            (0..self.differences.len()).filter(is_jump).find(is_node)
        };
        first_beyond(self.jump_floor)?;
        // The floor only ever rises, so it is brought up to date only when it matters.
        let largest = (0..swings.len()).filter(is_node).map(|index| swings[index].largest()).fold(0.0, f64::max);
        let floor = (FLOOR_SHARE * largest).clamp(FLOOR_VOLTS[0], FLOOR_VOLTS[1]);
        let jumped = first_beyond(floor);
        self.jump_floor = floor;
        jumped.map(|index| Unknown(index as u32))
    }

    #[inline]
    pub fn accept(&mut self, last: &[f64], x: &[f64], h: f64) {
        let over_1 = 1.0 / h;
        let over_2 = if self.steps >= 2 { 1.0 / (h + self.last_step) } else { 0.0 };
        for ((x, last), [d1, d2]) in x.iter().zip(last).zip(&mut self.differences) {
            let slope = (x - last) * over_1;
            (*d1, *d2) = (slope, (slope - *d1) * over_2);
        }
        self.last_step = h;
        self.steps = self.steps.saturating_add(1);
    }
}
