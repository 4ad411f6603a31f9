//! The past values that a transmission line reads, and the breakpoints that travel along it.
//!
//! A lossless line is two delayed terms (the method of characteristics): the wave that leaves one end at `t` arrives
//! at the other at `t + delay`. Past values are interpolated between the accepted points.

use std::collections::VecDeque;

use crate::circuit::Circuit;
use crate::device::{LinearTerm, Swing};
use crate::netlist::Options;

/// A breakpoint travels on if its change of slope, over one delay, would move the wave by this share of its swing.
const SHARP_BEND: f64 = 1e-2;

#[derive(Clone, Copy, Debug)]
struct DelaySample {
    time: f64,
    value: f64,
    is_breakpoint: bool,
}

#[derive(Clone, Debug)]
struct DelayedTerm {
    term: LinearTerm,
    seconds: f64,
    /// Back to a little more than one delay ago.
    past: VecDeque<DelaySample>,
    /// The range of the wave so far.
    swing: Swing,
    /// When breakpoints will arrive at the far end.
    arrivals: VecDeque<f64>,
}

fn slope(from: DelaySample, to: DelaySample) -> f64 {
    (to.value - from.value) / (to.time - from.time)
}

impl DelayedTerm {
    /// A parabola through three samples, or a straight line beside a breakpoint.
    fn value(&self, time: f64) -> f64 {
        let after = self.past.partition_point(|sample| sample.time < time).min(self.past.len() - 1);
        let Some(before) = after.checked_sub(1) else { return self.past[0].value };
        let (a, b) = (self.past[before], self.past[after]);
        let curvature = match before.checked_sub(1).map(|at| self.past[at]) {
            Some(older) if !a.is_breakpoint && !older.is_breakpoint => {
                (slope(a, b) - slope(older, a)) / (b.time - older.time)
            }
            _ => 0.0,
        };
        a.value + (time - a.time) * (slope(a, b) + (time - b.time) * curvature)
    }

    /// The longest step from `time`, up to `most`, over which the arriving wave stays within `tolerance` of a straight
    /// line. Each sample passed narrows the range of slopes that such a line may have, and the step ends at the last
    /// sample whose own slope is still in that range.
    fn longest_step(&self, time: f64, most: f64, tolerance: f64) -> f64 {
        let from = time - self.seconds;
        let start = DelaySample { time: from, value: self.value(from), is_breakpoint: false };
        // A sample within rounding of the start is the start.
        let first = self.past.partition_point(|sample| sample.time <= from + 1e-7 * most);
        let (mut slopes, mut reached) = (f64::NEG_INFINITY..=f64::INFINITY, most);
        for &sample in self.past.range(first..) {
            let (span, slope) = (sample.time - from, slope(start, sample));
            if !slopes.contains(&slope) {
                return reached;
            }
            if span >= most {
                break;
            }
            slopes = slopes.start().max(slope - tolerance / span)..=slopes.end().min(slope + tolerance / span);
            reached = span;
        }
        most
    }

    fn record(&mut self, time: f64, value: f64) {
        let sample = DelaySample { time, value, is_breakpoint: false };
        self.swing = if self.past.is_empty() { Swing::at(value) } else { self.swing.including(value) };
        if let Some(&breakpoint) = self.past.back().filter(|last| last.is_breakpoint) {
            let before = self.past.len().checked_sub(2).map_or(0.0, |at| slope(self.past[at], breakpoint));
            let after = slope(breakpoint, sample);
            let bend = (after - before).abs();
            if bend * self.seconds > SHARP_BEND * self.swing.largest() && bend > 0.25 * after.abs().max(before.abs()) {
                self.arrivals.push_back(breakpoint.time + self.seconds);
            }
        }
        self.past.push_back(sample);
        while self.past.get(3).is_some_and(|sample| sample.time < time - self.seconds) {
            self.past.pop_front();
        }
    }
}

#[derive(Clone, Debug)]
pub struct DelayHistory(Vec<DelayedTerm>);

impl DelayHistory {
    pub fn new(circuit: &Circuit) -> Self {
        let line = |&(term, seconds)| DelayedTerm {
            term,
            seconds,
            past: VecDeque::new(),
            swing: Swing::default(),
            arrivals: VecDeque::new(),
        };
        Self(circuit.delays().iter().map(line).collect())
    }

    /// No step may be longer, or it would read a value that is not known yet.
    pub fn shortest(&self) -> f64 {
        self.0.iter().map(|line| line.seconds).fold(f64::INFINITY, f64::min)
    }

    /// The longest step from `time`, up to `most`, that follows the shape of every arriving wave.
    #[inline]
    pub fn longest_step(&self, time: f64, most: f64, options: &Options) -> f64 {
        let tolerance = |line: &DelayedTerm| options.reltol * line.swing.recent() + options.vntol;
        self.0.iter().map(|line| line.longest_step(time, most, tolerance(line))).fold(f64::INFINITY, f64::min)
    }

    pub fn next_window(&mut self) {
        for line in &mut self.0 {
            // A wave that is still on its way belongs to the new window.
            line.swing.next_window(line.past[0].value);
            line.swing = line.past.iter().fold(line.swing, |swing, sample| swing.including(sample.value));
        }
    }

    #[inline]
    pub fn apply(&self, time: f64, bias: &mut [f64]) {
        for line in &self.0 {
            line.term.output.add_to(bias, line.term.gain * line.value(time - line.seconds));
        }
    }

    #[inline]
    pub fn record(&mut self, time: f64, x: &[f64]) {
        self.0.iter_mut().for_each(|line| line.record(time, line.term.control.of(x)));
    }

    /// Replaces the first recorded value of these terms.
    pub fn preset(&mut self, values: &[(LinearTerm, f64)]) {
        for line in &mut self.0 {
            if let Some(&(_, value)) = values.iter().find(|(term, _)| *term == line.term) {
                line.past[0].value = value;
            }
        }
    }

    /// Marks the last recorded point.
    pub fn mark_breakpoint(&mut self) {
        self.0.iter_mut().filter_map(|line| line.past.back_mut()).for_each(|sample| sample.is_breakpoint = true);
    }

    pub fn bytes(&self) -> usize {
        let bytes = |term: &DelayedTerm| term.past.len() * size_of::<DelaySample>() + 8 * term.arrivals.len();
        self.0.iter().map(|term| size_of::<DelayedTerm>() + bytes(term)).sum()
    }

    #[inline]
    pub fn next_breakpoint(&self) -> f64 {
        self.0.iter().filter_map(|line| line.arrivals.front().copied()).fold(f64::INFINITY, f64::min)
    }

    /// Moves past the arrivals up to `time`, and says whether there was one.
    #[inline]
    pub fn pass(&mut self, time: f64) -> bool {
        let mut passed = false;
        for line in &mut self.0 {
            while line.arrivals.pop_front_if(|arrival| *arrival <= time + 1e-7 * line.seconds).is_some() {
                passed = true;
            }
        }
        passed
    }
}
