//! Ways to take less than the full Newton step `s`.
//!
//! ```text
//! junction    x takes the full step, but each junction is linearised short of it (SPICE's pnjlim and fetlim)
//! log         each component becomes (gamma/kappa) sign(s) ln(1 + kappa |s|)
//! backtrack   s is halved until the Euclidean norm of the residual falls
//! ```
//!
//! The last two apply only when the full step would not lower that norm.

use std::fmt;

use super::Settings;
use super::iteration::NewtonIteration;
use crate::device::LinearisationPoint;
use crate::netlist::Damping;

/// Backtracking stops at `2^-30` of the step.
const MOST_HALVINGS: i32 = 30;

/// What damping did in one iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DampingApplied {
    FullStep,
    /// This many kernels were linearised short of where the step put them.
    Junctions(usize),
    Logarithmic,
    /// This share of the step was taken.
    Shortened(f64),
}

impl fmt::Display for DampingApplied {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::FullStep => f.pad("full step"),
            Self::Junctions(count) => f.pad(&format!("{count} limited")),
            Self::Logarithmic => f.pad("log step"),
            Self::Shortened(share) => f.pad(&format!("1/{:.0} step", share.recip())),
        }
    }
}

/// The Euclidean norm, infinite for anything that has overflowed.
fn norm(values: &[f64]) -> f64 {
    let sum: f64 = values.iter().map(|value| value * value).sum();
    if sum.is_nan() { f64::INFINITY } else { sum.sqrt() }
}

/// Where the devices are linearised under these settings.
pub fn linearisation_point(settings: &Settings) -> LinearisationPoint {
    if settings.damping == Damping::Junction { LinearisationPoint::Limited } else { LinearisationPoint::Exact }
}

/// Moves along the Newton direction, and evaluates the equations there.
#[inline]
pub fn take_step(iteration: &mut NewtonIteration, settings: &Settings) -> DampingApplied {
    if matches!(settings.damping, Damping::Log | Damping::Backtrack) {
        return take_descending_step(iteration, settings);
    }
    iteration.try_step(linearisation_point(settings), |step| step);
    match iteration.equations().devices().counts().limited {
        limited @ 1.. if settings.damping == Damping::Junction => DampingApplied::Junctions(limited),
        _ => DampingApplied::FullStep,
    }
}

fn take_descending_step(iteration: &mut NewtonIteration, settings: &Settings) -> DampingApplied {
    let before = norm(iteration.equations().residual());
    let has_fallen = |iteration: &NewtonIteration| norm(iteration.equations().residual()) < before;
    iteration.try_step(LinearisationPoint::Exact, |step| step);
    if has_fallen(iteration) || iteration.tests(settings).step_is_small() {
        return DampingApplied::FullStep;
    }
    if settings.damping == Damping::Log {
        let Settings { gamma, kappa, .. } = *settings;
        // With gamma > 1 the formula would lengthen a small step, and keep a cycle alive.
        iteration.try_step(LinearisationPoint::Exact, |step| {
            (gamma / kappa * (kappa * step.abs()).ln_1p()).min(step.abs()).copysign(step)
        });
        return DampingApplied::Logarithmic;
    }
    let mut share = 1.0;
    for _ in 0..MOST_HALVINGS {
        share /= 2.0;
        iteration.try_step(LinearisationPoint::Exact, |step| share * step);
        if has_fallen(iteration) {
            break;
        }
    }
    DampingApplied::Shortened(share)
}
