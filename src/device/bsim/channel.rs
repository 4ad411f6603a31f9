//! The kernel of the intrinsic transistor, which sums every effect that gate, drain and body control together.
//!
//! The controls are `vgs`, `vds` and `vbs`. The flows run to the source from the drain, the gate and the body, so each
//! is that terminal's current and charge, and the source takes the balance.

use std::sync::Arc;

use super::charge::Charges;
use super::layout::Side;
use super::parameters::Name::VTH0;
use super::transistor::Transistor;
use crate::device::mosfet::{limit_bias, swap_if_reversed};
use crate::device::{Kernel, KernelOutput, NoiseSource, Pair, Region};
use crate::linalg::real::{Gradient, Real};

/// The positions of the flows.
pub const DRAIN: usize = 0;
pub const GATE: usize = 1;
pub const BODY: usize = 2;

impl Transistor {
    pub fn flows<D: Real>(&self, controls: [D; 3]) -> KernelOutput<D, 3, 0> {
        // The channel's equations take as the source whichever end is lower.
        let is_reversed = controls[1].value() < 0.0;
        let bias = swap_if_reversed(controls, is_reversed);
        let state = self.channel_state(bias);
        let channel = self.drain_current(&state);
        let ionisation = self.impact_ionisation(&state, &channel);
        let tunnelling = self.channel_tunnelling(&state);
        let Charges { drain, source, body } = self.charges(&state, bias[2]);
        let (mut into_drain, drain_charge) = if is_reversed {
            (-channel.current - tunnelling.to_source, source)
        } else {
            (channel.current + ionisation - tunnelling.to_drain, drain)
        };
        let mut into_gate = tunnelling.to_source + tunnelling.to_drain + tunnelling.to_body;
        let mut into_body = -ionisation - tunnelling.to_body;

        // The overlaps' currents have parameters for each end as the card names it.
        if !self.is_bsim3() {
            let [gisl, gidl] = self.gate_induced_leakages(controls);
            let [igs, igd] = self.overlap_tunnellings(controls);
            into_drain = into_drain + gidl - igd;
            into_gate = into_gate + igs + igd;
            into_body = into_body - gidl - gisl;
        }
        KernelOutput {
            current: [into_drain, into_gate, into_body],
            charge: [drain_charge, -(drain + source + body), body],
            meyer: [],
            bypass_scale: (0.25 * state.vdsat.value()).max(self.material.vt),
        }
    }

    /// By [`Side`].
    pub fn gate_induced_leakages<D: Real>(&self, [vgs, vds, vbs]: [D; 3]) -> [D; 2] {
        [
            self.gate_induced_leakage(Side::Source, -vds, -vbs, vgs - vds),
            self.gate_induced_leakage(Side::Drain, vds, vds - vbs, vgs),
        ]
    }

    /// By [`Side`].
    pub fn overlap_tunnellings<D: Real>(&self, [vgs, vds, _]: [D; 3]) -> [D; 2] {
        [self.overlap_tunnelling(Side::Source, vgs), self.overlap_tunnelling(Side::Drain, vgs - vds)]
    }
}

#[derive(Clone, Debug)]
pub struct BsimChannel {
    pub transistor: Arc<Transistor>,
    pub copies: f64,
    /// The card says `off`, so the first linearisation is at zero bias.
    pub off: bool,
}

impl Kernel<3, 3, 0> for BsimChannel {
    const STORES_CHARGE: bool = true;

    fn evaluate<D: Real>(&self, controls: [D; 3], _time: f64) -> KernelOutput<D, 3, 0> {
        let mut output = self.transistor.flows(controls);
        if self.copies != 1.0 {
            output.current.iter_mut().chain(&mut output.charge).for_each(|flow| *flow = *flow * self.copies);
        }
        output
    }

    fn region(&self, controls: [f64; 3]) -> Region {
        let bias = swap_if_reversed(controls, controls[1] < 0.0);
        let state = self.transistor.channel_state(Gradient::inputs(bias));
        let n_vt = state.threshold.swing.value * self.transistor.material.vt;
        match bias[0] - state.threshold.vth.value {
            excess if excess <= -8.0 * n_vt => Region::Off,
            ..=0.0 => Region::Subthreshold,
            _ if bias[1] < state.vdsat.value => Region::Linear,
            _ => Region::Saturation,
        }
    }

    fn conducts(&self, flow: usize) -> bool {
        flow != GATE || self.transistor.has_gate_current()
    }

    fn first_guess(&self) -> [f64; 3] {
        if self.off { [0.0; 3] } else { [self.transistor.p[VTH0] + 0.1, 0.1, 0.0] }
    }

    fn limit(&self, wanted: [f64; 3], previous: [f64; 3]) -> [f64; 3] {
        let transistor = &*self.transistor;
        let threshold = |[_, vds, vbs]: [f64; 3]| transistor.threshold(&transistor.body(vbs), vds).vth;
        limit_bias(wanted, previous, transistor.material.vt, threshold)
    }

    fn noise(&self, controls: [f64; 3], flows: &[Pair; 3]) -> Vec<NoiseSource> {
        let mut sources = self.transistor.noise(controls, flows);
        for source in &mut sources {
            (source.white, source.flicker) = (source.white * self.copies, source.flicker * self.copies);
        }
        sources
    }
}
