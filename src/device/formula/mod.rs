//! Behavioural elements: B sources, and resistors, capacitors and inductors whose value is a formula.

mod behaviour;

pub use behaviour::{Behaviour, Role};

use super::BuildContext;
use super::capacitor::shunt;
use super::catalogue::Device;
use super::physics::Temperature;
use super::table::{Table, parameters};
use crate::netlist::{Diagnostic, Kind};

pub const DEVICE: Device =
    Device { noun: "a behavioural source", terminals: &["+", "-"], instance: Instance::ENTRIES, models: &[], build };

parameters! {
    Instance ignoring ["tripdv", "tripdt"] {
        tc1 | tc = 0.0, "1/K", Any, "linear temperature coefficient";
        tc2 = 0.0, "1/K²", Any, "quadratic temperature coefficient";
        reciproctc = 0.0, "", Choice, "divides by the temperature factor instead";
        temp, "°C", Any, "temperature; the circuit's if omitted";
        dtemp = 0.0, "K", Any, "temperature above the circuit's";
        rpar = 0.0, "Ω", NonNegative, "parallel resistance; 0 for none";
        cpar = 0.0, "F", NonNegative, "parallel capacitance";
    }
}

fn build(site: &mut BuildContext) -> Result<(), Diagnostic> {
    let card = site.instance::<Instance>()?;
    let temperature = site.temperature(card.temp, card.dtemp, None)?;
    let drift = temperature.quadratic(card.tc1, card.tc2);
    let factor = if card.reciproctc == 0.0 { drift } else { 1.0 / drift };
    let formula = site.element.detail().formula.clone().ok_or_else(|| site.error("no formula is given"))?;
    let (output, gain) = match site.element.kind {
        Kind::FormulaVoltage => (site.own_branch(), -factor),
        _ => (site.across(), factor * site.multiplier()),
    };
    Behaviour { formula, celsius: site.options.temp }.place(site, Role::Flow, output, gain)?;
    shunt(site, card.rpar, card.cpar, temperature.kelvin);
    Ok(())
}

/// The value of a resistor, capacitor or inductor.
pub enum Value {
    Fixed(Option<f64>),
    Varying(Behaviour),
}

impl Value {
    pub fn of(site: &BuildContext, temperature: Temperature) -> Self {
        let celsius = temperature.celsius();
        match &site.element.detail().formula {
            None => Self::Fixed(site.element.value),
            Some(formula) if formula.inputs().is_empty() && !formula.depends_on_time() => {
                Self::Fixed(Some(formula.evaluate::<f64>(&[], 0.0, celsius)))
            }
            Some(formula) => Self::Varying(Behaviour { formula: formula.clone(), celsius }),
        }
    }
}

/// PSpice multiplies an element's value by its model's `r`, `c` or `l`, where ngspice only falls back on it.
pub fn warn_of_unused_factor(site: &mut BuildContext, name: &str, factor: Option<f64>) {
    let is_pspice = site.model.is_some_and(|model| model.kind.len() == 3);
    if is_pspice && factor.is_some_and(|factor| factor != 1.0) {
        let hint = "PSpice would multiply the two: write `scale=` on the element for that";
        site.warn(format_args!("its own value is used, and the model's `{name}` is not"), hint);
    }
}
