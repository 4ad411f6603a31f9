//! Flicker noise (section 9.1). In the unified model, traps in the oxide take carriers from the channel and scatter
//! the rest. Their density is `NOIA + NOIB N + NOIC N²`, where `N` is the channel's carrier density.

use super::current::ChannelState;
use super::material::CHARGE;
use super::modes::FlickerNoise;
use super::parameters::Name::*;
use super::smooth::keep_positive;
use super::transistor::Transistor;
use crate::device::physics::BOLTZMANN;
use crate::linalg::real::Gradient;

/// What the formula for strong inversion needs to know of the channel. All in volts, but for `bulk_factor`.
struct InvertedChannel {
    /// The inversion charge over `Cox` at each end.
    source: f64,
    drain: f64,
    past_saturation: f64,
    bulk_factor: f64,
}

impl Transistor {
    /// The density at 1 Hz.
    pub fn flicker_noise(&self, state: &ChannelState<Gradient<3>>, vgs: f64, current: f64) -> f64 {
        let Self { p, size, material, .. } = self;
        if self.modes.flicker_noise == FlickerNoise::Simple {
            return p[KF] * current.powf(p[AF]) / (material.cox * size.length * size.length);
        }
        // `N*`, and `kT` in the units that each generation's `NOIA` calls for.
        let (screening, kt) = if self.is_bsim3() {
            (2e14, 8.62e-5 * self.temperature.kelvin / 1e8)
        } else {
            let capacitance = material.cox + material.substrate_permittivity / state.body.depth.value + p[CIT];
            (material.vt * capacitance / CHARGE, BOLTZMANN * self.temperature.kelvin / 1e10)
        };
        let strong = |channel| kt * self.strong_inversion_flicker(&channel, state.mobility.value, screening, current);
        // Equation 9.1.7.
        let weak = kt * p[NOIA] * (current / screening).powi(2) / (size.width * size.fingers * size.length);
        let joined = |strong: f64| if strong + weak > 0.0 { strong * weak / (strong + weak) } else { 0.0 };

        let (vds, vdsat, vdseff) = (state.vds.value, state.vdsat.value, state.vdseff.value);
        let density = if self.has_early_noise() {
            // The strong formula alone from 0.1 V above the threshold. Below, its value there bounds the weak one.
            let excess = vgs - state.threshold.vth.value;
            let (source, past_saturation) = (excess.max(0.1), vds - vdsat);
            let drain = (source - vds.min(vdsat)).max(0.0);
            let strong = strong(InvertedChannel { source, drain, past_saturation, bulk_factor: 1.0 });
            if excess >= 0.1 { strong } else { joined(strong) }
        } else {
            let (source, bulk_factor) = (state.overdrive.value, state.bulk_factor.value);
            joined(strong(InvertedChannel {
                source,
                drain: source * (1.0 - bulk_factor * vdseff / state.drive.value),
                past_saturation: vds - vdseff,
                // Here `Abulk` lacks its dependence on the body bias.
                bulk_factor: bulk_factor * keep_positive(1.0 + p[KETA] * state.body.vbs.value, 0.1),
            }))
        };
        density.max(0.0)
    }

    /// Equations 9.1.2 to 9.1.6, without the factor `kT`.
    fn strong_inversion_flicker(&self, channel: &InvertedChannel, mobility: f64, screening: f64, current: f64) -> f64 {
        let Self { p, size, material, .. } = self;
        let [source, drain] = [channel.source, channel.drain].map(|volts| material.cox * volts / CHARGE);
        let litl = self.doping.saturation_length;
        let field = (channel.past_saturation / litl + p[EM]) * mobility / (2.0 * p[VSAT]);
        let saturated_length = match p[EM] > 0.0 && channel.past_saturation >= 0.0 {
            true if self.version >= 33 => litl * field.ln().max(0.0),
            true => litl * field.ln(),
            false => 0.0,
        };
        let along_channel = p[NOIA] * ((source + screening) / (drain + screening)).ln()
            + p[NOIB] * (source - drain)
            + p[NOIC] * 0.5 * (source * source - drain * drain);
        let at_drain = (p[NOIA] + drain * (p[NOIB] + drain * p[NOIC])) / (drain + screening).powi(2);
        let triode_part = CHARGE * CHARGE * mobility * along_channel / (material.cox * channel.bulk_factor);
        let saturated_part = current * saturated_length * at_drain / (size.width * size.fingers);
        (triode_part + saturated_part) * current / (size.length - 2.0 * p[LINTNOI]).powi(2)
    }
}
