//! The cost that a fit minimises, its gradient, and the calls to SLSQP.
//!
//! ```text
//! cost = mean of excess(level)^2 + penalty^2 variance,     level = 20 log10 |phi|
//! ```
//!
//! The gradient is with respect to the logarithms of the values, so `dlevel/dx` is the real part of the normalised
//! sensitivity, in decibels.

use std::cell::{Cell, RefCell};

use slsqp::{Func, StopTols};

use super::{FitProblem, FitScore, LevelLimit};
use crate::analysis::frequency_domain::sensitivity::{DECIBELS, SensitivityStudy, VariableScope};
use crate::analysis::{Cancel, PlotCollector, RunContext, RunError, Simulation};
use crate::netlist::Diagnostic;

/// SLSQP is started at most this many times in a stage, as long as each start lowers the cost by 2%.
const RESTARTS: usize = 4;
const EVALUATIONS_PER_VARIABLE: usize = 40;
/// The length of the first step, as a share of the values.
const FIRST_STEP: f64 = 0.03;
/// The relative step for the penalty's gradient, which is a forward difference of adjoint gradients.
const PENALTY_STEP: f64 = 1e-5;
/// The lowest level in decibels, so that a perfect notch has a finite one.
const LOWEST_LEVEL: f64 = -600.0;

/// The settings of one minimisation within an attempt.
#[derive(Clone, Copy)]
pub struct FitStage {
    /// The level in decibels of a noise floor whose power is added to the response and to the limits. Minus infinity
    /// for none.
    pub floor: f64,
    /// How far inside a mask to aim, in decibels. Where the limits are less than 1 dB apart, it is a fraction of their
    /// gap.
    pub margin: f64,
}

impl FitStage {
    /// `10 log10(10^(level/10) + 10^(floor/10))`, in a form that cannot overflow.
    fn smoothed(self, level: f64) -> f64 {
        let gap = (level - self.floor).abs();
        if level.is_finite() { level.max(self.floor) + 10.0 * (1.0 + 10f64.powf(-gap / 10.0)).log10() } else { level }
    }

    /// The limits that this stage aims for: narrowed by the margin, with the floor added.
    fn aim(self, limit: &LevelLimit) -> LevelLimit {
        let margin = self.margin * (limit.high - limit.low).min(1.0);
        LevelLimit { low: self.smoothed(limit.low + margin), high: self.smoothed(limit.high - margin), ..*limit }
    }
}

/// The level in decibels at one frequency, and its derivatives by the logarithm of each value.
struct ResponseLevel {
    value: f64,
    slopes: Vec<f64>,
}

/// The variance of the level for a tolerance of 1% on each value, averaged over the frequencies that have a lower limit
/// (those outside the stop bands).
fn variance(levels: &[ResponseLevel], limits: &[LevelLimit]) -> f64 {
    let passing = levels.iter().zip(limits).filter(|(_, limit)| limit.low.is_finite());
    let count = passing.clone().count().max(1);
    passing.flat_map(|(level, _)| &level.slopes).map(|slope| (slope / 100.0).powi(2)).sum::<f64>() / count as f64
}

pub struct FitObjective<'a> {
    problem: &'a FitProblem,
    simulation: &'a Simulation,
    cancel: &'a Cancel,
    on_sweep: &'a dyn Fn(usize),
    /// The number of AC sweeps so far.
    evaluations: Cell<usize>,
}

impl<'a> FitObjective<'a> {
    pub fn new(
        problem: &'a FitProblem,
        simulation: &'a Simulation,
        cancel: &'a Cancel,
        on_sweep: &'a dyn Fn(usize),
    ) -> Self {
        Self { problem, simulation, cancel, on_sweep, evaluations: Cell::new(0) }
    }

    pub fn evaluations(&self) -> usize {
        self.evaluations.get()
    }

    /// One AC sweep with sensitivities, at the frequencies of `limits`.
    fn levels(&self, values: &[f64], limits: &[LevelLimit]) -> Result<Vec<ResponseLevel>, RunError> {
        self.evaluations.set(self.evaluations() + 1);
        (self.on_sweep)(self.evaluations());
        let ids: Vec<_> = self.problem.variables.iter().map(|variable| variable.element).collect();
        let tuned =
            self.simulation.with_values(&ids.iter().copied().zip(values.iter().copied()).collect::<Vec<_>>())?;
        let (hertz, mut sink) = (limits.iter().map(|limit| limit.hertz).collect::<Vec<_>>(), PlotCollector::default());
        let mut run = RunContext::new(&mut sink, self.cancel, &[]);
        let study = SensitivityStudy::over(&tuned, self.problem.output, &hertz, VariableScope::Values(&ids), &mut run)?;
        if study.variables.len() < ids.len() {
            return Err(Diagnostic::error("one of the values cannot be varied without changing the circuit").into());
        }
        if study.points.iter().all(|point| point.response.norm() == 0.0) {
            let error = Diagnostic::error("the output has no AC response");
            return Err(error.hint("add `AC 1` to the input source, or choose another output").into());
        }
        let levels = study.points.iter().map(|point| ResponseLevel {
            value: (DECIBELS * point.response.norm().ln()).max(LOWEST_LEVEL),
            slopes: values.iter().enumerate().map(|(k, &value)| DECIBELS * point.normalised(k, value).re).collect(),
        });
        Ok(levels.collect())
    }

