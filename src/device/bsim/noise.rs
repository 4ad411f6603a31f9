//! The channel's noise sources: thermal noise (section 9.2), flicker noise, and the shot noise of gate tunnelling.

use super::channel::{BODY, DRAIN, GATE};
use super::current::{ChannelState, DrainCurrent};
use super::layout::Side;
use super::modes::ThermalNoise;
use super::parameters::Name::{self, *};
use super::smooth::smooth_min;
use super::transistor::Transistor;
use crate::device::mosfet::swap_if_reversed;
use crate::device::physics::{shot_noise, thermal_noise, white_noise};
use crate::device::{CorrelatedCurrent, NoiseSource, Pair};
use crate::linalg::real::Gradient;

type State = ChannelState<Gradient<3>>;

impl Transistor {
    pub fn noise(&self, controls: [f64; 3], flows: &[Pair; 3]) -> Vec<NoiseSource> {
        let is_reversed = controls[1] < 0.0;
        let bias = Gradient::inputs(swap_if_reversed(controls, is_reversed));
        let state = self.channel_state(bias);
        let drain = self.drain_current(&state);
        let (kelvin, along) = (self.temperature.kelvin, flows[DRAIN]);
        let [gm, gds, gmbs] = drain.current.slopes;
        let siemens = match self.modes.thermal_noise {
            ThermalNoise::Conductance => 2.0 / 3.0 * (gm + gds + gmbs),
            ThermalNoise::TriodeConductance => {
                (1.0 - (state.vds.value / state.vdsat.value).min(1.0) / 3.0) * (gm + gds + gmbs)
            }
            ThermalNoise::Charge => self.charge_noise_conductance(&state, bias[2]),
            ThermalNoise::Holistic => {
                let (ohms, beta, theta) = self.holistic_factors(&state, &drain);
                ohms * ((gds + beta * (gm + gmbs)).powi(2) - (theta * (gm + gds + gmbs)).powi(2)).max(0.0)
            }
        };
        let flicker = self.flicker_noise(&state, bias[0].value, drain.current.value.abs());
        let mut sources = vec![
            white_noise(along, "channel", thermal_noise(siemens, kelvin)),
            NoiseSource { flicker, exponent: self.p[EF], ..white_noise(along, "flicker", 0.0) },
        ];
        // Up to version 4.5 the part at the source never reaches the circuit.
        if self.modes.thermal_noise == ThermalNoise::Holistic && self.version >= 46 {
            let (ohms, _, theta) = self.holistic_factors(&state, &drain);
            let mut induced = white_noise(Pair::default(), "induced", thermal_noise(ohms * theta * theta, kelvin));
            induced.correlated = self.response_to_source_voltage(controls, flows);
            sources.push(induced);
        }
        if self.has_gate_current() {
            let (channel, [igs, igd]) = (self.channel_tunnelling(&state), self.overlap_tunnellings(controls));
            let (near, far) = (channel.to_source.value, channel.to_drain.value);
            let (igcs, igcd) = if is_reversed { (far, near) } else { (near, far) };
            sources.push(shot_noise(flows[GATE], "igs", igs + igcs));
            sources.push(shot_noise(between(flows[GATE], flows[DRAIN]), "igd", igd + igcd));
            sources.push(shot_noise(between(flows[GATE], flows[BODY]), "igb", channel.to_body.value));
        }
        sources
    }

    /// The conductance whose thermal noise the channel has, by equations 9.2.1 and 9.2.2.
    fn charge_noise_conductance(&self, state: &State, vbs: Gradient<3>) -> f64 {
        let coulombs = if self.is_bsim3() {
            let charges = self.charges(state, vbs);
            (charges.drain.value + charges.source.value).abs()
        } else {
            // The charge saturates at the long-channel `Vdsat`, as in the charge model.
            let (overdrive, bulk_factor) = (state.overdrive.value, self.charge_bulk_factor(state).value);
            let drop = bulk_factor * smooth_min(state.vds.value, overdrive / bulk_factor, 0.02);
            let middle = overdrive - 0.5 * drop;
            (state.cox.value * self.charge.area * (middle + drop * drop / (12.0 * (middle + 1e-20)))).abs()
        };
        let intrinsic = state.mobility.value * coulombs / self.size.length.powi(2);
        // Up to version 4.5 the resistance of one finger stands for that of all.
        let fingers = if self.version < 46 { 1.0 } else { self.size.fingers };
        let ohms = if self.has_early_noise() { 0.0 } else { state.resistance.value / fingers };
        self.p[NTNOI] * intrinsic / (1.0 + intrinsic * ohms)
    }

    /// `Vdseff / Ids`, `beta_tnoi` and `theta_tnoi` of equations 9.2.3 to 9.2.6.
    fn holistic_factors(&self, state: &State, drain: &DrainCurrent<Gradient<3>>) -> (f64, f64, f64) {
        let saturation = self.size.length * (state.overdrive.value / state.critical_voltage.value).powi(2);
        let factor = |scale: Name, growth: Name| self.p[scale] * (1.0 + self.p[growth] * saturation);
        let (beta, theta) = (factor(RNOIA, TNOIA), factor(RNOIB, TNOIB));
        let theta = if self.version < 46 { theta } else { theta.min(0.9).min(0.9 * beta) };
        (1.0 / drain.conductance.value.max(1e-9 * self.size.fingers), beta, theta)
    }

    /// The holistic model puts a noise voltage in series with the end that acts as the source (figure 9-1). These are
    /// the currents that one volt there drives, so it needs no node of its own.
    fn response_to_source_voltage(&self, controls: [f64; 3], flows: &[Pair; 3]) -> Vec<CorrelatedCurrent> {
        let [vgs, vds, vbs] = controls;
        let (side, shift) = if vds < 0.0 { (Side::Drain, [0.0, 1.0, 0.0]) } else { (Side::Source, [-1.0; 3]) };
        let along = |flow: Gradient<3>| flow.slopes.iter().zip(shift).map(|(slope, shift)| slope * shift).sum();
        let intrinsic = self.flows(Gradient::inputs(controls));
        let of_flow = |flow: usize| CorrelatedCurrent {
            across: flows[flow],
            conductance: along(intrinsic.current[flow]),
            capacitance: along(intrinsic.charge[flow]),
        };
        let mut currents = Vec::from([DRAIN, GATE, BODY].map(of_flow));
        let above_end = |v: f64| Gradient::inputs([v - side.pick(0.0, vds)])[0];
        let (overlap, junction) = (&self.overlaps[side as usize], &self.junctions[side as usize]);
        let (gate, body) = (above_end(vgs), above_end(vbs));
        for (flow, conductance, charge) in [
            (flows[GATE], 0.0, overlap.charge(gate)),
            (flows[BODY], -junction.current(body).slopes[0], junction.charge(body)),
        ] {
            let across = side.pick(flow, between(flow, flows[DRAIN]));
            currents.push(CorrelatedCurrent { across, conductance, capacitance: -charge.slopes[0] });
        }
        currents
    }

    /// Whether the card is of a BSIM3 before 3.2.4, which revised both noises.
    pub fn has_early_noise(&self) -> bool {
        self.p[VERSION] < 3.235
    }
}

/// The flow between two terminals, from the flows of each to the source. It has their direction.
fn between(from: Pair, to: Pair) -> Pair {
    if from.1 == to.1 { Pair(from.0, to.0) } else { Pair(to.1, from.1) }
}
