//! Evaluates one `.meas` card on one curve, row by row and in constant memory. Values between rows are interpolated
//! linearly.

use super::BoundProbe;
use super::locator::{AxisStep, AxisWindow, CrossingCounter, Locator, LocatorTarget, PreviousValue};
use super::statistic::RunningStatistics;
use crate::analysis::PlotRow;
use crate::netlist::{AxisPoint, MeasureCard, MeasureKind, Probe, Statistic};

/// Resolves a probe against the plot that is being measured.
pub(super) type BindProbe<'a> = dyn FnMut(&Probe) -> Result<BoundProbe, String> + 'a;

pub(super) struct MeasureEvaluator {
    /// The axis value of the previous row.
    axis: PreviousValue,
    /// The measured signal's value in the previous row.
    signal: PreviousValue,
    state: MeasureState,
}

/// The state of each kind of `.meas`.
enum MeasureState {
    /// `WHEN`: the axis value of a crossing.
    When(Locator),
    /// `FIND`: a signal's value at a place, which is NaN until the place is found.
    Find(BoundProbe, Locator, f64),
    /// `DERIV`: a signal's slope at a place.
    Derivative(BoundProbe, Locator, SlopeEstimator),
    /// `TRIG` and `TARG`: the distance from the first place to the second.
    Interval(Locator, Locator),
    /// `AVG`, `RMS`, `MAX` and the like.
    Statistic(BoundProbe, Statistic, RunningStatistics),
    /// A value that is the same for the whole plot: a constant `PARAM`, or anything in a plot of one row.
    Single(BoundProbe, Option<f64>),
}

impl MeasureEvaluator {
    pub fn new(measure: &MeasureCard, has_axis: bool, bind: &mut BindProbe<'_>) -> Result<Self, String> {
        let window = AxisWindow::new(measure.from, measure.to);
        let state = match &measure.kind {
            MeasureKind::Expression(probe)
            | MeasureKind::Find(probe, _)
            | MeasureKind::Statistic(Statistic::Max | Statistic::Min | Statistic::Average, probe)
                if !has_axis =>
            {
                MeasureState::Single(bind(probe)?, None)
            }
            _ if !has_axis => return Err("this analysis has no axis, so only FIND and PARAM apply".into()),
            MeasureKind::Expression(probe) => match bind(probe)? {
                binding if binding.columns().next().is_none() => MeasureState::Single(binding, None),
                _ => return Err(format!("{} varies along the sweep: use FIND, AVG or MAX", probe.text)),
            },
            MeasureKind::When(moment) => MeasureState::When(locator(moment, window, bind)?),
            MeasureKind::Find(probe, moment) => {
                MeasureState::Find(bind(probe)?, locator(moment, window, bind)?, f64::NAN)
            }
            MeasureKind::Derivative(probe, moment) => {
                MeasureState::Derivative(bind(probe)?, locator(moment, window, bind)?, SlopeEstimator::default())
            }
            MeasureKind::Interval(trigger, target) => {
                MeasureState::Interval(locator(trigger, window, bind)?, locator(target, window, bind)?)
            }
            MeasureKind::Statistic(statistic, probe) => {
                MeasureState::Statistic(bind(probe)?, *statistic, RunningStatistics::new(window))
            }
        };
        Ok(Self { axis: PreviousValue::default(), signal: PreviousValue::default(), state })
    }

    /// Takes the next row, whose axis value is `x`.
    pub fn feed(&mut self, x: f64, row: PlotRow<'_>) {
        let (from, to) = self.axis.advance(x);
        let step = AxisStep { from, to };
        let mut ends = |binding: &BoundProbe| self.signal.advance(binding.scalar(row));
        match &mut self.state {
            MeasureState::When(locator) => _ = locator.feed(step, row),
            MeasureState::Find(binding, locator, value) => {
                let ends = ends(binding);
                if let Some(x) = locator.feed(step, row) {
                    *value = step.interpolate(ends, x);
                }
            }
            MeasureState::Derivative(binding, locator, slope) => {
                slope.feed(step, ends(binding), locator.feed(step, row))
            }
            MeasureState::Interval(trigger, target) => _ = (trigger.feed(step, row), target.feed(step, row)),
            MeasureState::Statistic(binding, _, running) => running.feed(step, ends(binding)),
            MeasureState::Single(binding, value) => _ = value.get_or_insert_with(|| binding.scalar(row)),
        }
    }

