//! The resistor.
//!
//! ```text
//! R = value, or rsh (l - 2 short) / (w - 2 narrow)
//! R(T) = R scale (1 + tc1 dT + tc2 dT^2), or R scale 1.01^(tce dT)
//! ```

use super::formula::{self, PassiveValue, Role};
use super::junction::two_terminal;
use super::physics::{Flicker, ZERO_CELSIUS, thermal_noise};
use super::registry::Device;
use super::table::{ParameterSet, parameters};
use super::{BuildContext, Kernel, KernelOutput, LinearTerm, NoiseSource, Pair, Part, Region};
use crate::linalg::real::Real;
use crate::netlist::{CardForm, Diagnostic, ElementKind};

pub const DEVICE: Device =
    Device { instance_table: ResistorInstance::table, model_table: ResistorModel::table, ..Device::new(FORM, build) };

const FORM: CardForm = CardForm {
    kind: ElementKind::Resistor,
    model_types: &["r", "res"],
    value_labels: &["r", "res", "resistance", "value"],
    flags: &["noiseless"],
    ..CardForm::new('r', "a resistor", "Rname n+ n- ohms")
};

/// The resistance that replaces zero ohms, as in ngspice. A loop of true shorts would make the matrix singular.
pub const SHORT_CIRCUIT: f64 = 1e-3;

/// A resistor below this many ohms gets a branch current. The wires of a power grid lie above it.
const TINY_RESISTANCE: f64 = 1e-5;

parameters! {
    ResistorInstance {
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
    ResistorModel ignoring ["level", "noise", "isnoisy", "sw_et"] {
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

fn build(context: &mut BuildContext) -> Result<(), Diagnostic> {
    let across = context.across();
    // Fast path for a card with nothing but a value.
    if let (None, Some(ohms)) = (&context.element.detail, context.element.value) {
        let siemens = conductance(context, ohms)?;
        let kelvin = context.temperature(None, 0.0, None)?.kelvin;
        place(context, siemens, None, Some(kelvin));
        return Ok(());
    }

    let (card, model) = (context.instance::<ResistorInstance>()?, context.model_card::<ResistorModel>()?);
    // Vendors' op-amp models silence their resistors with `t_abs=-273.15`.
    let is_silenced = model.t_abs.is_some_and(|celsius| celsius <= -ZERO_CELSIUS);
    let temperature =
        context.temperature(card.temp.or(model.t_abs.filter(|_| !is_silenced)), card.dtemp, model.tnom)?;
    let drift = match card.tce.or(model.tce) {
        Some(tce) => 1.01f64.powf(tce * temperature.rise()),
        None => temperature.quadratic(card.tc1.unwrap_or(model.tc1), card.tc2.unwrap_or(model.tc2)),
    };
    let factor = drift * card.scale / context.multiplier();
    let length = card.l.map_or(model.l, |l| l * context.options.scale) - 2.0 * model.short;
    let width = card.w.map_or(model.defw, |w| w * context.options.scale) - 2.0 * model.narrow;

    let written = match PassiveValue::of(context, temperature) {
        PassiveValue::Fixed(value) => card.r.or(value),
        PassiveValue::Varying(ohms) => return ohms.place(context, Role::Resistance, across, 1.0 / factor),
    };
    let ohms = match written {
        Some(ohms) => {
            formula::warn_of_unused_factor(context, "r", model.r);
            ohms
        }
        None if model.rsh == 0.0 => model.r.ok_or_else(|| {
            context.error("no resistance is given").hint("give a value, or a model with `rsh` or `r`")
        })?,
        None if length > 0.0 && width > 0.0 => model.rsh * length / width,
        None if length > 0.0 && width == 0.0 => {
            context.warn("`narrow` leaves no width, so the resistor is open", "the width loses `narrow` on each side");
            f64::INFINITY
        }
        None => return Err(context.error("`narrow` and `short` leave no width or length")),
    };

    let siemens = conductance(context, ohms * factor)?;
    let ac = card.ac.map(|ac| conductance(context, ac * factor)).transpose()?;
    let is_noisy = card.noisy != 0.0 && card.noiseless == 0.0 && !is_silenced;
    place(context, siemens, ac, is_noisy.then_some(temperature.kelvin));
    if is_noisy && model.kf != 0.0 {
        let sized = card.l.is_some() || card.w.is_some();
        let area = if sized { length.powf(model.lf) * width.powf(model.wf) } else { 1.0 };
        let flicker = Flicker::new(model.kf / area, model.af, context.multiplier());
        context.kernel(two_terminal(ResistorFlicker { siemens, flicker, frequency_exponent: model.ef }, across));
    }
    Ok(())
}

/// Adds a conductance, which is `ac` in small-signal analyses, and its thermal noise if it has a temperature.
fn place(context: &mut BuildContext, siemens: f64, ac: Option<f64>, kelvin: Option<f64>) {
    let across = context.across();
    let least_ohms = 1.0 / siemens.abs().max(ac.map_or(0.0, f64::abs));
    let is_open = siemens == 0.0 || ac == Some(0.0);
    let (output, gain, ac_gain) = if !is_open && context.is_tiny(least_ohms, TINY_RESISTANCE, "branch") {
        (context.resistive_branch(across, 1.0 / siemens, "branch"), -1.0 / siemens, ac.map(|ac| -1.0 / ac))
    } else {
        context.conductance(across, siemens);
        (across, siemens, ac)
    };
    if let Some(kelvin) = kelvin {
        context.add(Part::WhiteNoise { across: output, name: "thermal", density: thermal_noise(gain, kelvin) });
    }
    if let Some(ac_gain) = ac_gain {
        context.add(Part::SmallSignal(LinearTerm { output, control: output, gain: ac_gain - gain }));
    }
}

fn conductance(context: &mut BuildContext, ohms: f64) -> Result<f64, Diagnostic> {
    if ohms == 0.0 {
        context.warn("a resistance of zero is taken as 1 mΩ", "a 0 V source is an exact short");
        return Ok(1.0 / SHORT_CIRCUIT);
    }
    Some(1.0 / ohms)
        .filter(|siemens| siemens.is_finite())
        .ok_or_else(|| context.error("the resistance is out of range"))
}

/// The resistor's flicker noise. It is a kernel only because it depends on the bias: it passes no current.
#[derive(Clone, Debug)]
struct ResistorFlicker {
    siemens: f64,
    flicker: Flicker,
    frequency_exponent: f64,
}

impl Kernel<1, 1, 0> for ResistorFlicker {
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
