//! `PULSE(v1 v2 td tr tf pw per cycles)`: a train of trapezoids. If the period is shorter than the trapezoid, each is
//! cut off where the next starts.

use super::{TransientTiming, nonzero_or};

#[derive(Clone, Debug)]
pub struct Pulse {
    /// `v1` and `v2`.
    initial: f64,
    pulsed: f64,
    delay: f64,
    /// The ends of the rise, of the top and of the fall, measured from the start of a cycle.
    breakpoints: [f64; 3],
    period: f64,
    /// The number of pulses, which is infinite unless the card gives it.
    cycles: f64,
}

/// The length of an edge that is written as zero. As in ngspice it is the card's step, but not if the pulse would then
/// no longer fit its period, or be mostly edge. Then, and with no step given, it is at most a hundredth of the shorter
/// level part.
fn default_edge([rise, fall, width, period]: [f64; 4], timing: TransientTiming) -> f64 {
    let (width, period) = (nonzero_or(width, f64::INFINITY), nonzero_or(period, f64::INFINITY));
    let gap = Some(period - width - rise - fall).filter(|gap| *gap > 1e-9 * period).unwrap_or(period);
    let defaults = f64::from(rise == 0.0) + f64::from(fall == 0.0);
    let fits = timing.is_step_given && timing.step <= width && defaults * timing.step <= gap;
    if fits { timing.step } else { timing.step.min(0.01 * width.min(gap)) }
}

impl Pulse {
    pub fn new([initial, pulsed, delay, rise, fall, width, period, cycles]: [f64; 8], timing: TransientTiming) -> Self {
        let edge = default_edge([rise, fall, width, period], timing);
        let risen = nonzero_or(rise, edge);
        let held = risen + nonzero_or(width, timing.stop);
        let breakpoints = [risen, held, held + nonzero_or(fall, edge)];
        Self {
            initial,
            pulsed,
            delay,
            breakpoints,
            period: nonzero_or(period, timing.stop),
            cycles: nonzero_or(cycles, f64::INFINITY),
        }
    }

    fn start(&self, cycle: f64) -> f64 {
        self.delay + cycle * self.period
    }

    /// The index of the cycle that contains `time`. A boundary belongs to the cycle that it ends, and the delay to
    /// cycle 0.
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
        // The same sums as in `next_breakpoint`, so that rounding cannot put a breakpoint on the wrong segment.
        let [risen, held, fallen] = self.breakpoints.map(|breakpoint| start + breakpoint);
        if time <= start || time >= fallen || cycle >= self.cycles {
            self.initial
        } else if time < risen {
            self.initial + (self.pulsed - self.initial) * (time - start) / (risen - start)
        } else if time <= held {
            self.pulsed
        } else {
            self.pulsed + (self.initial - self.pulsed) * (time - held) / (fallen - held)
        }
    }

    /// The first breakpoint strictly after `time`, or infinity.
    pub fn next_breakpoint(&self, time: f64) -> f64 {
        if self.initial == self.pulsed {
            return f64::INFINITY;
        }
        let first = self.cycle(time);
        for cycle in [first, first + 1.0, first + 2.0] {
            if cycle >= self.cycles {
                let is_cut_off = self.breakpoints[2] >= self.period && self.start(cycle) > time;
                return if is_cut_off { self.start(cycle) } else { f64::INFINITY };
            }
            let within = [0.0]
                .into_iter()
                .chain(self.breakpoints)
                .filter(|&breakpoint| breakpoint < self.period * (1.0 - 1e-12));
            if let Some(breakpoint) =
                within.map(|breakpoint| self.start(cycle) + breakpoint).find(|&breakpoint| breakpoint > time)
            {
                return breakpoint;
            }
        }
        f64::INFINITY
    }
}
