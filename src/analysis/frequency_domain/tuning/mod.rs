//! Fits element values to a target AC response, by bounded least squares with SLSQP.
//!
//! The unknowns are `x = ln(value / start)`, within bounds. The cost is the mean of `excess^2` over the target's
//! frequencies, where the excess is how far the level lies outside its limits, in decibels. Gradients come from one
//! adjoint solve at each frequency.
//!
//! A deep notch on the wrong side of a target point is a local minimum, since it cannot pass the point without raising
//! the cost. So an attempt first adds a noise floor to both response and target, which fills the notches in, and lowers
//! that floor in stages. The second attempt does without the floor, and later ones start from random values nearby.

mod objective;
mod table;
mod target;

use self::objective::{FitObjective, FitStage};
pub use self::table::read_table;
pub use self::target::{LevelLimit, MaskBand, TargetResponse, frequency};
use super::sensitivity::value_of;
use crate::analysis::{Cancel, RunError, Simulation};
use crate::netlist::{Diagnostic, ElementId, ElementKind, Netlist, Quantity, spice_number};

/// Without bounds of its own, a value stays within this factor of where it started.
const DEFAULT_RANGE: f64 = 10.0;
/// The most values that can be fitted at once. SLSQP is a dense method.
const MOST_VARIABLES: usize = 200;
/// A band is fitted at the ends of this many intervals, and checked at ten times as many.
const INTERVALS: usize = 40;
/// An excess of at most this many decibels counts as meeting a mask.
const MASK_TOLERANCE: f64 = 1e-4;
/// The noise floors of the first stages, in decibels relative to the target's peak.
const FLOORS: [f64; 3] = [-6.0, -26.0, -46.0];
/// How far inside a mask each later stage aims, in decibels. That leaves room for the response between its points.
const MARGINS: [f64; 5] = [0.1, 0.1, 0.03, 0.01, 0.003];
/// From the third attempt on, each starting value is changed at random by up to about this fraction.
const SCATTER: f64 = 0.15;
/// A fit that meets the mask with an rms error below this many decibels needs no random restart.
const GOOD_RMS: f64 = 0.05;
const MOST_ATTEMPTS: usize = 8;
/// The search ends once this many attempts have come within 1% of the best cost.
const ENOUGH_REPEATS: usize = 3;

/// An element value that the fit may change. It keeps its sign.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DesignVariable {
    pub element: ElementId,
    /// Its value in the deck.
    pub start: f64,
    /// The least and the greatest value that it may take.
    pub bounds: (f64, f64),
}

impl DesignVariable {
    fn new(netlist: &Netlist, element: ElementId, bounds: Option<(f64, f64)>) -> Result<Self, String> {
        let name = netlist.element_name(element);
        let start =
            value_of(netlist.element(element)).ok_or_else(|| format!("`{name}` has no single value to tune"))?;
        if start == 0.0 {
            return Err(format!("`{name}` is zero, and tuning only scales a value"));
        }
        let most =
            if netlist.element(element).kind == ElementKind::Coupling { 1.0 / start.abs() } else { f64::INFINITY };
        let (a, b) = bounds.unwrap_or((start / DEFAULT_RANGE, start * DEFAULT_RANGE.min(most)));
        if a / start <= 0.0 || b / start <= 0.0 {
            return Err(format!("the bounds of `{name}` must have the sign of its value, {}", spice_number(start, 6)));
        }
        Ok(Self { element, start, bounds: (a.min(b), a.max(b)) })
    }

