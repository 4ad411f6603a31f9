//! Step control for lightly damped resonances, whose error local error control does not see.
//!
//! The trapezoidal rule keeps the amplitude of an oscillation, but lowers its frequency `w` by the share
//! `(h w)² / 12`. A resonance adds that up over the `M` radians that it remembers: `2 Q`, or its age if that is less.
//! So with `a` its amplitude as a share of the signal, the step is held to
//!
//! ```text
//! a M (h w)² / 12  <=  10 reltol
//! ```
//!
//! The frequency comes from the charge with the largest local error, `w² = -q''' / q'`. The damping comes from the
//! poles `p` of the linearised circuit: `(G + a0 C)^-1 C` has the eigenvalues `1 / (a0 - p)`, and Arnoldi's method
//! finds them with the factors that the step has made.

use std::f64::consts::TAU;

use nalgebra::DVector;
use num_complex::Complex64;

use super::arnoldi::Arnoldi;
use super::charges::{IntegrationFormula, LocalError};
use crate::solve::iteration::NewtonIteration;

const MOST_MODES: usize = 24;
const MOST_POLES: usize = 64;
/// Below this Q, local error control is enough.
const LEAST_Q: f64 = 2.5;
/// A frequency and a pole go together if they are within this factor.
const NEAR: f64 = 1.5;
/// A resonance that has just begun is taken to last this many radians at least.
const LEAST_MEMORY: f64 = 300.0;
/// The most steps in a period at `reltol = 1e-3`. A drift that would need more gets a warning instead.
const MOST_STEPS_PER_PERIOD: f64 = 1500.0;
/// Ringing that every cycle of a converter starts anew is parasitic, and its phase is of no interest. It is told by
/// having started this often, and by lasting less than `PARASITIC_SHARE` of the run each time.
const PARASITIC_EPISODES: u32 = 8;
const PARASITIC_SHARE: f64 = 1.0 / 200.0;
/// So is ringing that has more periods than this in the run, and more than one in the longest step.
const MOST_PERIODS: f64 = 1e5;

/// A lightly damped mode that is ringing or being driven.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Resonance {
    pub hertz: f64,
    /// `|Im p| / (2 |Re p|)`, which is infinite with no loss.
    pub quality: f64,
    pub is_growing: bool,
    /// The time at which it began to ring.
    pub since: f64,
}

#[derive(Clone, Copy, Debug)]
struct KnownPole {
    /// In the upper half plane.
    pole: Complex64,
    /// How often it has begun to ring.
    episodes: u32,
    /// When the latest episode began, and when the pole was last seen ringing.
    since: f64,
    seen: f64,
    /// Its largest amplitude of late, as a share of the swing of the signal that holds it.
    amplitude: f64,
}

impl KnownPole {
    fn period(&self) -> f64 {
        TAU / self.pole.im
    }

    fn is_ringing(&self, time: f64) -> bool {
        time - self.seen < 2.0 * self.period()
    }
}

#[derive(Clone, Debug)]
pub struct ResonanceControl {
    poles: Vec<KnownPole>,
    /// The indexes of those that are ringing.
    ringing: Vec<usize>,
    reltol: f64,
    stop: f64,
    /// Ringing with a shorter period than this is parasitic.
    parasitic_period: f64,
    /// The steps in a row that have oscillated at a frequency with no known pole.
    unexplained: u32,
    /// The steps until the poles may be searched for again. It doubles after each search that finds nothing new.
    wait: u32,
    next_wait: u32,
    /// The largest phase error, in radians, that the limit on the steps in a period has let through.
    drift: Option<(f64, Resonance)>,
}

impl ResonanceControl {
    pub fn new(reltol: f64, stop: f64, longest_step: f64) -> Self {
        Self {
            poles: Vec::new(),
            ringing: Vec::new(),
            reltol,
            stop,
            parasitic_period: longest_step.min(stop / MOST_PERIODS),
            unexplained: 0,
            wait: 0,
            next_wait: 8,
            drift: None,
        }
    }

