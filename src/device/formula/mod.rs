//! Behavioural elements: B sources, and resistors, capacitors and inductors whose value is a formula.

mod behaviour;

pub use behaviour::{Behaviour, Role};

use super::BuildContext;
use super::capacitor::add_parallel_parasitics;
use super::physics::Temperature;
use super::registry::Device;
use super::table::{ParameterSet, parameters};
use crate::netlist::{CardForm, Diagnostic, ElementKind};

pub const VOLTAGE: Device = Device { instance_table: FormulaInstance::table, ..Device::new(FORM, build) };

pub const CURRENT: Device =
    Device { form: CardForm { kind: ElementKind::FormulaCurrent, may_be_unloaded: false, ..FORM }, ..VOLTAGE };

const FORM: CardForm = CardForm {
    kind: ElementKind::FormulaVoltage,
    may_be_unloaded: true,
    ..CardForm::new('b', "a behavioural source", "Bname n+ n- V=expression, or I=expression")
};

parameters! {
    FormulaInstance ignoring ["tripdv", "tripdt"] {
        tc1 | tc = 0.0, "1/K", Any, "linear temperature coefficient";
        tc2 = 0.0, "1/K²", Any, "quadratic temperature coefficient";
        reciproctc = 0.0, "", Choice, "divides by the temperature factor instead";
        temp, "°C", Any, "temperature; the circuit's if omitted";
        dtemp = 0.0, "K", Any, "temperature above the circuit's";
        rpar = 0.0, "Ω", NonNegative, "parallel resistance; 0 for none";
        cpar = 0.0, "F", NonNegative, "parallel capacitance";
    }
}

fn build(context: &mut BuildContext) -> Result<(), Diagnostic> {
    let card = context.instance::<FormulaInstance>()?;
    let temperature = context.temperature(card.temp, card.dtemp, None)?;
    let drift = temperature.quadratic(card.tc1, card.tc2);
    let factor = if card.reciproctc == 0.0 { drift } else { 1.0 / drift };
    let formula = context.element.detail().formula.clone().ok_or_else(|| context.error("no formula is given"))?;
    let (output, gain) = match context.element.kind {
        ElementKind::FormulaVoltage => (context.own_branch(), -factor),
        _ => (context.across(), factor * context.multiplier()),
    };
    Behaviour { formula, celsius: context.options.temp }.place(context, Role::Flow, output, gain)?;
    add_parallel_parasitics(context, card.rpar, card.cpar, temperature.kelvin);
    Ok(())
}

/// The value of a resistor, capacitor or inductor.
pub enum PassiveValue {
    /// A number, or a formula that reads neither the circuit nor time. None if the card gives no value.
    Fixed(Option<f64>),
    Varying(Behaviour),
}

impl PassiveValue {
    pub fn of(context: &BuildContext, temperature: Temperature) -> Self {
        let celsius = temperature.celsius();
        match &context.element.detail().formula {
            None => Self::Fixed(context.element.value),
            Some(formula) if formula.inputs().is_empty() && !formula.depends_on_time() => {
                Self::Fixed(Some(formula.evaluate::<f64>(&[], 0.0, celsius)))
            }
            Some(formula) => Self::Varying(Behaviour { formula: formula.clone(), celsius }),
        }
    }
}

/// PSpice multiplies an element's value by its model's `r`, `c` or `l`, where ngspice only falls back on it.
pub fn warn_of_unused_factor(context: &mut BuildContext, name: &str, factor: Option<f64>) {
    // PSpice's types are RES, CAP and IND, and ngspice's are R, C and L.
    let is_pspice = context.model.is_some_and(|model| model.kind.len() == 3);
    if is_pspice && factor.is_some_and(|factor| factor != 1.0) {
        let hint = "PSpice would multiply the two: write `scale=` on the element for that";
        context.warn(format_args!("its own value is used, and the model's `{name}` is not"), hint);
    }
}