    /// Reads a list of design variables. Each word is `NAME` or `NAME=BOUNDS`. A name that ends in `*` stands for all
    /// that start with it and can be tuned. Of two words for one element, the later counts.
    pub fn named<'a>(netlist: &Netlist, words: impl Iterator<Item = &'a str>) -> Result<Vec<Self>, Diagnostic> {
        let mut variables: Vec<Self> = Vec::new();
        for word in words.map(str::to_lowercase) {
            let (name, bounds) = word.split_once('=').map_or((word.trim(), None), |(name, it)| (name.trim(), Some(it)));
            let fits = |stem, id| netlist.element_name(id).starts_with(stem) && Self::new(netlist, id, None).is_ok();
            let elements: Vec<_> = match name.strip_suffix('*') {
                Some(stem) => netlist.element_ids().filter(|&id| fits(stem, id)).take(MOST_VARIABLES + 1).collect(),
                None => netlist.find_element(name).into_iter().collect(),
            };
            if elements.is_empty() {
                let error = Diagnostic::error(format!("there is no element named `{name}` to tune"));
                return Err(error.suggest(name, netlist.element_names.iter()));
            }
            for id in elements {
                let variable = bounds.map_or_else(|| Self::new(netlist, id, None), |it| Self::bounded(netlist, id, it));
                variables.retain(|variable| variable.element != id);
                variables.push(variable.map_err(Diagnostic::error)?);
            }
        }
        if variables.len() > MOST_VARIABLES {
            return Err(Diagnostic::error(format!("the fit is a dense method, for up to {MOST_VARIABLES} values")));
        }
        Ok(variables)
    }

    /// With the bounds in `text`: `LOW:HIGH`, or a percentage either way such as `20%`.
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

    /// The bounds on `ln(value / start)`.
    fn logarithmic_bounds(&self) -> (f64, f64) {
        let (a, b) = ((self.bounds.0 / self.start).ln(), (self.bounds.1 / self.start).ln());
        (a.min(b), a.max(b))
    }

    /// The value for which `ln(value / start)` is `logarithm`.
    fn value(&self, logarithm: f64) -> f64 {
        (self.start * logarithm.exp()).clamp(self.bounds.0, self.bounds.1)
    }
}

/// What to fit, to what, and by varying which values.
#[derive(Clone, Debug)]
pub struct FitProblem {
    pub output: Quantity,
    pub variables: Vec<DesignVariable>,
    pub target: TargetResponse,
    /// A component tolerance in percent. The variance of the level that it would cause is added to the cost, which
    /// favours insensitive designs.
    pub penalty: f64,
}

/// How well one set of values meets the target.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct FitScore {
    /// The largest excess, in decibels.
    pub worst: f64,
    /// The frequency of that excess.
    pub worst_hertz: f64,
    /// The largest excess over a mask, leaving out the points of a curve (whose two limits are equal).
    pub worst_of_mask: f64,
    /// The root mean square of the excess, in decibels.
    pub rms: f64,
    /// The root-sum-square change in decibels for 1% on each value, as a root mean square outside the stop bands.
    pub sensitivity: f64,
}

impl FitScore {
    pub fn meets_mask(&self) -> bool {
        self.worst_of_mask <= MASK_TOLERANCE
    }
}

#[derive(Clone, Debug)]
pub struct FitResult {
    /// One for each design variable, rounded to six digits.
    pub values: Vec<f64>,
    pub before: FitScore,
    pub after: FitScore,
    /// The number of sweeps that it took.
    pub evaluations: usize,
}

