//! The resistor.
//!
//! ```text
//! R = value, or rsh (l - 2 short) / (w - 2 narrow)
//! R(T) = R scale (1 + tc1 dT + tc2 dT^2), or R scale 1.01^(tce dT)
//! ```

use super::catalogue::Device;
use super::formula::{self, Role};
use super::junction::two_terminal;
use super::physics::{Flicker, ZERO_CELSIUS};
use super::table::{Table, parameters};
use super::{BuildContext, Kernel, KernelOutput, NoiseSource, Pair, Part, Region, Term};
use crate::linalg::real::Real;
use crate::netlist::Diagnostic;

pub const DEVICE: Device =
    Device { noun: "a resistor", terminals: &["+", "-"], instance: Instance::ENTRIES, models: &["r", "res"], build };

/// What stands in for zero ohms, as in ngspice. Unlike a true short, it may lie in a loop of its kind.
pub const SHORT_CIRCUIT: f64 = 1e-3;

parameters! {
    Instance {
        r | resistance, "Ω", Any, "resistance, in place of the value";
        ac, "Ω", Any, "resistance in small-signal analyses";
        l, "m", Positive, "length; the model's if omitted";
        w, "m", Positive, "width; the model's if omitted";
        scale = 1.0, "", Any, "factor on the resistance";
        tc1 | tc, "1/K", Any, "linear temperature coefficient; the model's if omitted";
        tc2, "1/K²", Any, "quadratic temperature coefficient; the model's if omitted";
        tce, "%/K", Any, "exponential temperature coefficient; the model's if omitted";
        temp, "°C", Any, "temperature; the circuit's if omitted";
        dtemp = 0.0, "K", Any, "temperature above the circuit's";
        noisy | noise = 1.0, "", Choice, "0 turns its noise off";
        noiseless = 0.0, "", Choice, "turns its noise off";
    }
}

parameters! {
    ResistorModel ignoring ["level"] {
        r | res | resistance, "Ω", Any, "resistance of an element with no value or geometry";
        rsh = 0.0, "Ω", Any, "sheet resistance";
        l = 10e-6, "m", Positive, "default length";
        defw | w = 10e-6, "m", Positive, "default width";
        narrow | dw = 0.0, "m", Any, "narrowing on each side";
        short | dlr = 0.0, "m", Any, "shortening at each end";
        tc1 | tc1r = 0.0, "1/K", Any, "linear temperature coefficient";
        tc2 | tc2r = 0.0, "1/K²", Any, "quadratic temperature coefficient";
        tce, "%/K", Any, "exponential temperature coefficient, in place of tc1 and tc2";
        tnom | t_measured, "°C", Any, "temperature of measurement; the option's if omitted";
        t_abs, "°C", Choice, "temperature; absolute zero only turns the noise off";
        kf = 0.0, "", NonNegative, "flicker noise coefficient";
        af = 1.0, "", Any, "flicker noise exponent of current";
        ef = 1.0, "", Any, "flicker noise exponent of frequency";
        lf = 1.0, "", Any, "flicker noise exponent of length";
        wf = 1.0, "", Any, "flicker noise exponent of width";
    }
}

fn build(site: &mut BuildContext) -> Result<(), Diagnostic> {
    let across = site.across();
    if let (None, Some(ohms)) = (&site.element.detail, site.element.value) {
        let siemens = conductance(site, ohms)?;
        site.noisy_conductance(across, siemens, "thermal", site.temperature(None, 0.0, None)?.kelvin);
        return Ok(());
    }

    let (card, model) = (site.instance::<Instance>()?, site.model_card::<ResistorModel>()?);
    // Vendors' op-amp models silence their resistors with `t_abs=-273.15`.
    let is_frozen = model.t_abs.is_some_and(|celsius| celsius <= -ZERO_CELSIUS);
    let temperature = site.temperature(card.temp.or(model.t_abs.filter(|_| !is_frozen)), card.dtemp, model.tnom)?;
    let drift = match card.tce.or(model.tce) {
        Some(tce) => 1.01f64.powf(tce * temperature.rise()),
        None => temperature.quadratic(card.tc1.unwrap_or(model.tc1), card.tc2.unwrap_or(model.tc2)),
    };
    let factor = drift * card.scale / site.multiplier();
    let length = card.l.map_or(model.l, |l| l * site.options.scale) - 2.0 * model.short;
    let width = card.w.map_or(model.defw, |w| w * site.options.scale) - 2.0 * model.narrow;

    let written = match formula::Value::of(site, temperature) {
        formula::Value::Fixed(value) => card.r.or(value),
        formula::Value::Varying(ohms) => return ohms.place(site, Role::Resistance, across, 1.0 / factor),
    };
    let ohms = match written {
        Some(ohms) => {
            formula::warn_of_unused_factor(site, "r", model.r);
            ohms
        }
        None if model.rsh == 0.0 => model
            .r
            .ok_or_else(|| site.error("no resistance is given").hint("give a value, or a model with `rsh` or `r`"))?,
        None if length > 0.0 && width > 0.0 => model.rsh * length / width,
        None if length > 0.0 && width == 0.0 => {
            site.warn("`narrow` leaves no width, so the resistor is open", "the width loses `narrow` on each side");
            f64::INFINITY
        }
        None => return Err(site.error("`narrow` and `short` leave no width or length")),
    };

    let siemens = conductance(site, ohms * factor)?;
    if card.noisy == 0.0 || card.noiseless != 0.0 || is_frozen {
        site.conductance(across, siemens);
    } else {
        site.noisy_conductance(across, siemens, "thermal", temperature.kelvin);
        if model.kf != 0.0 {
            let sized = card.l.is_some() || card.w.is_some();
            let area = if sized { length.powf(model.lf) * width.powf(model.wf) } else { 1.0 };
            let flicker = Flicker::new(model.kf / area, model.af, site.multiplier());
            site.kernel(two_terminal(ExcessNoise { siemens, flicker, frequency_exponent: model.ef }, across));
        }
    }
    if let Some(ac) = card.ac {
        let gain = conductance(site, ac * factor)? - siemens;
        site.add(Part::SmallSignal(Term { output: across, control: across, gain }));
    }
    Ok(())
}

fn conductance(site: &mut BuildContext, ohms: f64) -> Result<f64, Diagnostic> {
    if ohms == 0.0 {
        site.warn("a resistance of zero is taken as 1 mΩ", "a 0 V source is an exact short");
        return Ok(1.0 / SHORT_CIRCUIT);
    }
    Some(1.0 / ohms).filter(|siemens| siemens.is_finite()).ok_or_else(|| site.error("the resistance is out of range"))
}

/// Flicker noise, which follows the current. It carries none itself.
#[derive(Clone, Debug)]
struct ExcessNoise {
    siemens: f64,
    flicker: Flicker,
    frequency_exponent: f64,
}

impl Kernel<1, 1, 0> for ExcessNoise {
    const STORES_CHARGE: bool = false;

    fn evaluate<D: Real>(&self, _controls: [D; 1], _time: f64) -> KernelOutput<D, 1, 0> {
        KernelOutput { current: [D::constant(0.0)], charge: [D::constant(0.0)], meyer: [], bypass_scale: f64::MAX }
    }

    fn region(&self, _controls: [f64; 1]) -> Region {
        Region::None
    }

    fn noise(&self, [v]: [f64; 1], flows: &[Pair; 1]) -> Vec<NoiseSource> {
        vec![NoiseSource { exponent: self.frequency_exponent, ..self.flicker.source(flows[0], v * self.siemens) }]
    }
}
