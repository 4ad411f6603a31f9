//! The transient functions of independent sources. Phases are in degrees, and `t` counts from the delay `td`.
//!
//! ```text
//! SIN(vo va f td theta phase cycles)    vo + va exp(-theta t) sin(2 pi f t + phase)
//! EXP(v1 v2 td1 tau1 td2 tau2)          v1 + (v2 - v1) (rise(td1, tau1) - rise(td2, tau2)),  rise = 1 - exp(-t / tau)
//! SFFM(vo va fc mdi fs phasec phases)   vo + va sin(2 pi fc t + phasec + mdi sin(2 pi fs t + phases))
//! AM(va vo mf fc td phasec phases)      va (vo + sin(2 pi mf t + phases)) sin(2 pi fc t + phasec)
//! ```
//!
//! As in ngspice, a time or a frequency that is written as zero takes its default.

mod piecewise;
mod pulse;

use std::f64::consts::TAU;

use self::piecewise::Piecewise;
pub use self::piecewise::Repetition;
use self::pulse::Pulse;
use crate::netlist::{Shape, ShapeKind};

/// The `.tran` step and stop time, from which omitted arguments take their defaults.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    pub step: f64,
    pub stop: f64,
}

#[derive(Clone, Debug)]
pub struct Waveform {
    kind: ShapeKind,
    /// As written, with zeros for those omitted. Unused by PWL.
    arguments: [f64; 8],
    curve: Curve,
}

#[derive(Clone, Debug)]
enum Curve {
    Pulse(Pulse),
    Piecewise(Piecewise),
    Sine { offset: f64, amplitude: f64, tone: Tone, delay: f64, damping: f64, duration: f64 },
    Exponential { initial: f64, swing: f64, rise: Edge, fall: Edge },
    Frequency { offset: f64, amplitude: f64, carrier: Tone, index: f64, signal: Tone },
    Amplitude { amplitude: f64, offset: f64, signal: Tone, carrier: Tone, delay: f64 },
}

#[derive(Clone, Copy, Debug)]
struct Tone {
    frequency: f64,
    radians: f64,
}

impl Tone {
    fn angle(self, time: f64) -> f64 {
        TAU * self.frequency * time + self.radians
    }
}

#[derive(Clone, Copy, Debug)]
struct Edge {
    start: f64,
    time_constant: f64,
}

impl Edge {
    fn progress(self, time: f64) -> f64 {
        if time > self.start { -((self.start - time) / self.time_constant).exp_m1() } else { 0.0 }
    }
}

/// `value`, or `default` in place of zero.
fn or(value: f64, default: f64) -> f64 {
    if value == 0.0 { default } else { value }
}

impl Waveform {
    /// The error is its cause, in words.
    pub(super) fn new(shape: &Shape, repetition: Repetition) -> Result<Self, String> {
        let Shape { kind, arguments: written } = shape;
        if written.iter().any(|argument| !argument.is_finite()) {
            return Err("an argument of the waveform is not a finite number".into());
        }
        // Each with the places of those that may not be negative.
        let (name, names, unsigned): (_, &[&str], &[usize]) = match kind {
            ShapeKind::Pwl => {
                let curve = Curve::Piecewise(Piecewise::new(written, repetition)?);
                return Ok(Self { kind: *kind, arguments: [0.0; 8], curve });
            }
            ShapeKind::Pulse => ("PULSE", &["v1", "v2", "td", "tr", "tf", "pw", "per", "cycles"], &[3, 4, 5, 6, 7]),
            ShapeKind::Sin => ("SIN", &["vo", "va", "freq", "td", "theta", "phase", "cycles"], &[6]),
            ShapeKind::Exp => ("EXP", &["v1", "v2", "td1", "tau1", "td2", "tau2"], &[3, 5]),
            ShapeKind::Sffm => ("SFFM", &["vo", "va", "fc", "mdi", "fs", "phasec", "phases"], &[]),
            ShapeKind::Am => ("AM", &["va", "vo", "mf", "fc", "td", "phasec", "phases"], &[]),
        };
        if written.len() > names.len() {
            return Err(format!("{name} takes at most {} arguments: {}", names.len(), names.join(" ")));
        }
        let arguments: [f64; 8] = std::array::from_fn(|index| written.get(index).copied().unwrap_or(0.0));
        if let Some(&index) = unsigned.iter().find(|&&index| arguments[index] < 0.0) {
            return Err(format!("`{}` of {name} must not be negative", names[index]));
        }
        // Until a transient says otherwise: edges are sudden, and nothing ends.
        let curve = Curve::new(*kind, arguments, Timing { step: 1e-18, stop: 1e18 });
        Ok(Self { kind: *kind, arguments, curve })
    }

