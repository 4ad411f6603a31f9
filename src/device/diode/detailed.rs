//! A junction diode with second-order effects: recombination, tunnelling, high injection, and a sidewall current with
//! its own emission coefficient. They are kept out of [`Junction`] so that the common case stays fast.
//!
//! `v` runs from anode to cathode. The first two currents add to the junction's, and the sum `i` is then reduced:
//!
//! ```text
//! recombination    Isr (exp(v / nr Vt) - 1) ((1 - v/vj)^2 + 0.005)^(m/2)      v >= -3 n Vt
//! tunnelling       -Itun (exp(-v / ntun Vt) - 1)
//! high injection   i / (1 + sqrt(|i| / Ik))
//! ```

use super::ScaledDiode;
use crate::device::junction::{Junction, ShockleyLaw};
use crate::device::{Kernel, KernelOutput, NoiseSource, Pair, Region};
use crate::linalg::real::Real;

#[derive(Clone, Debug)]
pub struct DetailedDiode {
    /// The main current, the charges and the limiting.
    junction: Junction,
    /// The sidewall current if the model gives `ns`. Otherwise it is part of `junction`.
    sidewall: ShockleyLaw,
    recombination: ShockleyLaw,
    /// `vj` and `m`, which shape the recombination current.
    potential: f64,
    grading: f64,
    tunnelling: ShockleyLaw,
    /// `Ik` in forward and in reverse bias: `ikf` and `ikr` times the area. Zero means no high injection.
    forward_knee: f64,
    reverse_knee: f64,
}

impl DetailedDiode {
    /// None if the model has none of these effects, so that the plain junction will do.
    pub(super) fn new(diode: &ScaledDiode, junction: &Junction) -> Option<Self> {
        let ScaledDiode { model, area, perimeter, temperature } = *diode;
        let sidewall = model.ns.map_or(0.0, |_| model.jsw * perimeter);
        let tunnelling = model.jtun * area + model.jtunsw * perimeter;
        if [sidewall, tunnelling, model.isr, model.ikf, model.ikr] == [0.0; 5] {
            return None;
        }
        let growth = temperature.saturation_factor(model.keg * model.eg, model.xtitun, model.ntun);
        Some(Self {
            junction: junction.clone(),
            sidewall: diode.law(sidewall, model.ns.unwrap_or(1.0)),
            recombination: diode.law(model.isr * area, model.nr.unwrap_or(1.0)),
            potential: diode.bottom().0,
            grading: diode.grading(),
            tunnelling: ShockleyLaw::new(tunnelling * growth, model.ntun * temperature.vt()),
            forward_knee: model.ikf * area,
            reverse_knee: model.ikr * area,
        })
    }

    #[inline(always)]
    fn current<D: Real>(&self, v: D) -> D {
        let (law, breakdown) = (&self.junction.law, &self.junction.model.breakdown);
        let shockley = |law: &ShockleyLaw, v: D| ((v / law.n_vt).exp() - 1.0) * law.saturation;
        let is_reversed = law.is_reversed(v.value());

        let mut current = breakdown.current(law, v) + breakdown.current(&self.sidewall, v);
        if self.recombination.saturation != 0.0 && !is_reversed {
            let width = -v / self.potential + 1.0;
            current = current + shockley(&self.recombination, v) * (width * width + 0.005).powf(0.5 * self.grading);
        }
        if self.tunnelling.saturation != 0.0 {
            current = current - shockley(&self.tunnelling, -v);
        }
        let knee = if is_reversed { -self.reverse_knee } else { self.forward_knee };
        if knee != 0.0 && current.value() * knee.signum() > 1e-18 {
            current = current / ((current / knee).sqrt() + 1.0);
        }
        current
    }
}

impl Kernel<1, 1, 0> for DetailedDiode {
    const STORES_CHARGE: bool = true;

    #[inline(always)]
    fn evaluate<D: Real>(&self, [v]: [D; 1], _time: f64) -> KernelOutput<D, 1, 0> {
        let mut output = self.junction.output(v, self.current(v));
        if self.tunnelling.saturation != 0.0 {
            output.bypass_scale = output.bypass_scale.min(self.tunnelling.n_vt);
        }
        output
    }

    fn conduction_onset(&self) -> Option<(f64, f64)> {
        self.junction.conduction_onset()
    }

    fn region(&self, controls: [f64; 1]) -> Region {
        self.junction.region(controls)
    }

    fn first_guess(&self) -> [f64; 1] {
        self.junction.first_guess()
    }

    #[inline(always)]
    fn limit(&self, wanted: [f64; 1], previous: [f64; 1]) -> [f64; 1] {
        self.junction.limit(wanted, previous)
    }

    fn noise(&self, [v]: [f64; 1], flows: &[Pair; 1]) -> Vec<NoiseSource> {
        self.junction.noise_of(self.current(v), flows[0])
    }
}
