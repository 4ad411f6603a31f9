//! Every strategy on the same solve, side by side.

use std::time::{Duration, Instant};

use super::search::is_same_solution;
use super::{Method, Newton, Outcome, Settings};
use crate::linalg::Cancel;
use crate::netlist::{Continuation, Damping};

const STRATEGIES: [(&str, Method, Damping, Continuation); 10] = [
    ("undamped", Method::Newton, Damping::None, Continuation::None),
    ("junction", Method::Newton, Damping::Junction, Continuation::None),
    ("log", Method::Newton, Damping::Log, Continuation::None),
    ("backtrack", Method::Newton, Damping::Backtrack, Continuation::None),
    ("substitution", Method::Substitution, Damping::None, Continuation::None),
    ("source", Method::Newton, Damping::Junction, Continuation::Source),
    ("gmin", Method::Newton, Damping::Junction, Continuation::Gmin),
    ("pseudo-transient", Method::Newton, Damping::Junction, Continuation::PseudoTransient),
    ("arclength", Method::Newton, Damping::Junction, Continuation::ArcLength),
    ("auto", Method::Newton, Damping::Junction, Continuation::Auto),
];

/// How one strategy fared.
#[derive(Clone, Debug)]
pub struct StrategyResult {
    pub name: &'static str,
    pub settings: Settings,
    pub outcome: Outcome,
    pub iterations: usize,
    pub time: Duration,
    /// The residual's norm in each iteration, from iteration 0 on.
    pub residuals: Vec<f64>,
    /// The last iterate.
    pub x: Vec<f64>,
    /// If it converged, which of the distinct solutions it reached, counted from 0.
    pub solution: Option<usize>,
}

/// Runs each strategy from `start`, and calls `finished` as each one ends. Stops early if cancelled.
pub fn compare_strategies(
    start: &Newton,
    cancel: &Cancel,
    mut finished: impl FnMut(&StrategyResult),
) -> Vec<StrategyResult> {
    let mut results: Vec<StrategyResult> = Vec::new();
    for (name, method, damping, continuation) in STRATEGIES {
        let settings = Settings { method, damping, continuation, ..start.settings() };
        let mut newton = start.clone();
        newton.set_settings(settings);
        let (mut residuals, mut time) = (vec![newton.summary().residual], Duration::ZERO);
        let outcome = loop {
            if cancel.is_raised() {
                return results;
            }
            let began = Instant::now();
            let outcome = newton.step();
            time += began.elapsed();
            residuals.push(super::monitor::largest(newton.residual().iter().copied()));
            if let Some(outcome) = outcome {
                break outcome;
            }
        };
        let known = || results.iter().filter(|other| other.solution.is_some());
        let solution = (outcome == Outcome::Converged).then(|| {
            let same = known().find(|other| is_same_solution(&newton, &other.x)).and_then(|other| other.solution);
            same.unwrap_or_else(|| known().filter_map(|other| other.solution).max().map_or(0, |last| last + 1))
        });
        let (iterations, x) = (newton.k() - start.k(), newton.x().to_vec());
        let result = StrategyResult { name, settings, outcome, iterations, time, residuals, x, solution };
        finished(&result);
        results.push(result);
    }
    results
}