    /// The result once every row has been fed, or the reason why there is none.
    pub fn value(&self) -> Result<f64, String> {
        let value = match &self.state {
            MeasureState::When(locator) => locator.place()?,
            MeasureState::Find(_, locator, value) => locator.place().map(|_| *value)?,
            MeasureState::Derivative(_, locator, slope) => {
                slope.at(locator.place()?).ok_or("a slope needs two points")?
            }
            MeasureState::Interval(trigger, target) => -trigger.place()? + target.place()?,
            MeasureState::Statistic(_, statistic, running) => running.value(*statistic)?,
            MeasureState::Single(_, value) => value.ok_or("the plot has no points")?,
        };
        if value.is_finite() { Ok(value) } else { Err("the result is not a finite number".into()) }
    }
}

/// The locator for an `AT=` or a crossing. A crossing counts only within `window` and after its `TD`.
fn locator(moment: &AxisPoint, window: AxisWindow, bind: &mut BindProbe<'_>) -> Result<Locator, String> {
    Ok(Locator::new(match moment {
        AxisPoint::At(x) => LocatorTarget::At(*x),
        AxisPoint::Crossing { signal, level, edge, count, delay } => {
            LocatorTarget::Crossing(Box::new(CrossingCounter {
                signal: bind(signal)?,
                level: bind(level)?,
                edge: *edge,
                wanted: *count,
                window: AxisWindow { low: window.low.max(delay.unwrap_or(f64::NEG_INFINITY)), ..window },
                names: (signal.text.clone(), level.text.clone()),
                seen: 0,
                gap: PreviousValue::default(),
            }))
        }
    }))
}

/// The slope between two neighbouring rows. To second order it is the curve's slope midway between them.
#[derive(Clone, Copy)]
struct Chord {
    middle: f64,
    slope: f64,
}

/// Estimates a derivative at one place: the slope of the chord that contains it, corrected by the smaller of the
/// curvatures towards the two neighbouring chords (the minmod limiter). That is of second order on a smooth curve, and
/// ignores a kink on either side.
#[derive(Default)]
struct SlopeEstimator {
    /// The most recent chord.
    latest: Option<Chord>,
    /// Whether the place has been found and still awaits its chord, as when it is the first row.
    due: bool,
    /// The chord before `own`.
    before: Option<Chord>,
    /// The chord that contains the place.
    own: Option<Chord>,
    /// The chord after `own`.
    after: Option<Chord>,
}

impl SlopeEstimator {
    /// Takes the signal's values at the two ends of `step`. `hit` is the place, if it lies in this step.
    fn feed(&mut self, step: AxisStep, (first, second): (f64, f64), hit: Option<f64>) {
        self.due |= hit.is_some();
        if step.from == step.to {
            return;
        }
        let chord = Chord { middle: step.from.midpoint(step.to), slope: (second - first) / (step.to - step.from) };
        if std::mem::take(&mut self.due) {
            (self.before, self.own, self.after) = (self.latest, Some(chord), None);
        } else if self.own.is_some() {
            self.after.get_or_insert(chord);
        }
        self.latest = Some(chord);
    }

    fn at(&self, x: f64) -> Option<f64> {
        let own = self.own?;
        let towards = |other: Chord| (other.slope - own.slope) / (other.middle - own.middle);
        let curvature = match (self.before.map(towards), self.after.map(towards)) {
            (Some(a), Some(b)) if a * b > 0.0 => a.signum() * a.abs().min(b.abs()),
            _ => 0.0,
        };
        Some(own.slope + curvature * (x - own.middle))
    }
}
