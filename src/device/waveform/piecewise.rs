//! `PWL(t1 v1 t2 v2 ...)`: straight lines between points, constant before the first and after the last.

use std::sync::Arc;

/// PWL's `r=` and `td=`.
#[derive(Clone, Copy, Debug, Default)]
pub struct PwlRepetition {
    /// `r=`: the part from this time to the last point repeats for ever. A negative time means no repeat.
    pub from: Option<f64>,
    /// `td=`: added to every time.
    pub delay: f64,
}

#[derive(Clone, Debug)]
pub struct PiecewiseLinear {
    /// `[time, value]`, with the delay added. Never empty.
    points: Arc<[[f64; 2]]>,
    /// The duration of the part that repeats, if one does.
    period: Option<f64>,
}

impl PiecewiseLinear {
    pub fn new(arguments: &[f64], repetition: PwlRepetition) -> Result<Self, String> {
        let (points @ [.., [end, _]], []) = arguments.as_chunks::<2>() else {
            return Err(format!("PWL needs pairs of a time and a value, but has {} numbers", arguments.len()));
        };
        if let Some(pair) = points.windows(2).find(|pair| pair[1][0] < pair[0][0]) {
            return Err(format!("PWL times must not fall, but {:e} follows {:e}", pair[1][0], pair[0][0]));
        }
        let period = repetition.from.filter(|&from| from >= 0.0).map(|from| end - from);
        if period.is_some_and(|period| period <= 0.0) {
            return Err("PWL's repeat time `r` must lie before its last point".into());
        }
        Ok(Self { points: points.iter().map(|&[time, value]| [time + repetition.delay, value]).collect(), period })
    }

    fn end(&self) -> f64 {
        self.points[self.points.len() - 1][0]
    }

    /// The number of periods to subtract from `time` so that it is no later than the last point.
    fn repeats(&self, time: f64, period: f64) -> f64 {
        let repeats = ((time - self.end()) / period).ceil().max(0.0);
        if repeats > 0.0 && time <= self.end() + (repeats - 1.0) * period { repeats - 1.0 } else { repeats }
    }

    /// The interpolated value. Where two points share a time, the value at that time is the first one's.
    pub fn value(&self, time: f64) -> f64 {
        let shift = self.period.map_or(0.0, |period| self.repeats(time, period) * period);
        let next = self.points.partition_point(|point| point[0] + shift < time);
        match (self.points.get(next.wrapping_sub(1)), self.points.get(next)) {
            (Some(&[t0, v0]), Some(&[t1, v1])) => v0 + (v1 - v0) * (time - shift - t0) / (t1 - t0),
            _ => self.points[next.min(self.points.len() - 1)][1],
        }
    }

    /// The time of the first point strictly after `time`, counting repeats, or infinity.
    pub fn next_breakpoint(&self, time: f64) -> f64 {
        let first_after = |shift: f64, floor: f64| {
            let next = self.points.partition_point(|point| point[0] + shift <= time || point[0] <= floor);
            self.points.get(next).map(|point| point[0] + shift)
        };
        let repeated = || {
            let period = self.period?;
            let (repeats, floor) = (self.repeats(time, period), self.end() - period * (1.0 - 1e-12));
            first_after(repeats * period, floor).or_else(|| first_after((repeats + 1.0) * period, floor))
        };
        first_after(0.0, f64::NEG_INFINITY).or_else(repeated).unwrap_or(f64::INFINITY)
    }
}
