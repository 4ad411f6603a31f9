//! Evaluates one `.meas` card on one curve, row by row and in constant memory. The rows are first turned into samples,
//! between which the card's probes are straight.

use super::BoundProbe;
use super::between::StatisticBetween;
use super::locator::{AxisStep, AxisWindow, CrossingCounter, Locator, LocatorTarget, PreviousValue};
use super::sampler::{ProbeSampler, Sample};
use super::statistic::{Integrand, RunningStatistics};
use crate::analysis::{PlotHeader, PlotRow};
use crate::netlist::{AxisPoint, MeasureCard, MeasureKind, Probe, Statistic};

/// Resolves a probe against the plot that is being measured.
pub(super) type BindProbe<'a> = dyn FnMut(&Probe) -> Result<BoundProbe, String> + 'a;

pub(super) struct MeasureEvaluator {
    sampler: ProbeSampler,
    reader: SampleReader,
}

/// Takes the samples of one card. The signal that the card measures, if it has one, is the first value of each.
struct SampleReader {
    /// The axis value of the previous sample.
    axis: PreviousValue,
    /// The measured signal's value in the previous sample.
    signal: PreviousValue,
    state: MeasureState,
}

/// The state of each kind of `.meas`.
enum MeasureState {
    /// `WHEN`: the axis value of a crossing.
    When(Locator),
    /// `FIND`: a signal's value at a place, which is NaN until the place is found.
    Find(Locator, f64),
    /// `DERIV`: a signal's slope at a place.
    Derivative(Locator, SlopeEstimator),
    /// `TRIG` and `TARG`: the distance from the first place to the second.
    Interval(Locator, Locator),
    /// `AVG`, `RMS`, `MAX` and the like.
    Statistic(Statistic, RunningStatistics),
    /// The same from `TRIG` to `TARG`.
    Between(Box<StatisticBetween>),
    /// A value that is the same for the whole plot: a constant `PARAM`, or anything in a plot of one row.
    Single(Option<f64>),
}

impl MeasureEvaluator {
    pub fn new(measure: &MeasureCard, header: &PlotHeader, bind: &mut BindProbe<'_>) -> Result<Self, String> {
        let window = AxisWindow::new(measure.from, measure.to);
        let texts = measure.kind.probes();
        let probes = texts.iter().map(|probe| bind(probe)).collect::<Result<Vec<_>, _>>()?;
        let locator = |place: &AxisPoint| locator(place, window, &texts);
        let state = match &measure.kind {
            MeasureKind::Expression(_)
            | MeasureKind::Find(..)
            | MeasureKind::Statistic(Statistic::Max | Statistic::Min | Statistic::Average, _)
                if !header.has_axis =>
            {
                MeasureState::Single(None)
            }
            _ if !header.has_axis => return Err("this analysis has no axis, so only FIND and PARAM apply".into()),
            MeasureKind::Expression(_) if probes[0].columns().next().is_none() => MeasureState::Single(None),
            MeasureKind::Expression(probe) => {
                return Err(format!("{} varies along the sweep: use FIND with AT, AVG or MAX", probe.text));
            }
            MeasureKind::When(place) => MeasureState::When(locator(place)),
            MeasureKind::Find(_, place) => MeasureState::Find(locator(place), f64::NAN),
            MeasureKind::Derivative(_, place) => MeasureState::Derivative(locator(place), SlopeEstimator::default()),
            MeasureKind::Interval(trigger, target) => MeasureState::Interval(locator(trigger), locator(target)),
            MeasureKind::Statistic(statistic, _) | MeasureKind::StatisticBetween(statistic, ..) => {
                let integrand = match probes[0].density_power() {
                    1.0 => Integrand::NoiseDensity,
                    2.0 => Integrand::NoisePower,
                    _ => Integrand::Straight,
                };
                let sums = RunningStatistics::new(window, integrand);
                match &measure.kind {
                    MeasureKind::StatisticBetween(.., ends) => {
                        let ends = ends.each_ref().map(|end| end.as_ref().map(locator));
                        MeasureState::Between(Box::new(StatisticBetween::new(*statistic, ends, sums)))
                    }
                    _ => MeasureState::Statistic(*statistic, sums),
                }
            }
        };
        let is_squared = matches!(
            measure.kind,
            MeasureKind::Statistic(Statistic::Rms, _) | MeasureKind::StatisticBetween(Statistic::Rms, ..)
        );
        let reader = SampleReader { axis: PreviousValue::default(), signal: PreviousValue::default(), state };
        Ok(Self { sampler: ProbeSampler::new(probes, header, is_squared), reader })
    }

