//! The independent sources in time, and the breakpoints that a step must land on.

use std::sync::Arc;

use crate::circuit::Circuit;
use crate::device::{Pair, STEPS_PER_PERIOD, TransientTiming, Waveform};
use crate::netlist::ElementKind;
use crate::solve::equations::SourceSchedule;

/// How long LTspice's `startup` takes to raise the DC sources.
const STARTUP: f64 = 20e-6;

#[derive(Clone, Debug)]
struct VaryingSource {
    output: Pair,
    gain: f64,
    waveform: Waveform,
    /// Its next one.
    breakpoint: f64,
}

#[derive(Clone, Debug)]
pub struct TimeSources {
    /// The DC sources, each as its output and its flow.
    steady: Vec<(Pair, f64)>,
    /// DC sources that `startup` ramps up from zero.
    rising: Vec<(Pair, f64)>,
    varying: Vec<VaryingSource>,
    next_breakpoint: f64,
}

impl TimeSources {
    pub fn new(circuit: &Circuit, timing: TransientTiming, startup: bool) -> Self {
        let mut sources = Self { steady: Vec::new(), rising: Vec::new(), varying: Vec::new(), next_breakpoint: 0.0 };
        for (id, drive) in circuit.sources() {
            let is_source =
                matches!(circuit.netlist().element(*id).kind, ElementKind::VoltageSource | ElementKind::CurrentSource);
            match &drive.waveform {
                Some(waveform) => {
                    let waveform = waveform.with_timing(timing);
                    sources.varying.push(VaryingSource {
                        output: drive.output,
                        gain: drive.gain,
                        waveform,
                        breakpoint: 0.0,
                    });
                }
                None if drive.dc == 0.0 => {}
                None if startup && is_source => sources.rising.push((drive.output, drive.gain * drive.dc)),
                None => sources.steady.push((drive.output, drive.gain * drive.dc)),
            }
        }
        sources
    }

    /// The value of any one source at any time, for explaining a residual.
    pub fn schedule(circuit: &Arc<Circuit>, timing: TransientTiming, startup: bool) -> SourceSchedule {
        let circuit = Arc::clone(circuit);
        Arc::new(move |id, source, time| match (&source.waveform, circuit.netlist().element(id).kind) {
            (Some(waveform), _) => waveform.with_timing(timing).value(time),
            (None, ElementKind::VoltageSource | ElementKind::CurrentSource) if startup => {
                source.dc * (time / STARTUP).min(1.0)
            }
            (None, _) => source.dc,
        })
    }

    /// The longest step that still follows every smooth oscillation.
    pub fn longest_step(&self) -> f64 {
        self.varying.iter().map(|source| source.waveform.shortest_period()).fold(f64::INFINITY, f64::min)
            / STEPS_PER_PERIOD
    }

    /// Sets `bias` to `-b(time)`.
    #[inline]
    pub fn apply(&self, time: f64, bias: &mut [f64]) {
        bias.fill(0.0);
        self.steady.iter().for_each(|(output, flow)| output.add_to(bias, *flow));
        self.rising.iter().for_each(|(output, flow)| output.add_to(bias, flow * (time / STARTUP).min(1.0)));
        self.varying.iter().for_each(|source| source.output.add_to(bias, source.gain * source.waveform.value(time)));
    }

    pub fn next_breakpoint(&self) -> f64 {
        self.next_breakpoint
    }

    /// Moves past the breakpoints up to `time`, and says whether there was one. A breakpoint just ahead counts as reached
    /// if the gap is nothing beside the longest step and beside the piece of waveform that it starts.
    #[inline]
    pub fn pass(&mut self, time: f64, longest_step: f64) -> bool {
        let (rounding, near) = (64.0 * f64::EPSILON * time, 1e-4 * longest_step);
        if self.next_breakpoint > time + rounding {
            return false;
        }
        for source in self.varying.iter_mut().filter(|source| source.breakpoint <= time + rounding + near) {
            if source.breakpoint <= time + rounding {
                source.breakpoint = source.waveform.next_breakpoint(time + rounding);
            } else {
                let after = source.waveform.next_breakpoint(source.breakpoint + rounding);
                if source.breakpoint - time <= 1e-3 * (after - source.breakpoint) {
                    source.breakpoint = after;
                }
            }
        }
        let risen = if self.rising.is_empty() || time + rounding >= STARTUP { f64::INFINITY } else { STARTUP };
        self.next_breakpoint = self.varying.iter().map(|source| source.breakpoint).fold(risen, f64::min);
        true
    }
}
