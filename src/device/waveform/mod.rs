//! The time functions of independent sources, and their breakpoints: the times at which a value or a slope jumps, and
//! on which a transient must therefore land.
//!
//! PULSE and PWL have their own files. In the others, phases are in degrees and `t` counts from the delay `td`:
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

use self::piecewise::PiecewiseLinear;
pub use self::piecewise::PwlRepetition;
use self::pulse::Pulse;
use crate::netlist::{TransientFunction, TransientFunctionKind, TransientSpec};

/// The `.tran` step and stop time, from which omitted arguments take their defaults.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TransientTiming {
    pub step: f64,
    pub stop: f64,
    /// False if the card gives no step, so that `step` is only a default and has nothing to do with the sources.
    pub is_step_given: bool,
}

impl TransientTiming {
    pub fn of(spec: &TransientSpec) -> Self {
        Self { step: spec.step_or_default(), stop: spec.stop, is_step_given: spec.step.is_some() }
    }
}

/// A source's value as a function of time.
#[derive(Clone, Debug)]
pub struct Waveform {
    kind: TransientFunctionKind,
    /// The arguments as written, with zeros for those omitted, from which [`Self::with_timing`] fills in the defaults.
    /// Unused by PWL.
    arguments: [f64; 8],
    function: WaveformFunction,
}

/// A waveform with its defaults filled in, ready to evaluate.
#[derive(Clone, Debug)]
enum WaveformFunction {
    Pulse(Pulse),
    PiecewiseLinear(PiecewiseLinear),
    Sine { offset: f64, amplitude: f64, sinusoid: Sinusoid, delay: f64, damping: f64, duration: f64 },
    Exponential { initial: f64, swing: f64, rise: ExponentialEdge, fall: ExponentialEdge },
    FrequencyModulated { offset: f64, amplitude: f64, carrier: Sinusoid, index: f64, signal: Sinusoid },
    AmplitudeModulated { amplitude: f64, offset: f64, signal: Sinusoid, carrier: Sinusoid, delay: f64 },
}

/// The frequency of a sine in hertz, and its phase at time zero.
#[derive(Clone, Copy, Debug)]
struct Sinusoid {
    frequency: f64,
    radians: f64,
}

impl Sinusoid {
    fn angle(self, time: f64) -> f64 {
        TAU * self.frequency * time + self.radians
    }
}

/// The rise or the fall of an EXP source.
#[derive(Clone, Copy, Debug)]
struct ExponentialEdge {
    start: f64,
    time_constant: f64,
}

impl ExponentialEdge {
    /// The fraction of the transition that is complete: 0 until `start`, then approaching 1.
    fn progress(self, time: f64) -> f64 {
        if time > self.start { -((self.start - time) / self.time_constant).exp_m1() } else { 0.0 }
    }
}

/// `value`, or `default` in place of zero.
fn nonzero_or(value: f64, default: f64) -> f64 {
    if value == 0.0 { default } else { value }
}

impl Waveform {
    /// Checks the arguments. The error is a message without a location.
    pub(super) fn new(shape: &TransientFunction, repetition: PwlRepetition) -> Result<Self, String> {
        let TransientFunction { kind, arguments: written } = shape;
        if written.iter().any(|argument| !argument.is_finite()) {
            return Err("an argument of the waveform is not a finite number".into());
        }
        // The function's name, its arguments' names, and the indices of those that must not be negative.
        let (name, names, unsigned): (_, &[&str], &[usize]) = match kind {
            TransientFunctionKind::Pwl => {
                let function = WaveformFunction::PiecewiseLinear(PiecewiseLinear::new(written, repetition)?);
                return Ok(Self { kind: *kind, arguments: [0.0; 8], function });
            }
            TransientFunctionKind::Pulse => {
                ("PULSE", &["v1", "v2", "td", "tr", "tf", "pw", "per", "cycles"], &[3, 4, 5, 6, 7])
            }
            TransientFunctionKind::Sin => ("SIN", &["vo", "va", "freq", "td", "theta", "phase", "cycles"], &[6]),
            TransientFunctionKind::Exp => ("EXP", &["v1", "v2", "td1", "tau1", "td2", "tau2"], &[3, 5]),
            TransientFunctionKind::Sffm => ("SFFM", &["vo", "va", "fc", "mdi", "fs", "phasec", "phases"], &[]),
            TransientFunctionKind::Am => ("AM", &["va", "vo", "mf", "fc", "td", "phasec", "phases"], &[]),
        };
        if written.len() > names.len() {
            return Err(format!("{name} takes at most {} arguments: {}", names.len(), names.join(" ")));
        }
        let arguments: [f64; 8] = std::array::from_fn(|index| written.get(index).copied().unwrap_or(0.0));
        if let Some(&index) = unsigned.iter().find(|&&index| arguments[index] < 0.0) {
            return Err(format!("`{}` of {name} must not be negative", names[index]));
        }
        // Outside a transient there is no step or stop time, so default edges are instant and default widths endless.
        let function =
            WaveformFunction::new(*kind, arguments, TransientTiming { step: 1e-18, stop: 1e18, is_step_given: true });
        Ok(Self { kind: *kind, arguments, function })
    }

    /// A warning and a hint, for arguments that are valid but probably not what was meant.
    pub(super) fn likely_mistake(shape: &TransientFunction) -> Option<(&'static str, &'static str)> {
        match (shape.kind, &shape.arguments[..]) {
            (TransientFunctionKind::Pulse, &[_, _, _, _, _, 0.0, period, ..]) if period > 0.0 => Some((
                "a PULSE width of 0 means the whole run, as in ngspice",
                "for a triangle, give a tiny width such as 1p",
            )),
            _ => None,
        }
    }

