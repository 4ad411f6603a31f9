//! A statistic over a window whose ends, `TRIG` and `TARG`, are found only as the samples arrive.

use super::locator::{AxisStep, Locator};
use super::sampler::Sample;
use super::statistic::RunningStatistics;
use crate::netlist::Statistic;

pub(super) struct StatisticBetween {
    statistic: Statistic,
    trigger: Option<Locator>,
    target: Option<Locator>,
    /// The sums of no samples.
    empty: RunningStatistics,
    /// The sums since the trigger. They run on past a target, since `LAST` may find a later one.
    running: Option<RunningStatistics>,
    /// The sums from the trigger to the latest target.
    closed: Option<RunningStatistics>,
}

impl StatisticBetween {
    pub fn new(statistic: Statistic, [trigger, target]: [Option<Locator>; 2], empty: RunningStatistics) -> Self {
        Self { statistic, running: trigger.is_none().then(|| empty.clone()), trigger, target, empty, closed: None }
    }

    /// `ends` are the signal's values at the two ends of `step`.
    pub fn feed(&mut self, step: AxisStep, ends: (f64, f64), sample: Sample<'_>) {
        let [start, stop] = [&mut self.trigger, &mut self.target].map(|end| end.as_mut()?.feed(step, sample));
        if start.is_some() {
            (self.running, self.closed) = (Some(self.empty.clone()), None);
        }
        let Some(running) = &mut self.running else { return };
        let from = start.unwrap_or(step.from);
        let feed_to = |sums: &mut RunningStatistics, to: f64| {
            let first = if start.is_some() { step.interpolate(ends, from) } else { ends.0 };
            sums.feed(AxisStep { from, to }, (first, step.interpolate(ends, to)));
        };
        if let Some(stop) = stop.filter(|stop| (stop - from) * (step.to - step.from) >= 0.0) {
            feed_to(self.closed.insert(running.clone()), stop);
        }
        feed_to(running, step.to);
    }

    pub fn value(&self) -> Result<f64, String> {
        self.trigger.iter().chain(&self.target).try_for_each(|end| end.place().map(drop))?;
        let sums = if self.target.is_some() { &self.closed } else { &self.running };
        sums.as_ref().ok_or("TARG comes before TRIG")?.value(self.statistic)
    }
}