impl FitProblem {
    /// The best values found, which are never worse than the start. `on_sweep` is told the number of sweeps so far.
    pub fn fit(
        &self,
        simulation: &Simulation,
        cancel: &Cancel,
        on_sweep: &dyn Fn(usize),
    ) -> Result<FitResult, RunError> {
        let fine = self.target.sampled(10 * INTERVALS);
        if fine.is_empty() || self.variables.is_empty() {
            return Err(Diagnostic::error("a fit needs a target, and at least one value to vary").into());
        }
        let objective = FitObjective::new(self, simulation, cancel, on_sweep);
        let (before, _) =
            objective.score(&self.variables.iter().map(|variable| variable.start).collect::<Vec<_>>(), &fine)?;
        let start: Vec<_> =
            self.variables.iter().map(DesignVariable::logarithmic_bounds).map(|(a, b)| 0f64.clamp(a, b)).collect();
        let mut best = self.candidate_at(&objective, &start, &fine)?.0;
        let (mut rng, mut repeats) = (fastrand::Rng::with_seed(0), 0);
        for attempt in 0..MOST_ATTEMPTS {
            let is_good = best.score.meets_mask() && best.score.rms < GOOD_RMS;
            if best.is_perfect() || (attempt > 1 && is_good) || repeats == ENOUGH_REPEATS {
                break;
            }
            let scatter = if attempt < 2 { 0.0 } else { SCATTER };
            let scattered = start.iter().zip(&self.variables).map(|(x, variable)| {
                let (low, high) = variable.logarithmic_bounds();
                (x + scatter * (2.0 * rng.f64() - 1.0)).clamp(low, high)
            });
            let floors = if attempt == 1 { &[][..] } else { &FLOORS };
            let found = match self.run_stages(&objective, scattered.collect(), floors, &fine) {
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
        Ok(FitResult { values: best.values, before, after: best.score, evaluations: objective.evaluations() })
    }

    /// Scores the values at `x`, rounded as they would be written. Also returns the limits at which the excess peaks.
    fn candidate_at(
        &self,
        objective: &FitObjective,
        x: &[f64],
        fine: &[LevelLimit],
    ) -> Result<(FitCandidate, Vec<LevelLimit>), RunError> {
        let round = |value: f64| format!("{value:.5e}").parse().unwrap_or(value);
        let value =
            |(variable, &x): (&DesignVariable, _)| round(variable.value(x)).clamp(variable.bounds.0, variable.bounds.1);
        let values: Vec<_> = self.variables.iter().zip(x).map(value).collect();
        let (score, peaks) = objective.score(&values, fine)?;
        let cost = (!score.meets_mask(), score.rms.hypot(self.penalty * score.sensitivity));
        Ok((FitCandidate { values, score, cost }, peaks))
    }

    /// One attempt from `x`: a minimisation for each floor, and then for each margin until the mask is met. The peaks
    /// of the excess on the `fine` grid join the fitted frequencies as it goes.
    fn run_stages(
        &self,
        objective: &FitObjective,
        mut x: Vec<f64>,
        floors: &[f64],
        fine: &[LevelLimit],
    ) -> Result<FitCandidate, RunError> {
        let mut limits = self.target.sampled(INTERVALS);
        let peak = limits.iter().flat_map(|it| [it.low, it.high]).filter(|it| it.is_finite()).fold(f64::MIN, f64::max);
        let smoothed = floors.iter().map(|depth| FitStage { floor: peak + depth, margin: MARGINS[0] });
        let mut best = self.candidate_at(objective, &x, fine)?.0;
        for stage in smoothed.chain(MARGINS.map(|margin| FitStage { floor: f64::NEG_INFINITY, margin })) {
            x = objective.minimise(x, &limits, stage)?;
            let (found, peaks) = self.candidate_at(objective, &x, fine)?;
            let has_no_floor = stage.floor == f64::NEG_INFINITY;
            let is_done = found.is_perfect() || (has_no_floor && found.score.meets_mask());
            best = best.or_better(found);
            if is_done {
                break;
            }
            limits.extend(peaks.into_iter().filter(|_| has_no_floor));
        }
        Ok(best)
    }
}

/// A set of values that has been scored.
struct FitCandidate {
    values: Vec<f64>,
    score: FitScore,
    /// Whether it misses the mask, and then its error with the penalty. Compared in that order; lower is better.
    cost: (bool, f64),
}

impl FitCandidate {
    fn is_perfect(&self) -> bool {
        self.cost <= (false, MASK_TOLERANCE / 20.0)
    }

    fn or_better(self, other: Self) -> Self {
        if other.cost < self.cost { other } else { self }
    }
}
