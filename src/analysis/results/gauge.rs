//! One `.meas` card at work on one curve, in constant memory.

use super::Binding;
use super::moment::{Crossings, Finder, Previous, Stride, Target, Window};
use super::statistic::Tally;
use crate::analysis::Row;
use crate::netlist::{Measure, MeasureKind, Moment, Probe, Statistic};

pub(super) type Bind<'a> = dyn FnMut(&Probe) -> Result<Binding, String> + 'a;

pub(super) struct Gauge {
    axis: Previous,
    signal: Previous,
    task: Task,
}

enum Task {
    When(Finder),
    Find(Binding, Finder, f64),
    Derivative(Binding, Finder, Slope),
    Interval(Finder, Finder),
    Statistic(Binding, Statistic, Tally),
    /// Has one value for the whole plot.
    Single(Binding, Option<f64>),
}

impl Gauge {
    pub fn new(measure: &Measure, has_axis: bool, bind: &mut Bind<'_>) -> Result<Self, String> {
        let window = Window::new(measure.from, measure.to);
        let task = match &measure.kind {
            MeasureKind::Expression(probe)
            | MeasureKind::Find(probe, _)
            | MeasureKind::Statistic(Statistic::Max | Statistic::Min | Statistic::Average, probe)
                if !has_axis =>
            {
                Task::Single(bind(probe)?, None)
            }
            _ if !has_axis => return Err("this analysis has no axis, so only FIND and PARAM apply".into()),
            MeasureKind::Expression(probe) => match bind(probe)? {
                binding if binding.columns().next().is_none() => Task::Single(binding, None),
                _ => return Err(format!("{} varies along the sweep: use FIND, AVG or MAX", probe.text)),
            },
            MeasureKind::When(moment) => Task::When(finder(moment, window, bind)?),
            MeasureKind::Find(probe, moment) => Task::Find(bind(probe)?, finder(moment, window, bind)?, f64::NAN),
            MeasureKind::Derivative(probe, moment) => {
                Task::Derivative(bind(probe)?, finder(moment, window, bind)?, Slope::default())
            }
            MeasureKind::Interval(trigger, target) => {
                Task::Interval(finder(trigger, window, bind)?, finder(target, window, bind)?)
            }
            MeasureKind::Statistic(statistic, probe) => Task::Statistic(bind(probe)?, *statistic, Tally::new(window)),
        };
        Ok(Self { axis: Previous::default(), signal: Previous::default(), task })
    }

    pub fn feed(&mut self, x: f64, row: Row<'_>) {
        let (from, to) = self.axis.advance(x);
        let stride = Stride { from, to };
        let mut ends = |binding: &Binding| self.signal.advance(binding.scalar(row));
        match &mut self.task {
            Task::When(finder) => _ = finder.feed(stride, row),
            Task::Find(binding, finder, value) => {
                let ends = ends(binding);
                if let Some(x) = finder.feed(stride, row) {
                    *value = stride.interpolate(ends, x);
                }
            }
            Task::Derivative(binding, finder, slope) => slope.feed(stride, ends(binding), finder.feed(stride, row)),
            Task::Interval(trigger, target) => _ = (trigger.feed(stride, row), target.feed(stride, row)),
            Task::Statistic(binding, _, tally) => tally.feed(stride, ends(binding)),
            Task::Single(binding, value) => _ = value.get_or_insert_with(|| binding.scalar(row)),
        }
    }

    pub fn value(&self) -> Result<f64, String> {
        let value = match &self.task {
            Task::When(finder) => finder.place()?,
            Task::Find(_, finder, value) => finder.place().map(|_| *value)?,
            Task::Derivative(_, finder, slope) => slope.at(finder.place()?).ok_or("a slope needs two points")?,
            Task::Interval(trigger, target) => -trigger.place()? + target.place()?,
            Task::Statistic(_, statistic, tally) => tally.value(*statistic)?,
            Task::Single(_, value) => value.ok_or("the plot has no points")?,
        };
        if value.is_finite() { Ok(value) } else { Err("the result is not a finite number".into()) }
    }
}

fn finder(moment: &Moment, window: Window, bind: &mut Bind<'_>) -> Result<Finder, String> {
    Ok(Finder::new(match moment {
        Moment::At(x) => Target::At(*x),
        Moment::Crossing { signal, level, edge, count, delay } => Target::Crossing(Box::new(Crossings {
            signal: bind(signal)?,
            level: bind(level)?,
            edge: *edge,
            wanted: *count,
            window: Window { low: window.low.max(delay.unwrap_or(f64::NEG_INFINITY)), ..window },
            names: (signal.text.clone(), level.text.clone()),
            seen: 0,
            gap: Previous::default(),
        })),
    }))
}

/// The slope of a stride, which is the curve's own at the stride's middle.
#[derive(Clone, Copy)]
struct Chord {
    middle: f64,
    slope: f64,
}

/// The slope at one place: that of its chord, corrected by the gentler of the curvatures towards the two
/// neighbouring chords. That is second order on a smooth curve, and ignores a corner on either side.
#[derive(Default)]
struct Slope {
    latest: Option<Chord>,
    due: bool,
    before: Option<Chord>,
    own: Option<Chord>,
    after: Option<Chord>,
}

impl Slope {
    fn feed(&mut self, stride: Stride, (first, second): (f64, f64), hit: Option<f64>) {
        self.due |= hit.is_some();
        if stride.from == stride.to {
            return;
        }
        let chord =
            Chord { middle: stride.from.midpoint(stride.to), slope: (second - first) / (stride.to - stride.from) };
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
