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

use super::arnoldi::{Arnoldi, scattered};
use super::charges::LocalError;
use crate::device::STEPS_PER_PERIOD;
use crate::netlist::Integration;
use crate::solve::Newton;
use crate::solve::iteration::NewtonIteration;
use crate::solve::stability::growing_oscillation;

const MOST_MODES: usize = 24;
const MOST_POLES: usize = 64;
const MOST_UNKNOWNS_FOR_GROWTH: usize = 1000;
/// Ringing that is not seen for this many periods has stopped.
const EPISODE_GAP: f64 = 8.0;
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
    /// How often it has begun to ring. In a linear circuit nothing interrupts it, and this stays zero.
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
    /// The angular frequency of an oscillation that is growing, however small it still is.
    growing: Option<f64>,
    reltol: f64,
    stop: f64,
    /// Ringing with a shorter period than this is parasitic.
    parasitic_period: f64,
    /// In a nonlinear circuit, an eighth of the longest step. Otherwise zero.
    switching_period: f64,
    /// The breakpoints, events and jumps so far.
    restarts: f64,
    /// The steps in a row that have oscillated at a frequency with no known pole.
    unexplained: u32,
    /// The steps until the poles may be searched for again. It doubles after each search that finds nothing new.
    wait: u32,
    next_wait: u32,
    /// The largest phase error, in radians, that the limit on the steps in a period has let through.
    drift: Option<(f64, Resonance)>,
}

impl ResonanceControl {
    pub fn new(reltol: f64, stop: f64, longest_step: f64, is_linear: bool) -> Self {
        Self {
            poles: Vec::new(),
            ringing: Vec::new(),
            growing: None,
            switching_period: if is_linear { 0.0 } else { longest_step / 8.0 },
            restarts: 0.0,
            reltol,
            stop,
            parasitic_period: longest_step.min(stop / MOST_PERIODS),
            unexplained: 0,
            wait: 0,
            next_wait: 8,
            drift: None,
        }
    }

    pub fn count_restart(&mut self) {
        self.restarts += 1.0;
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
        let (mut is_explained, is_nonlinear) = (false, !iteration.equations().circuit().is_linear());
        for (index, known) in self.poles.iter_mut().enumerate() {
            if omega < NEAR * known.pole.im && known.pole.im < NEAR * omega {
                if !self.ringing.contains(&index) {
                    self.ringing.push(index);
                    // The oscillation is not seen in every period, so only a long gap ends an episode.
                    if time - known.seen > EPISODE_GAP * known.period() {
                        known.episodes = known.episodes.saturating_add(u32::from(is_nonlinear));
                        (known.since, known.amplitude) = (time, 0.0);
                    }
                }
                known.amplitude = amplitude.max(known.amplitude * (1.0 - 0.25 * h / known.period()).max(0.0));
                (known.seen, is_explained) = (time, true);
            }
        }
        self.unexplained = if is_explained { 0 } else { self.unexplained.saturating_add(1) };
        if self.unexplained >= 3 && self.wait == 0 {
            let known = self.poles.len();
            // Far above `a0` a Ritz value is nearly zero, and may be only the rounding of an algebraic unknown's.
            let highest = 4.0 * iteration.equations().a0();
            let is_resonant = |pole: &Complex64| pole.im > 2.0 * LEAST_Q * pole.re.abs() && pole.im < highest;
            poles(iteration).into_iter().flatten().filter(is_resonant).for_each(|pole| self.remember(pole));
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

    /// A growing oscillation starts from a seed that may be far below every tolerance, and long steps would damp it
    /// away. So it is looked for now and then, and followed from the start.
    pub fn look_for_growth(&mut self, newton: &mut Newton) {
        let fastest = TAU / self.parasitic_period;
        let matters = |pole: &Complex64| pole.im > 0.0 && pole.im < fastest && pole.re * self.stop > 1.0;
        let is_suspected = newton.x().len() <= MOST_UNKNOWNS_FOR_GROWTH
            && poles(newton.iteration_mut()).is_some_and(|poles| poles.iter().any(matters));
        self.growing = is_suspected.then(|| growing_oscillation(newton)).flatten().filter(|&omega| omega < fastest);
    }

    /// The longest step that keeps the phase of every ringing resonance, after one of size `h`.
    #[inline]
    pub fn longest_step(&mut self, method: Integration, time: f64, h: f64) -> f64 {
        let mut longest = self.growing.map_or(f64::INFINITY, |omega| TAU / STEPS_PER_PERIOD / omega);
        for known in self.ringing.iter().map(|&index| &self.poles[index]) {
            let (omega, age) = (known.pole.im, time - known.since);
            let is_repeated = known.episodes > PARASITIC_EPISODES && age < PARASITIC_SHARE * self.stop;
            // In a switching circuit, so is ringing that is far faster than both the card's step and the switching.
            let is_fast = known.period() < self.switching_period.min(0.1 * time / self.restarts);
            if is_repeated || is_fast || known.period() < self.parasitic_period {
                continue;
            }
            let (decay, amplitude) = (omega / known.pole.re.abs(), known.amplitude.min(1.0));
            let error_per_radian = if method == Integration::BackwardEuler {
                // Its error is a loss of `h w / 2` a radian. Whoever chooses it wants that, and gets only a warning.
                0.5 * h * omega * amplitude
            } else {
                // The age grows, and the error of the early steps stays, so the memory is taken as three times the age.
                let memory = decay.min(omega * self.stop).min((3.0 * omega * age).max(LEAST_MEMORY));
                let weight = amplitude / if method == Integration::Gear2 { 3.0 } else { 12.0 };
                let angle = (10.0 * self.reltol / (weight * memory)).sqrt();
                let least_angle = TAU / MOST_STEPS_PER_PERIOD * (self.reltol / 1e-3).sqrt();
                longest = longest.min(angle.max(least_angle) / omega);
                if angle < least_angle { weight * least_angle * least_angle } else { 0.0 }
            };
            let drift = error_per_radian * decay.min(omega * age);
            if drift > self.drift.map_or(0.0, |(most, _)| most) {
                self.drift = Some((drift, describe(known)));
            }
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

/// The poles of the circuit as it is linearised now, as far as its present motion holds them.
fn poles(iteration: &mut NewtonIteration) -> Option<Vec<Complex64>> {
    let (size, a0) = (iteration.x().len(), iteration.equations().a0());
    // Each unknown is scaled by the root of its capacitance or inductance. Lengths then measure energy, and the map
    // of a passive circuit is nearly normal, which keeps its Ritz values near its eigenvalues.
    let storage = |&slot: &u32| iteration.equations().linearisation().c[slot as usize].abs().sqrt();
    let weights: Vec<f64> = iteration.equations().circuit().diagonal().iter().map(storage).collect();
    let least = 1e-3 * weights.iter().copied().filter(|&weight| weight > 0.0).reduce(f64::min)?;
    let weights = DVector::from_iterator(size, weights.into_iter().map(|weight| weight.max(least)));
    let motion = DVector::from_iterator(size, iteration.x().iter().copied()).component_mul(&weights);
    let spread = scattered(size);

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
    let poles = |size| Some(Vec::from_iter(arnoldi.ritz_values(size)?.into_iter().map(|value| a0 - a0 / value)));
    let mut found = poles(arnoldi.size())?;
    if arnoldi.size() == MOST_MODES {
        // The space was cut short, so only the values that have stopped moving are poles.
        let earlier = poles(MOST_MODES - 4)?;
        found.retain(|pole| earlier.iter().any(|other| (pole - other).norm() < 0.05 * pole.norm()));
    }
    Some(found)
}