    /// The circuit may be in another state by now, so the search for poles is no longer put off for long.
    pub fn next_window(&mut self) {
        self.wait = self.wait.min(self.next_wait / 8);
    }

    /// Takes in an accepted step of size `h` that ends at `time`.
    #[inline]
    pub fn observe(&mut self, iteration: &mut NewtonIteration, error: &LocalError, time: f64, h: f64) {
        self.wait = self.wait.saturating_sub(1);
        if !self.ringing.is_empty() {
            self.ringing.retain(|&index| self.poles[index].is_ringing(time));
        }
        match error.oscillation() {
            Some((omega, amplitude)) => self.observe_oscillation(iteration, omega, amplitude, time, h),
            None => self.unexplained = 0,
        }
    }

    fn observe_oscillation(&mut self, iteration: &mut NewtonIteration, omega: f64, amplitude: f64, time: f64, h: f64) {
        let mut is_explained = false;
        for (index, known) in self.poles.iter_mut().enumerate() {
            if omega < NEAR * known.pole.im && known.pole.im < NEAR * omega {
                if !self.ringing.contains(&index) {
                    self.ringing.push(index);
                    (known.episodes, known.since, known.amplitude) = (known.episodes.saturating_add(1), time, 0.0);
                }
                known.amplitude = amplitude.max(known.amplitude * (1.0 - 0.25 * h / known.period()).max(0.0));
                (known.seen, is_explained) = (time, true);
            }
        }
        self.unexplained = if is_explained { 0 } else { self.unexplained.saturating_add(1) };
        if self.unexplained >= 3 && self.wait == 0 {
            let known = self.poles.len();
            lightly_damped_poles(iteration).into_iter().flatten().for_each(|pole| self.remember(pole));
            self.wait = self.next_wait;
            self.next_wait = if self.poles.len() > known { self.next_wait } else { self.next_wait.saturating_mul(2) };
        }
    }

    fn remember(&mut self, pole: Complex64) {
        let has_room = self.poles.len() < MOST_POLES;
        match self.poles.iter_mut().find(|known| (known.pole.im / pole.im - 1.0).abs() < 0.05) {
            Some(known) if pole.re.abs() < known.pole.re.abs() => known.pole = pole,
            None if has_room => {
                self.poles.push(KnownPole { pole, episodes: 0, since: 0.0, seen: f64::NEG_INFINITY, amplitude: 0.0 });
            }
            _ => {}
        }
    }

    /// The longest step that keeps the phase of every ringing resonance.
    #[inline]
    pub fn longest_step(&mut self, formula: IntegrationFormula, time: f64) -> f64 {
        let frequency_error = match formula {
            _ if self.ringing.is_empty() => return f64::INFINITY,
            IntegrationFormula::Trapezoidal => 1.0 / 12.0,
            IntegrationFormula::Gear2 => 1.0 / 3.0,
            IntegrationFormula::BackwardEuler | IntegrationFormula::ForwardEuler => return f64::INFINITY,
        };
        let least_angle = TAU / MOST_STEPS_PER_PERIOD * (self.reltol / 1e-3).sqrt();
        let mut longest = f64::INFINITY;
        for known in self.ringing.iter().map(|&index| &self.poles[index]) {
            let (omega, age) = (known.pole.im, time - known.since);
            let is_repeated = known.episodes > PARASITIC_EPISODES && age < PARASITIC_SHARE * self.stop;
            if is_repeated || known.period() < self.parasitic_period {
                continue;
            }
            let decay = omega / known.pole.re.abs();
            // The age grows, and the error of the early steps stays, so the memory is taken as three times the age.
            let memory = decay.min(omega * self.stop).min((3.0 * omega * age).max(LEAST_MEMORY));
            let weight = known.amplitude.min(1.0) * frequency_error;
            let angle = (10.0 * self.reltol / (weight * memory)).sqrt();
            let drift = weight * decay.min(omega * age) * least_angle * least_angle;
            if angle < least_angle && self.drift.is_none_or(|(most, _)| drift > most) {
                self.drift = Some((drift, describe(known)));
            }
            longest = longest.min(angle.max(least_angle) / omega);
        }
        longest
    }