    /// A doubt about a shape that is valid, and what to do about it.
    pub(super) fn likely_slip(shape: &Shape) -> Option<(&'static str, &'static str)> {
        match (shape.kind, &shape.arguments[..]) {
            (ShapeKind::Pulse, &[_, _, _, _, _, 0.0, period, ..]) if period > 0.0 => Some((
                "a PULSE width of 0 means the whole run, as in ngspice",
                "for a triangle, give a tiny width such as 1p",
            )),
            _ => None,
        }
    }

    /// A copy with the omitted arguments filled in. A transient calls the methods below on that copy.
    pub fn timed(&self, timing: Timing) -> Self {
        match self.kind {
            ShapeKind::Pwl => self.clone(),
            kind => Self { curve: Curve::new(kind, self.arguments, timing), ..*self },
        }
    }

    #[inline]
    pub fn value(&self, time: f64) -> f64 {
        match self.curve {
            Curve::Pulse(ref pulse) => pulse.value(time),
            Curve::Piecewise(ref points) => points.value(time),
            Curve::Sine { offset, amplitude, tone, delay, damping, duration } => {
                let time = (time - delay).max(0.0).min(duration);
                let envelope = if damping == 0.0 { amplitude } else { amplitude * (-damping * time).exp() };
                offset + envelope * tone.angle(time).sin()
            }
            Curve::Exponential { initial, swing, rise, fall } if time > rise.start => {
                initial + swing * (rise.progress(time) - fall.progress(time))
            }
            Curve::Exponential { initial, .. } => initial,
            Curve::Frequency { offset, amplitude, carrier, index, signal } => {
                offset + amplitude * (carrier.angle(time) + index * signal.angle(time).sin()).sin()
            }
            Curve::Amplitude { amplitude, offset, signal, carrier, delay } if time > delay => {
                amplitude * (offset + signal.angle(time - delay).sin()) * carrier.angle(time - delay).sin()
            }
            Curve::Amplitude { .. } => 0.0,
        }
    }

    /// The first corner strictly after `time`, or infinity.
    pub fn next_breakpoint(&self, time: f64) -> f64 {
        let corners = match self.curve {
            Curve::Pulse(ref pulse) => return pulse.next_corner(time),
            Curve::Piecewise(ref points) => return points.next_corner(time),
            Curve::Sine { delay, duration, .. } => [delay, delay + duration],
            Curve::Exponential { rise, fall, .. } => [rise.start, fall.start],
            Curve::Frequency { .. } => [f64::INFINITY; 2],
            Curve::Amplitude { delay, .. } => [delay; 2],
        };
        corners.into_iter().filter(|&corner| corner > time).fold(f64::INFINITY, f64::min)
    }

    /// The shortest period of a smooth oscillation, or infinity, so that no step jumps over it.
    pub fn shortest_period(&self) -> f64 {
        let highest = match self.curve {
            Curve::Sine { amplitude: 0.0, .. } => 0.0,
            Curve::Sine { tone, .. } => tone.frequency.abs(),
            Curve::Frequency { carrier, index, signal, .. } => {
                carrier.frequency.abs() + (index * signal.frequency).abs()
            }
            Curve::Amplitude { signal, carrier, .. } => carrier.frequency.abs() + signal.frequency.abs(),
            _ => 0.0,
        };
        1.0 / highest
    }
}

impl Curve {
    fn new(kind: ShapeKind, arguments: [f64; 8], timing: Timing) -> Self {
        let tone = |frequency, degrees: f64| Tone {
            frequency: or(frequency, 1.0 / timing.stop),
            radians: degrees.to_radians(),
        };
        match (kind, arguments) {
            (ShapeKind::Sin, [offset, amplitude, frequency, delay, damping, phase, cycles, _]) => {
                let tone = tone(frequency, phase);
                let duration = or(cycles, f64::INFINITY) / tone.frequency.abs();
                Self::Sine { offset, amplitude, tone, delay, damping, duration }
            }
            (ShapeKind::Exp, [initial, pulsed, td1, tau1, td2, tau2, ..]) => {
                let rise = Edge { start: or(td1, timing.step), time_constant: or(tau1, timing.step) };
                let fall = Edge { start: or(td2, rise.start + timing.step), time_constant: or(tau2, timing.step) };
                Self::Exponential { initial, swing: pulsed - initial, rise, fall }
            }
            (ShapeKind::Sffm, [offset, amplitude, fc, index, fs, phasec, phases, _]) => {
                Self::Frequency { offset, amplitude, carrier: tone(fc, phasec), index, signal: tone(fs, phases) }
            }
            (ShapeKind::Am, [amplitude, offset, mf, fc, delay, phasec, phases, _]) => {
                Self::Amplitude { amplitude, offset, signal: tone(mf, phases), carrier: tone(fc, phasec), delay }
            }
            _ => Self::Pulse(Pulse::new(arguments, timing)),
        }
    }
}

#[cfg(test)]
mod tests;