    /// A copy whose omitted arguments take their defaults from this `.tran` card. A transient evaluates that copy.
    pub fn with_timing(&self, timing: TransientTiming) -> Self {
        match self.kind {
            TransientFunctionKind::Pwl => self.clone(),
            kind => Self { function: WaveformFunction::new(kind, self.arguments, timing), ..*self },
        }
    }

    #[inline]
    pub fn value(&self, time: f64) -> f64 {
        match self.function {
            WaveformFunction::Pulse(ref pulse) => pulse.value(time),
            WaveformFunction::PiecewiseLinear(ref points) => points.value(time),
            WaveformFunction::Sine { offset, amplitude, sinusoid, delay, damping, duration } => {
                let time = (time - delay).max(0.0).min(duration);
                let envelope = if damping == 0.0 { amplitude } else { amplitude * (-damping * time).exp() };
                offset + envelope * sinusoid.angle(time).sin()
            }
            WaveformFunction::Exponential { initial, swing, rise, fall } if time > rise.start => {
                initial + swing * (rise.progress(time) - fall.progress(time))
            }
            WaveformFunction::Exponential { initial, .. } => initial,
            WaveformFunction::FrequencyModulated { offset, amplitude, carrier, index, signal } => {
                offset + amplitude * (carrier.angle(time) + index * signal.angle(time).sin()).sin()
            }
            WaveformFunction::AmplitudeModulated { amplitude, offset, signal, carrier, delay } if time > delay => {
                amplitude * (offset + signal.angle(time - delay).sin()) * carrier.angle(time - delay).sin()
            }
            WaveformFunction::AmplitudeModulated { .. } => 0.0,
        }
    }

    /// The first breakpoint strictly after `time`, or infinity.
    pub fn next_breakpoint(&self, time: f64) -> f64 {
        let breakpoints = match self.function {
            WaveformFunction::Pulse(ref pulse) => return pulse.next_breakpoint(time),
            WaveformFunction::PiecewiseLinear(ref points) => return points.next_breakpoint(time),
            WaveformFunction::Sine { delay, duration, .. } => [delay, delay + duration],
            WaveformFunction::Exponential { rise, fall, .. } => [rise.start, fall.start],
            WaveformFunction::FrequencyModulated { .. } => [f64::INFINITY; 2],
            WaveformFunction::AmplitudeModulated { delay, .. } => [delay; 2],
        };
        breakpoints.into_iter().filter(|&breakpoint| breakpoint > time).fold(f64::INFINITY, f64::min)
    }

    /// The period of the fastest sine in the waveform, or infinity. Step control uses it so as not to step over a
    /// cycle.
    pub fn shortest_period(&self) -> f64 {
        let highest = match self.function {
            WaveformFunction::Sine { amplitude: 0.0, .. } => 0.0,
            WaveformFunction::Sine { sinusoid, .. } => sinusoid.frequency.abs(),
            WaveformFunction::FrequencyModulated { carrier, index, signal, .. } => {
                carrier.frequency.abs() + (index * signal.frequency).abs()
            }
            WaveformFunction::AmplitudeModulated { signal, carrier, .. } => {
                carrier.frequency.abs() + signal.frequency.abs()
            }
            _ => 0.0,
        };
        1.0 / highest
    }
}

impl WaveformFunction {
    fn new(kind: TransientFunctionKind, arguments: [f64; 8], timing: TransientTiming) -> Self {
        let sinusoid = |frequency, degrees: f64| Sinusoid {
            frequency: nonzero_or(frequency, 1.0 / timing.stop),
            radians: degrees.to_radians(),
        };
        match (kind, arguments) {
            (TransientFunctionKind::Sin, [offset, amplitude, frequency, delay, damping, phase, cycles, _]) => {
                let sinusoid = sinusoid(frequency, phase);
                let duration = nonzero_or(cycles, f64::INFINITY) / sinusoid.frequency.abs();
                Self::Sine { offset, amplitude, sinusoid, delay, damping, duration }
            }
            (TransientFunctionKind::Exp, [initial, pulsed, td1, tau1, td2, tau2, ..]) => {
                let rise = ExponentialEdge {
                    start: nonzero_or(td1, timing.step),
                    time_constant: nonzero_or(tau1, timing.step),
                };
                let fall = ExponentialEdge {
                    start: nonzero_or(td2, rise.start + timing.step),
                    time_constant: nonzero_or(tau2, timing.step),
                };
                Self::Exponential { initial, swing: pulsed - initial, rise, fall }
            }
            (TransientFunctionKind::Sffm, [offset, amplitude, fc, index, fs, phasec, phases, _]) => {
                Self::FrequencyModulated {
                    offset,
                    amplitude,
                    carrier: sinusoid(fc, phasec),
                    index,
                    signal: sinusoid(fs, phases),
                }
            }
            (TransientFunctionKind::Am, [amplitude, offset, mf, fc, delay, phasec, phases, _]) => {
                Self::AmplitudeModulated {
                    amplitude,
                    offset,
                    signal: sinusoid(mf, phases),
                    carrier: sinusoid(fc, phasec),
                    delay,
                }
            }
            _ => Self::Pulse(Pulse::new(arguments, timing)),
        }
    }
}

#[cfg(test)]
mod tests;
