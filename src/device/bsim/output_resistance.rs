//! Why the current still grows in saturation (section 5.7). Each cause has an Early voltage `VA`, and multiplies the
//! current by about `1 + (vds - Vdseff) / VA`.

use super::current::ChannelState;
use super::parameters::Name::*;
use super::smooth::{bounded_exp, keep_positive};
use super::transistor::Transistor;
use crate::linalg::real::Real;

impl Transistor {
    /// The factor of channel-length modulation, drain-induced barrier lowering and the pocket's threshold shift.
    pub fn early_factor<D: Real>(&self, state: &ChannelState<D>) -> D {
        let (p, length, litl) = (&self.p, self.size.length, self.doping.saturation_length);
        let ChannelState { overdrive, drive, bulk_factor, critical_voltage, vdsat, early_at_saturation, .. } = *state;
        let excess = state.vds - state.vdseff;
        let by_gate = keep_positive(overdrive / critical_voltage * p[PVAG] + 1.0, 0.1);
        // The inverse of equation 5.7.9, without `by_gate`.
        let per_dibl = (bulk_factor * vdsat + drive) / (drive * drive)
            * keep_positive(state.body.vbs * p[PDIBLCB] + 1.0, 0.1)
            * self.threshold.output_coupling.max(0.0);

        if self.is_bsim3() {
            // One Early voltage, in which those of the two causes are in parallel.
            let modulation =
                (overdrive / (critical_voltage * bulk_factor) + 1.0) * excess * (length / (p[PCLM] * litl));
            return excess / (early_at_saturation + by_gate * modulation / (modulation * per_dibl + 1.0)) + 1.0;
        }
        let by_pocket = (drive.recip() * (p[FPROUT] * length.sqrt()) + 1.0).recip();
        // `Cclm`, equation 5.7.5. This Early voltage grows with `vds`, so its factor is a logarithm.
        let modulation = by_pocket
            * by_gate
            * (state.resistance * state.triode_conductance + 1.0)
            * (vdsat / critical_voltage + 1.0)
            * (length / (p[PCLM] * litl));
        let mut factor = ((modulation * excess / early_at_saturation + 1.0).ln() / modulation + 1.0)
            * (excess * per_dibl / by_gate + 1.0);
        if p[PDITS] > 0.0 {
            let early = (bounded_exp(state.vds * p[PDITSD]) * (1.0 + p[PDITSL] * length) + 1.0) * by_pocket / p[PDITS];
            factor = factor * (excess / early + 1.0);
        }
        factor
    }

    /// The factor of the substrate current, which raises the body's potential (equation 5.7.14).
    pub fn substrate_current_factor<D: Real>(&self, state: &ChannelState<D>) -> D {
        let (p, excess) = (&self.p, state.vds - state.vdseff);
        let onset = p[PSCBE1] * self.doping.saturation_length;
        if p[PSCBE2] <= 0.0 || onset < 0.0 || excess.value() <= (onset / 100.0).max(1e-30) {
            return D::constant(1.0);
        }
        excess * (excess.recip() * -onset).exp() * (p[PSCBE2] / self.size.length) + 1.0
    }
}
