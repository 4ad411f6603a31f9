//! Ways to take less than the full step.

use std::fmt;

use super::Newton;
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

impl Newton {
    /// Moves from `previous` along `direction`, and evaluates the equations there.
    #[inline]
    pub(super) fn take_step(&mut self) -> DampingApplied {
        match self.settings.damping {
            Damping::Junction => {
                self.try_step(LinearisationPoint::Limited, |step| step);
                Some(self.equations.activity.limited)
                    .filter(|&count| count > 0)
                    .map_or(DampingApplied::FullStep, DampingApplied::Junctions)
            }
            Damping::None => {
                self.try_step(LinearisationPoint::Exact, |step| step);
                DampingApplied::FullStep
            }
            Damping::Log | Damping::Backtrack => self.descend(),
        }
    }

    #[inline]
    fn try_step(&mut self, aim: LinearisationPoint, shorten: impl Fn(f64) -> f64) {
        for ((x, from), step) in self.x.iter_mut().zip(&self.previous).zip(&self.direction) {
            *x = from + shorten(*step);
        }
        if aim == LinearisationPoint::Exact {
            self.equations.distrust_sums();
        }
        self.equations.evaluate(&self.x, aim);
    }

    fn descend(&mut self) -> DampingApplied {
        let before = norm(&self.equations.residual);
        let falls = |newton: &Self| norm(&newton.equations.residual) < before;
        self.try_step(LinearisationPoint::Exact, |step| step);
        if falls(self) || self.step_is_small() {
            return DampingApplied::FullStep;
        }
        if self.settings.damping == Damping::Log {
            let (gamma, kappa) = (self.settings.gamma, self.settings.kappa);
            // With gamma > 1 the formula would lengthen a small step, and keep a cycle alive.
            self.try_step(LinearisationPoint::Exact, |step| {
                (gamma / kappa * (kappa * step.abs()).ln_1p()).min(step.abs()).copysign(step)
            });
            return DampingApplied::Logarithmic;
        }
        let mut share = 1.0;
        for _ in 0..MOST_HALVINGS {
            share /= 2.0;
            self.try_step(LinearisationPoint::Exact, |step| share * step);
            if falls(self) {
                break;
            }
        }
        DampingApplied::Shortened(share)
    }
}
