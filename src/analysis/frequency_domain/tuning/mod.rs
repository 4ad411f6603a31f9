//! Fits element values to a target response.
//!
//! The unknowns are the values' logarithms, within bounds. SLSQP minimises the mean squared excess over the limits, in
//! decibels, with gradients from one adjoint solve at each frequency. A notch that lies on the wrong side of a point
//! would be held there, so a first attempt blurs everything below a floor, and lowers that floor in stages.

mod objective;
mod table;
mod target;

use self::objective::{Objective, Stage};
pub use self::table::read_table;
pub use self::target::{Band, Limit, Target, frequency};
use super::sensitivity::value_of;
use crate::analysis::{Cancel, RunError, Simulation};
use crate::netlist::{Diagnostic, ElementId, Kind, Netlist, Quantity, spice_number};

/// Without bounds of its own, a value stays within this factor of where it started.
const REACH: f64 = 10.0;
const MOST_KNOBS: usize = 200;
/// A band is fitted at the ends of this many intervals, and checked at ten times as many.
const INTERVALS: usize = 40;
/// In decibels: an excess that counts as none.
const SLACK: f64 = 1e-4;
/// In decibels from the target's peak.
const FLOORS: [f64; 3] = [-6.0, -26.0, -46.0];
/// Aiming a little inside a mask leaves room for what lies between its points.
const MARGINS: [f64; 5] = [0.1, 0.1, 0.03, 0.01, 0.003];
/// While the mask is missed or the rms error is above `GOOD` decibels, further attempts start from values scattered
/// by this share, until enough of them come to the same end.
const SCATTER: f64 = 0.15;
const GOOD: f64 = 0.05;
const MOST_ATTEMPTS: usize = 8;
const ENOUGH_REPEATS: usize = 3;

/// A value that may change. It keeps its sign.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Knob {
    pub element: ElementId,
    pub start: f64,
    pub bounds: (f64, f64),
}

impl Knob {
    fn new(netlist: &Netlist, element: ElementId, bounds: Option<(f64, f64)>) -> Result<Self, String> {
        let name = netlist.element_name(element);
        let start =
            value_of(netlist.element(element)).ok_or_else(|| format!("`{name}` has no single value to tune"))?;
        if start == 0.0 {
            return Err(format!("`{name}` is zero, and tuning only scales a value"));
        }
        let most = if netlist.element(element).kind == Kind::Coupling { 1.0 / start.abs() } else { f64::INFINITY };
        let (a, b) = bounds.unwrap_or((start / REACH, start * REACH.min(most)));
        if a / start <= 0.0 || b / start <= 0.0 {
            return Err(format!("the bounds of `{name}` must have the sign of its value, {}", spice_number(start, 6)));
        }
        Ok(Self { element, start, bounds: (a.min(b), a.max(b)) })
    }

    /// Each word is `NAME` or `NAME=BOUNDS`. A name that ends in `*` stands for all that start with it and can be
    /// tuned. Of two words for one element, the later counts.
    pub fn named<'a>(netlist: &Netlist, words: impl Iterator<Item = &'a str>) -> Result<Vec<Self>, Diagnostic> {
        let mut knobs: Vec<Self> = Vec::new();
        for word in words.map(str::to_lowercase) {
            let (name, bounds) = word.split_once('=').map_or((word.trim(), None), |(name, it)| (name.trim(), Some(it)));
            let fits = |stem, id| netlist.element_name(id).starts_with(stem) && Self::new(netlist, id, None).is_ok();
            let elements: Vec<_> = match name.strip_suffix('*') {
                Some(stem) => netlist.element_ids().filter(|&id| fits(stem, id)).take(MOST_KNOBS + 1).collect(),
                None => netlist.find_element(name).into_iter().collect(),
            };
            if elements.is_empty() {
                let error = Diagnostic::error(format!("there is no element named `{name}` to tune"));
                return Err(error.suggest(name, netlist.element_names.iter()));
            }
            for id in elements {
                let knob = bounds.map_or_else(|| Self::new(netlist, id, None), |it| Self::bounded(netlist, id, it));
                knobs.retain(|knob| knob.element != id);
                knobs.push(knob.map_err(Diagnostic::error)?);
            }
        }
        if knobs.len() > MOST_KNOBS {
            return Err(Diagnostic::error(format!("the fit is a dense method, for up to {MOST_KNOBS} values")));
        }
        Ok(knobs)
    }

    /// `LOW:HIGH`, or a share either way such as `20%`.
    fn bounded(netlist: &Netlist, element: ElementId, text: &str) -> Result<Self, String> {
        let start = Self::new(netlist, element, None)?.start;
        let number = |text: &str| crate::netlist::parse_number(text.trim()).filter(|number| number.is_finite());
        let bounds = match text.strip_suffix('%') {
            Some(percent) => number(percent).map(|it| (start * (1.0 - it / 100.0), start * (1.0 + it / 100.0))),
            None => text.split_once(':').and_then(|(low, high)| number(low).zip(number(high))),
        };
        Self::new(netlist, element, Some(bounds.ok_or_else(|| format!("`{text}` is not LOW:HIGH or a percentage"))?))
    }

    pub fn is_at_bound(&self, value: f64) -> bool {
        [self.bounds.0, self.bounds.1].iter().any(|bound| (value / bound - 1.0).abs() < 1e-6)
    }

    fn logarithmic_bounds(&self) -> (f64, f64) {
        let (a, b) = ((self.bounds.0 / self.start).ln(), (self.bounds.1 / self.start).ln());
        (a.min(b), a.max(b))
    }

    fn value(&self, logarithm: f64) -> f64 {
        (self.start * logarithm.exp()).clamp(self.bounds.0, self.bounds.1)
    }
}