    /// Takes the next row, whose axis value is `x`.
    pub fn feed(&mut self, x: f64, row: PlotRow<'_>) {
        self.sampler.feed(x, row, &mut |sample| self.reader.read(sample));
    }

    /// The result once every row has been fed, or the reason why there is none.
    pub fn finish(mut self) -> Result<f64, String> {
        self.sampler.finish(&mut |sample| self.reader.read(sample));
        let value = match &self.reader.state {
            MeasureState::When(locator) => locator.place()?,
            MeasureState::Find(locator, value) => locator.place().map(|_| *value)?,
            MeasureState::Derivative(locator, slope) => slope.at(locator.place()?).ok_or("a slope needs two points")?,
            MeasureState::Interval(trigger, target) => -trigger.place()? + target.place()?,
            MeasureState::Statistic(statistic, running) => running.value(*statistic)?,
            MeasureState::Between(between) => between.value()?,
            MeasureState::Single(value) => value.ok_or("the plot has no points")?,
        };
        if value.is_finite() { Ok(value) } else { Err("the result is not a finite number".into()) }
    }
}

impl SampleReader {
    fn read(&mut self, sample: Sample<'_>) {
        let (from, to) = self.axis.advance(sample.x);
        let step = AxisStep { from, to };
        let mut ends = || self.signal.advance(sample.values[0]);
        match &mut self.state {
            MeasureState::When(locator) => _ = locator.feed(step, sample),
            MeasureState::Find(locator, value) => {
                let ends = ends();
                if let Some(x) = locator.feed(step, sample) {
                    *value = step.interpolate(ends, x);
                }
            }
            MeasureState::Derivative(locator, slope) => slope.feed(step, ends(), locator.feed(step, sample)),
            MeasureState::Interval(trigger, target) => _ = (trigger.feed(step, sample), target.feed(step, sample)),
            MeasureState::Statistic(_, running) => running.feed(step, ends()),
            MeasureState::Between(between) => between.feed(step, ends(), sample),
            MeasureState::Single(value) => _ = value.get_or_insert(sample.values[0]),
        }
    }
}

/// The locator for an `AT=` or a crossing. A crossing counts only within `window` and after its `TD`. `probes` are the
/// card's, in the order of a sample's values.
fn locator(place: &AxisPoint, window: AxisWindow, probes: &[&Probe]) -> Locator {
    let index = |probe| probes.iter().position(|other| std::ptr::eq(*other, probe)).unwrap_or_default();
    Locator::new(match place {
        AxisPoint::At(x) => LocatorTarget::At(*x),
        AxisPoint::Crossing { signal, level, edge, count, delay } => {
            LocatorTarget::Crossing(Box::new(CrossingCounter {
                signal: index(signal),
                level: index(level),
                edge: *edge,
                wanted: *count,
                window: AxisWindow { low: window.low.max(delay.unwrap_or(f64::NEG_INFINITY)), ..window },
                names: (signal.text.clone(), level.text.clone()),
                seen: 0,
                gap: PreviousValue::default(),
            }))
        }
    })
}

/// The slope between two neighbouring samples. To second order it is the curve's slope midway between them.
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
    /// Whether the place has been found and still awaits its chord, as when it is the first sample.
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