    /// The fastest resonance that is ringing.
    pub fn ringing(&self) -> Option<Resonance> {
        self.ringing.iter().map(|&index| describe(&self.poles[index])).max_by(|a, b| a.hertz.total_cmp(&b.hertz))
    }

    /// The largest phase error in radians that a resonance has been left with, because it needed too many steps.
    pub fn drift(&self) -> Option<(f64, Resonance)> {
        self.drift
    }
}

fn describe(known: &KnownPole) -> Resonance {
    let Complex64 { re, im } = known.pole;
    // A damping below this is the rounding of the eigenvalue.
    let quality = if re.abs() < 1e-9 * im { f64::INFINITY } else { 0.5 * im / re.abs() };
    Resonance { hertz: im / TAU, quality, is_growing: re > 1e-9 * im, since: known.since }
}

/// Those of the circuit as it is linearised now, as far as its present motion holds them.
fn lightly_damped_poles(iteration: &mut NewtonIteration) -> Option<Vec<Complex64>> {
    let (size, a0) = (iteration.x().len(), iteration.equations().a0());
    // Each unknown is scaled by the root of its capacitance or inductance. Lengths then measure energy, and the map
    // of a passive circuit is nearly normal, which keeps its Ritz values near its eigenvalues.
    let storage = |&slot: &u32| iteration.equations().linearisation().c[slot as usize].abs().sqrt();
    let weights: Vec<f64> = iteration.equations().circuit().diagonal().iter().map(storage).collect();
    let least = 1e-3 * weights.iter().copied().filter(|&weight| weight > 0.0).reduce(f64::min)?;
    let weights = DVector::from_iterator(size, weights.into_iter().map(|weight| weight.max(least)));
    let motion = DVector::from_iterator(size, iteration.x().iter().copied()).component_mul(&weights);
    let spread = DVector::from_fn(size, |row, _| if row == 0 { 0.0 } else { (row as f64 * 2.399_963).sin() + 0.1 });

    let mut apply = |scaled: &DVector<f64>| {
        let (equations, mut charge) = (iteration.equations(), DVector::zeros(size));
        let x = scaled.component_div(&weights);
        equations.circuit().pattern().multiply_add(&equations.linearisation().c, x.as_slice(), charge.as_mut_slice());
        iteration.solve_jacobian(charge.as_mut_slice()).ok()?;
        Some(charge.component_mul(&weights) * a0)
    };
    // Two applications first remove the algebraic unknowns and the modes that are far faster than the step.
    let start = motion.try_normalize(0.0).unwrap_or(motion) + spread.try_normalize(0.0)?;
    let start = apply(&start).and_then(|start| apply(&start))?;
    let arnoldi = Arnoldi::new(start, MOST_MODES, 1e-10, &mut apply)?;
    let poles = |size| {
        // Far above `a0` a Ritz value is nearly zero, and may be only the rounding of an algebraic unknown's.
        let poles = arnoldi.ritz_values(size)?.into_iter().map(|value| a0 - a0 / value);
        Some(poles.filter(|pole| pole.im > 2.0 * LEAST_Q * pole.re.abs() && pole.im < 4.0 * a0).collect::<Vec<_>>())
    };
    let mut found = poles(arnoldi.size())?;
    if arnoldi.size() == MOST_MODES {
        // The space was cut short, so only the values that have stopped moving are poles.
        let earlier = poles(MOST_MODES - 4)?;
        found.retain(|pole| earlier.iter().any(|other| (pole - other).norm() < 0.05 * pole.im));
    }
    Some(found)
}
