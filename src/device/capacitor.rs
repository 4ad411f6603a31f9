//! The capacitor, with LTspice's parasitics: `rser` and `lser` in series, `rpar` and `cpar` across the whole.
//!
//! ```text
//! C = value, or cj l w + 2 cjsw (l + w), with l reduced by `short` and w by `narrow`
//! C(T) = C scale (1 + tc1 dT + tc2 dT^2)
//! ```

use super::formula::{self, PassiveValue, Role};
use super::physics::{OXIDE_PERMITTIVITY, VACUUM_PERMITTIVITY};
use super::registry::Device;
use super::table::{ParameterSet, parameters};
use super::wiring::SeriesNames;
use super::{BuildContext, Pair, Part, UnknownUnit};
use crate::netlist::{CardForm, Diagnostic, ElementKind};

pub const DEVICE: Device =
    Device { instance_table: CapacitorInstance::table, model_table: CapacitorModel::table, ..Device::new(FORM, build) };

const FORM: CardForm = CardForm {
    kind: ElementKind::Capacitor,
    model_types: &["c", "cap"],
    value_labels: &["c", "cap", "capacitance", "value"],
    ..CardForm::new('c', "a capacitor", "Cname n+ n- farads")
};

parameters! {
    CapacitorInstance ignoring ["v"] {
        c | cap | capacitance, "F", Any, "capacitance, in place of the value";
        q, "", Choice, "a formula for the charge";
        ic, "V", Choice, "initial voltage under uic";
        l, "m", NonNegative, "length; the model's if omitted";
        w, "m", NonNegative, "width; the model's if omitted";
        scale = 1.0, "", Any, "factor on the capacitance";
        tc1 | tc, "1/K", Any, "linear temperature coefficient; the model's if omitted";
        tc2, "1/K²", Any, "quadratic temperature coefficient; the model's if omitted";
        temp, "°C", Any, "temperature; the circuit's if omitted";
        dtemp = 0.0, "K", Any, "temperature above the circuit's";
        rser = 0.0, "Ω", NonNegative, "series resistance";
        lser = 0.0, "H", NonNegative, "series inductance";
        rlshunt = 0.0, "Ω", NonNegative, "resistance across lser; 0 for none";
        rpar = 0.0, "Ω", NonNegative, "parallel resistance; 0 for none";
        cpar = 0.0, "F", NonNegative, "parallel capacitance";
    }
}

parameters! {
    CapacitorModel ignoring ["level"] {
        cap | c, "F", Any, "capacitance of an element with no value";
        cj | cox, "F/m²", Any, "capacitance by area; from di and thick if omitted";
        cjsw | capsw = 0.0, "F/m", Any, "capacitance by perimeter";
        di, "", Positive, "relative permittivity; that of silicon dioxide if omitted";
        thick = 0.0, "m", NonNegative, "thickness of the dielectric";
        defl | l = 0.0, "m", NonNegative, "default length";
        defw | w = 10e-6, "m", NonNegative, "default width";
        narrow, "m", Any, "loss of width; twice del if omitted";
        short, "m", Any, "loss of length; twice del if omitted";
        del = 0.0, "m", Any, "loss at each edge";
        tc1 = 0.0, "1/K", Any, "linear temperature coefficient";
        tc2 = 0.0, "1/K²", Any, "quadratic temperature coefficient";
        tnom, "°C", Any, "temperature of measurement; the option's if omitted";
    }
}

fn build(context: &mut BuildContext) -> Result<(), Diagnostic> {
    let outer = context.across();
    if let (None, Some(farads)) = (&context.element.detail, context.element.value) {
        context.capacitance(outer, farads);
        return Ok(());
    }

    let (card, model) = (context.instance::<CapacitorInstance>()?, context.model_card::<CapacitorModel>()?);
    let temperature = context.temperature(card.temp, card.dtemp, model.tnom)?;
    let copies = context.multiplier();
    let drift = temperature.quadratic(card.tc1.unwrap_or(model.tc1), card.tc2.unwrap_or(model.tc2));
    let factor = drift * card.scale * copies;

    let names = SeriesNames { node: "rser", noise: "rser" };
    let mut plate = context.series_resistance(outer.0, card.rser / copies, names, temperature.kelvin);
    if card.lser != 0.0 {
        let across = Pair(plate, context.unknowns.internal("lser", UnknownUnit::Volt));
        let current = context.unknowns.internal("branch", UnknownUnit::Ampere);
        context.add(Part::Branch { across, current });
        context.dynamic_term(current.alone(), current.alone(), -card.lser / copies);
        if card.rlshunt != 0.0 {
            context.noisy_conductance(across, copies / card.rlshunt, "rlshunt", temperature.kelvin);
        }
        plate = across.1;
    }
    let plates = Pair(plate, outer.1);

    match PassiveValue::of(context, temperature) {
        PassiveValue::Varying(value) => {
            value.place(context, if card.q.is_some() { Role::Charge } else { Role::Capacitance }, plates, factor)?;
        }
        // A charge that never changes passes no current.
        PassiveValue::Fixed(_) if card.q.is_some() => context.capacitance(plates, 0.0),
        PassiveValue::Fixed(value) => {
            let farads = match card.c.or(value) {
                Some(farads) => {
                    formula::warn_of_unused_factor(context, "c", model.cap);
                    farads
                }
                None => from_model(context, &card, &model)?,
            };
            context.capacitance(plates, farads * factor);
        }
    }
    context.initial_condition(plates, card.ic);
    add_parallel_parasitics(context, card.rpar, card.cpar, temperature.kelvin);
    Ok(())
}

/// The capacitance of an element that has no value: the model's `cap`, or else that of its geometry.
fn from_model(context: &BuildContext, card: &CapacitorInstance, model: &CapacitorModel) -> Result<f64, Diagnostic> {
    if let Some(farads) = model.cap {
        return Ok(farads);
    }
    let permittivity = model.di.map_or(OXIDE_PERMITTIVITY, |relative| relative * VACUUM_PERMITTIVITY);
    let by_area = model.cj.unwrap_or(if model.thick > 0.0 { permittivity / model.thick } else { 0.0 });
    if by_area == 0.0 && model.cjsw == 0.0 {
        return Err(context.error("no capacitance is given").hint("give a value, or a model with `cap` or `cj`"));
    }
    let length = card.l.map_or(model.defl, |l| l * context.options.scale) - model.short.unwrap_or(2.0 * model.del);
    let width = card.w.map_or(model.defw, |w| w * context.options.scale) - model.narrow.unwrap_or(2.0 * model.del);
    if length < 0.0 || width < 0.0 {
        return Err(context.error("`narrow` and `short` leave no width or length"));
    }
    Ok(by_area * length * width + 2.0 * model.cjsw * (length + width))
}

/// LTspice's `rpar` and `cpar`, across the first two terminals. Zero leaves either out.
pub fn add_parallel_parasitics(context: &mut BuildContext, rpar: f64, cpar: f64, kelvin: f64) {
    if rpar != 0.0 {
        context.noisy_conductance(context.across(), context.multiplier() / rpar, "rpar", kelvin);
    }
    if cpar != 0.0 {
        context.capacitance(context.across(), context.multiplier() * cpar);
    }
}
