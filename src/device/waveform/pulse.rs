//! `PULSE(v1 v2 td tr tf pw per cycles)`: a train of trapezoids. A period that is too short cuts each one off.

use super::{Timing, or};

#[derive(Clone, Debug)]
pub struct Pulse {
    rest: f64,
    peak: f64,
    delay: f64,
    /// Within a period: the ends of the rise, of the top and of the fall.
    corners: [f64; 3],
    period: f64,
    cycles: f64,
}

impl Pulse {
    pub fn new([rest, peak, delay, rise, fall, width, period, cycles]: [f64; 8], timing: Timing) -> Self {
        let risen = or(rise, timing.step);
        let held = risen + or(width, timing.stop);
        let corners = [risen, held, held + or(fall, timing.step)];
        Self { rest, peak, delay, corners, period: or(period, timing.stop), cycles: or(cycles, f64::INFINITY) }
    }

    fn start(&self, cycle: f64) -> f64 {
        self.delay + cycle * self.period
    }

    /// The cycle that `time` lies in, or ends. Zero before the first.
    #[inline]
    fn cycle(&self, time: f64) -> f64 {
        // Truncation is `floor` here, without a library call.
        let estimate = ((time - self.delay) / self.period) as u64 as f64;
        if estimate > 0.0 && time <= self.start(estimate) { estimate - 1.0 } else { estimate }
    }

    #[inline]
    pub fn value(&self, time: f64) -> f64 {
        let cycle = self.cycle(time);
        let start = self.start(cycle);
        // These are the sums of `next_corner`, so that a corner has its exact value.
        let [risen, held, fallen] = self.corners.map(|corner| start + corner);
        if time <= start || time >= fallen || cycle >= self.cycles {
            self.rest
        } else if time < risen {
            self.rest + (self.peak - self.rest) * (time - start) / (risen - start)
        } else if time <= held {
            self.peak
        } else {
            self.peak + (self.rest - self.peak) * (time - held) / (fallen - held)
        }
    }

    pub fn next_corner(&self, time: f64) -> f64 {
        if self.rest == self.peak {
            return f64::INFINITY;
        }
        let first = self.cycle(time);
        for cycle in [first, first + 1.0, first + 2.0] {
            if cycle >= self.cycles {
                let is_cut_off = self.corners[2] >= self.period && self.start(cycle) > time;
                return if is_cut_off { self.start(cycle) } else { f64::INFINITY };
            }
            let within = [0.0].into_iter().chain(self.corners).filter(|&corner| corner < self.period * (1.0 - 1e-12));
            if let Some(corner) = within.map(|corner| self.start(cycle) + corner).find(|&corner| corner > time) {
                return corner;
            }
        }
        f64::INFINITY
    }
}