    /// Scores a set of values. Also returns the limits at which the excess has a local maximum.
    pub fn score(&self, values: &[f64], limits: &[LevelLimit]) -> Result<(FitScore, Vec<LevelLimit>), RunError> {
        let levels = self.levels(values, limits)?;
        let excess: Vec<_> = limits.iter().zip(&levels).map(|(limit, level)| limit.excess(level.value).abs()).collect();
        let (worst, at) = excess.iter().zip(limits).max_by(|a, b| a.0.total_cmp(b.0)).unwrap_or((&0.0, &limits[0]));
        let of_mask = excess.iter().zip(limits).filter(|(_, limit)| limit.low < limit.high);
        let score = FitScore {
            worst: *worst,
            worst_hertz: at.hertz,
            worst_of_mask: of_mask.fold(0.0, |worst, (excess, _)| excess.max(worst)),
            rms: (excess.iter().map(|excess| excess * excess).sum::<f64>() / limits.len() as f64).sqrt(),
            sensitivity: variance(&levels, limits).sqrt(),
        };
        let peaks = excess.windows(3).zip(&limits[1..]).filter(|(near, _)| near[1] > near[0].max(near[2]));
        Ok((score, peaks.map(|(_, limit)| *limit).collect()))
    }

    /// The cost at `x`, and its gradient.
    fn evaluate(&self, x: &[f64], limits: &[LevelLimit], stage: FitStage) -> Result<(f64, Vec<f64>), RunError> {
        let mut values: Vec<_> = self.problem.variables.iter().zip(x).map(|(variable, &x)| variable.value(x)).collect();
        let levels = self.levels(&values, limits)?;
        let (mut cost, mut gradient, count) = (0.0, vec![0.0; x.len()], limits.len() as f64);
        for (level, limit) in levels.iter().zip(limits) {
            let smoothed = stage.smoothed(level.value);
            let (excess, own_share) = (stage.aim(limit).excess(smoothed), 10f64.powf((level.value - smoothed) / 10.0));
            cost += excess * excess / count;
            gradient
                .iter_mut()
                .zip(&level.slopes)
                .for_each(|(sum, slope)| *sum += 2.0 * excess * own_share * slope / count);
        }
        if self.problem.penalty > 0.0 && stage.floor == f64::NEG_INFINITY {
            let (weight, here) = (self.problem.penalty.powi(2), variance(&levels, limits));
            cost += weight * here;
            for k in 0..x.len() {
                let value = values[k];
                values[k] *= PENALTY_STEP.exp();
                gradient[k] += weight * (variance(&self.levels(&values, limits)?, limits) - here) / PENALTY_STEP;
                values[k] = value;
            }
        }
        Ok((cost, gradient))
    }

    /// The best point that SLSQP visits from `x`.
    pub fn minimise(&self, x: Vec<f64>, limits: &[LevelLimit], stage: FitStage) -> Result<Vec<f64>, RunError> {
        let bounds: Vec<_> = self.problem.variables.iter().map(|variable| variable.logarithmic_bounds()).collect();
        let (cost, gradient) = self.evaluate(&x, limits, stage)?;
        let best = RefCell::new((cost, gradient, x));
        for _ in 0..RESTARTS {
            let (start_cost, gradient, start) = best.borrow().clone();
            // SLSQP's first step is the gradient itself, so the cost is scaled to give that step the wanted length.
            let scale = FIRST_STEP / gradient.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
            if start_cost < 1e-11 || !scale.is_finite() {
                break;
            }
            let function = |x: &[f64], slopes: Option<&mut [f64]>, _: &mut ()| {
                // Where the circuit cannot be solved, a high cost turns the search back.
                let found = self.evaluate(x, limits, stage).ok().filter(|(cost, _)| cost.is_finite());
                let (cost, gradient) = found.unwrap_or_else(|| (1e3 * start_cost, vec![0.0; x.len()]));
                slopes.into_iter().flatten().zip(&gradient).for_each(|(slope, found)| *slope = found * scale);
                if cost < best.borrow().0 {
                    best.replace((cost, gradient, x.to_vec()));
                }
                cost * scale
            };
            let tolerances = StopTols { ftol_rel: 1e-7, ftol_abs: 1e-14 * scale, xtol_rel: 0.0, xtol_abs: Vec::new() };
            let (unconstrained, most): (&[&dyn Func<()>], _) = (&[], EVALUATIONS_PER_VARIABLE * (start.len() + 2));
            // However it ends, what counts is the best point seen.
            _ = slsqp::minimize(function, &start, &bounds, unconstrained, (), most, Some(tolerances));
            if self.cancel.is_raised() {
                return Err(RunError::Cancelled);
            }
            if best.borrow().0 > 0.98 * start_cost {
                break;
            }
        }
        Ok(best.into_inner().2)
    }
}