#[derive(Clone, Debug)]
pub struct Problem {
    pub output: Quantity,
    pub knobs: Vec<Knob>,
    pub target: Target,
    /// In percent. The variance that this tolerance on each value would give the level is added to the squared error.
    pub penalty: f64,
}

/// How well one set of values does.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Score {
    /// The largest excess in decibels, and where it is.
    pub worst: f64,
    pub worst_hertz: f64,
    /// The largest excess over limits that are not a curve's.
    pub worst_of_mask: f64,
    pub rms: f64,
    /// The root-sum-square change in decibels for 1% on each value, as a root mean square outside the stop bands.
    pub sensitivity: f64,
}

impl Score {
    pub fn meets_mask(&self) -> bool {
        self.worst_of_mask <= SLACK
    }
}

#[derive(Clone, Debug)]
pub struct Fit {
    /// One for each knob, to six digits.
    pub values: Vec<f64>,
    pub before: Score,
    pub after: Score,
    /// The number of sweeps that it took.
    pub evaluations: usize,
}

impl Problem {
    /// The best values found, which are never worse than the start. `watch` hears the number of sweeps so far.
    pub fn fit(&self, simulation: &Simulation, cancel: &Cancel, watch: &dyn Fn(usize)) -> Result<Fit, RunError> {
        let fine = self.target.sampled(10 * INTERVALS);
        if fine.is_empty() || self.knobs.is_empty() {
            return Err(Diagnostic::error("a fit needs a target, and at least one value to vary").into());
        }
        let objective = Objective::new(self, simulation, cancel, watch);
        let (before, _) = objective.score(&self.knobs.iter().map(|knob| knob.start).collect::<Vec<_>>(), &fine)?;
        let start: Vec<_> = self.knobs.iter().map(Knob::logarithmic_bounds).map(|(a, b)| 0f64.clamp(a, b)).collect();
        let mut best = self.judge(&objective, &start, &fine)?.0;
        let (mut rng, mut repeats) = (fastrand::Rng::with_seed(0), 0);
        for attempt in 0..MOST_ATTEMPTS {
            let is_good = best.score.meets_mask() && best.score.rms < GOOD;
            if best.is_perfect() || (attempt > 1 && is_good) || repeats == ENOUGH_REPEATS {
                break;
            }
            let scatter = if attempt < 2 { 0.0 } else { SCATTER };
            let scattered = start.iter().zip(&self.knobs).map(|(x, knob)| {
                let (low, high) = knob.logarithmic_bounds();
                (x + scatter * (2.0 * rng.f64() - 1.0)).clamp(low, high)
            });
            let floors = if attempt == 1 { &[][..] } else { &FLOORS };
            let found = match self.descend(&objective, scattered.collect(), floors, &fine) {
                // The circuit need not be solvable at a scattered start.
                Err(RunError::Failed(_)) if scatter > 0.0 => continue,
                found => found?,
            };
            if (found.cost.1 / best.cost.1 - 1.0).abs() < 0.01 {
                repeats += 1;
            } else if found.cost < best.cost {
                repeats = 0;
            }
            best = best.or_better(found);
        }
        Ok(Fit { values: best.values, before, after: best.score, evaluations: objective.evaluations() })
    }

    /// The values as they would be written, and the limits at which their excess peaks.
    fn judge(&self, objective: &Objective, x: &[f64], fine: &[Limit]) -> Result<(Candidate, Vec<Limit>), RunError> {
        let round = |value: f64| format!("{value:.5e}").parse().unwrap_or(value);
        let value = |(knob, &x): (&Knob, _)| round(knob.value(x)).clamp(knob.bounds.0, knob.bounds.1);
        let values: Vec<_> = self.knobs.iter().zip(x).map(value).collect();
        let (score, peaks) = objective.score(&values, fine)?;
        let cost = (!score.meets_mask(), score.rms.hypot(self.penalty * score.sensitivity));
        Ok((Candidate { values, score, cost }, peaks))
    }

    /// One attempt, through the stages.
    fn descend(
        &self,
        objective: &Objective,
        mut x: Vec<f64>,
        floors: &[f64],
        fine: &[Limit],
    ) -> Result<Candidate, RunError> {
        let mut limits = self.target.sampled(INTERVALS);
        let peak = limits.iter().flat_map(|it| [it.low, it.high]).filter(|it| it.is_finite()).fold(f64::MIN, f64::max);
        let blurred = floors.iter().map(|depth| Stage { floor: peak + depth, margin: MARGINS[0] });
        let mut best = self.judge(objective, &x, fine)?.0;
        for stage in blurred.chain(MARGINS.map(|margin| Stage { floor: f64::NEG_INFINITY, margin })) {
            x = objective.minimise(x, &limits, stage)?;
            let (found, peaks) = self.judge(objective, &x, fine)?;
            let is_sharp = stage.floor == f64::NEG_INFINITY;
            let is_done = found.is_perfect() || (is_sharp && found.score.meets_mask());
            best = best.or_better(found);
            if is_done {
                break;
            }
            limits.extend(peaks.into_iter().filter(|_| is_sharp));
        }
        Ok(best)
    }
}

struct Candidate {
    values: Vec<f64>,
    score: Score,
    /// Whether it misses the mask, and then its error with the penalty.
    cost: (bool, f64),
}

impl Candidate {
    fn is_perfect(&self) -> bool {
        self.cost <= (false, SLACK / 20.0)
    }

    fn or_better(self, other: Self) -> Self {
        if other.cost < self.cost { other } else { self }
    }
}
