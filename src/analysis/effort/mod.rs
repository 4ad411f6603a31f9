//! Tallies what limits the steps of a transient, so that a front end can say why it is slow.
//!
//! The engine cannot tell that a run is slow, since it has no clock. It sends a [`TransientEffort`] after each fixed
//! amount of work, and a front end that has waited long enough asks that for its explanation.

mod explanation;
#[cfg(test)]
mod tests;

use std::fmt;
use std::mem::discriminant;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::circuit::Circuit;
use crate::device::Unknown;
use crate::netlist::TransientSpec;
use crate::solve::Outcome;
use crate::solve::time::{Resonance, StepLimit, Transient};

/// A report is sent when the solves times the unknowns have grown by this, but at least once in `MOST_SOLVES`.
const REPORT_WORK: usize = 1 << 15;
const MOST_SOLVES: usize = 2048;
/// Ringing is looked for once in this many solves. It is a prime, so that it does not lock to a cycle of steps.
const RINGING_INTERVAL: u64 = 17;
/// Local error control follows an oscillation in fewer steps than this. If there are more, something else limits them.
const MOST_STEPS_PER_PERIOD: f64 = 200.0;
/// Resonances within this factor of each other are one.
const SAME_FREQUENCY: f64 = 1.2;

/// How far a transient has come, and what its steps have been spent on.
#[derive(Clone)]
pub struct TransientEffort {
    circuit: Arc<Circuit>,
    spec: TransientSpec,
    /// That of the last accepted point.
    pub time: f64,
    /// The steps tried, rejected ones too.
    steps: u64,
    /// The longest step allowed.
    longest: f64,
    /// The commonest limit of the commonest kind, and the number of steps that limits of that kind have held back.
    limit: (StepLimit, u64),
    /// The number of steps in which Newton failed, and the unknown that was most often furthest from converging.
    failures: (u64, Option<Unknown>),
    /// The unknown whose local error has limited the most steps.
    fastest: Option<Unknown>,
    /// The resonance that has set the pace of the most steps, and the share of the steps for which any has.
    ringing: Option<(Resonance, f64)>,
}

impl TransientEffort {
    /// The share of the transient's time that is done.
    pub fn share(&self) -> f64 {
        self.time / self.spec.stop
    }

    /// The steps times the unknowns that the whole run will take at this pace.
    pub fn projected_work(&self) -> f64 {
        self.steps as f64 * self.circuit.size() as f64 / self.share()
    }
}

impl fmt::Debug for TransientEffort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { time, steps, limit, .. } = self;
        write!(f, "TransientEffort {{ time: {time}, steps: {steps}, limit: {limit:?}, .. }}")
    }
}

impl PartialEq for TransientEffort {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.circuit, &other.circuit) && (self.spec, self.steps) == (other.spec, other.steps)
    }
}

pub(super) struct EffortTally {
    steps: u64,
    /// The steps between two reports, and those left until the next.
    report_interval: usize,
    until_report: usize,
    /// The steps that each limit has held back, but for those of `streak`.
    limits: FxHashMap<StepLimit, u64>,
    /// The limit of the latest steps, and their number. Most steps only add one here.
    streak: (StepLimit, u64),
    failures: u64,
    /// Each resonance that has been seen, and how often.
    ringing: Vec<(Resonance, u64)>,
}

impl EffortTally {
    pub fn new(circuit: &Circuit) -> Self {
        let report_interval = (REPORT_WORK / circuit.size()).clamp(1, MOST_SOLVES);
        Self {
            steps: 0,
            report_interval,
            until_report: report_interval,
            limits: FxHashMap::default(),
            streak: (StepLimit::Longest, 0),
            failures: 0,
            ringing: Vec::new(),
        }
    }

    /// Counts the step that has just been solved, before it is concluded. True if a report is due.
    #[inline]
    pub fn count(&mut self, transient: &mut Transient) -> bool {
        let limit = transient.step_limit();
        if limit != self.streak.0 {
            self.end_streak(limit);
        }
        self.streak.1 += 1;
        self.steps += 1;
        self.failures += u64::from(transient.newton().outcome() != Some(Outcome::Converged));
        if self.steps.is_multiple_of(RINGING_INTERVAL)
            && let Some(resonance) = transient.ringing()
            && (limit == StepLimit::Resonance
                || MOST_STEPS_PER_PERIOD * transient.time_and_step().1 * resonance.hertz > 1.0)
        {
            self.count_ringing(resonance);
        }
        self.until_report = self.until_report.checked_sub(1).unwrap_or(self.report_interval - 1);
        self.until_report == 0
    }

    fn end_streak(&mut self, next: StepLimit) {
        let (limit, steps) = std::mem::replace(&mut self.streak, (next, 0));
        *self.limits.entry(limit).or_default() += steps;
    }

    fn count_ringing(&mut self, now: Resonance) {
        let is_same = |seen: &Resonance| seen.hertz.max(now.hertz) < SAME_FREQUENCY * seen.hertz.min(now.hertz);
        match self.ringing.iter_mut().find(|(seen, _)| is_same(seen)) {
            Some(seen) => *seen = (now, seen.1 + 1),
            None => self.ringing.push((now, 1)),
        }
    }

    /// `time` is that of the last accepted point.
    pub fn report(&mut self, transient: &mut Transient, spec: &TransientSpec, time: f64) -> TransientEffort {
        self.end_streak(self.streak.0);
        // For each kind of limit: its commonest one with that one's steps, and the steps of the whole kind.
        let mut kinds: Vec<((StepLimit, u64), u64)> = Vec::new();
        for (&limit, &steps) in &self.limits {
            match kinds.iter_mut().find(|((other, _), _)| discriminant(other) == discriminant(&limit)) {
                Some((top, total)) => {
                    (*top, *total) = (if steps > top.1 { (limit, steps) } else { *top }, *total + steps)
                }
                None => kinds.push(((limit, steps), steps)),
            }
        }
        let commonest = kinds.iter().max_by_key(|(_, total)| total).map(|&((limit, _), total)| (limit, total));
        let failing = kinds.iter().find_map(|((limit, _), _)| match limit {
            StepLimit::NewtonFailure(unknown) if *unknown != Unknown::GROUND => Some(*unknown),
            _ => None,
        });
        let fastest = kinds.iter().find_map(|((limit, _), _)| match limit {
            StepLimit::LocalError(unknown) if *unknown != Unknown::GROUND => Some(*unknown),
            _ => None,
        });
        let rung = (RINGING_INTERVAL * self.ringing.iter().map(|(_, seen)| seen).sum::<u64>()) as f64;
        let ringing = self.ringing.iter().max_by_key(|(_, seen)| seen);
        TransientEffort {
            circuit: Arc::clone(transient.newton().circuit()),
            spec: *spec,
            time,
            steps: self.steps,
            longest: spec.stop / transient.fewest_points(),
            limit: commonest.unwrap_or(self.streak),
            failures: (self.failures, failing),
            fastest,
            ringing: ringing.map(|&(resonance, _)| (resonance, rung / self.steps as f64)),
        }
    }
}
