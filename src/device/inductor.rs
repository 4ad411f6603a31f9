//! The inductor and the coupling between inductors. Current enters at the first node, which bears the dot.
//!
//! ```text
//! v = rser i + d/dt (L i + sum of k sqrt(L Lj) ij)
//! L = value, or mu mu0 nt^2 csect / length times Nagaoka's factor
//! L(T) = L scale (1 + tc1 dT + tc2 dT^2)
//! ```

use std::f64::consts::PI;

use super::capacitor::add_parallel_parasitics;
use super::formula::{self, PassiveValue, Role};
use super::physics::Temperature;
use super::registry::Device;
use super::table::{NoParameters, ParameterSet, parameters};
use super::wiring::{SeriesNames, read_model};
use super::{BuildContext, Pair, Part};
use crate::netlist::{CardForm, Diagnostic, Element, ElementKind, Model};

pub const DEVICE: Device =
    Device { instance_table: InductorInstance::table, model_table: InductorModel::table, ..Device::new(FORM, build) };

const FORM: CardForm = CardForm {
    kind: ElementKind::Inductor,
    model_types: &["l", "ind"],
    value_labels: &["l", "inductance", "value"],
    ..CardForm::new('l', "an inductor", "Lname n+ n- henries")
};

pub const COUPLING: Device = Device::new(COUPLING_FORM, couple);

const COUPLING_FORM: CardForm = CardForm {
    kind: ElementKind::Coupling,
    terminals: &[],
    ports: &[],
    value_labels: &["k", "coefficient"],
    ..CardForm::new('k', "a coupling", "Kname L1 L2 coefficient")
};

parameters! {
    InductorInstance {
        l | inductance, "H", Any, "inductance, in place of the value";
        flux, "", Choice, "a formula for the flux";
        ic, "A", Choice, "initial current under uic";
        nt, "", NonNegative, "number of turns; the model's if omitted";
        scale = 1.0, "", Any, "factor on the inductance";
        tc1 | tc, "1/K", Any, "linear temperature coefficient; the model's if omitted";
        tc2, "1/K²", Any, "quadratic temperature coefficient; the model's if omitted";
        temp, "°C", Any, "temperature; the circuit's if omitted";
        dtemp = 0.0, "K", Any, "temperature above the circuit's";
        rser = 0.0, "Ω", NonNegative, "series resistance";
        rpar = 0.0, "Ω", NonNegative, "parallel resistance; 0 for none";
        cpar = 0.0, "F", NonNegative, "parallel capacitance";
    }
}

parameters! {
    InductorModel ignoring ["level"] {
        ind | l, "H", Any, "inductance of an element with no value";
        csect = 0.0, "m²", NonNegative, "cross section of the coil";
        dia, "m", NonNegative, "diameter of the coil, in place of csect";
        length = 0.0, "m", NonNegative, "length of the coil";
        nt = 0.0, "", NonNegative, "number of turns";
        mu = 1.0, "", Positive, "relative permeability";
        tc1 = 0.0, "1/K", Any, "linear temperature coefficient";
        tc2 = 0.0, "1/K²", Any, "quadratic temperature coefficient";
        tnom, "°C", Any, "temperature of measurement; the option's if omitted";
    }
}

impl InductorInstance {
    /// The factor on the nominal inductance for temperature, `scale` and copies in parallel.
    fn factor(&self, model: &InductorModel, temperature: Temperature, copies: f64) -> f64 {
        temperature.quadratic(self.tc1.unwrap_or(model.tc1), self.tc2.unwrap_or(model.tc2)) * self.scale / copies
    }

    /// The first that is given of: the card's value, a solenoid with the card's turns, the model's value, and a
    /// solenoid with the model's turns.
    fn nominal(&self, model: &InductorModel, value: Option<f64>) -> Option<f64> {
        let diameter = model.dia.unwrap_or((4.0 * model.csect / PI).sqrt());
        let long_coil = model.mu * 1e-7 * (PI * diameter).powi(2) / model.length;
        let solenoid =
            |turns: f64| (model.length > 0.0).then(|| turns * turns * long_coil * nagaoka(diameter / model.length));
        self.l.or(value).or_else(|| self.nt.and_then(solenoid)).or(model.ind).or_else(|| solenoid(model.nt))
    }
}

/// The factor for a solenoid's finite length, by Lundin's fit (Proc. IEEE 73, 1985). `shape` is diameter over length.
fn nagaoka(shape: f64) -> f64 {
    let f1 = |x: f64| (1.0 + 0.383901 * x + 0.017108 * x * x) / (1.0 + 0.258952 * x);
    let f2 = |x: f64| x * (0.093842 + x * (0.002029 - 0.000801 * x));
    if shape <= 1.0 {
        return f1(shape * shape) - 4.0 * shape / (3.0 * PI);
    }
    let x = 1.0 / (shape * shape);
    2.0 / (PI * shape) * (((4.0 * shape).ln() - 0.5) * f1(x) + f2(x))
}

fn build(context: &mut BuildContext) -> Result<(), Diagnostic> {
    if let (None, Some(henries)) = (&context.element.detail, context.element.value) {
        let branch = context.own_branch();
        context.dynamic_term(branch, branch, -henries);
        return Ok(());
    }

    let (card, model) = (context.instance::<InductorInstance>()?, context.model_card::<InductorModel>()?);
    let temperature = context.temperature(card.temp, card.dtemp, model.tnom)?;
    let factor = card.factor(&model, temperature, context.multiplier());

    let Pair(plus, minus) = context.across();
    let names = SeriesNames { node: "rser", noise: "rser" };
    let coil =
        Pair(context.series_resistance(plus, card.rser / context.multiplier(), names, temperature.kelvin), minus);
    let current = context.unknowns.current(context.id);
    context.add(Part::Branch { across: coil, current });
    let branch = current.alone();

    match PassiveValue::of(context, temperature) {
        PassiveValue::Varying(flux) if card.flux.is_some() => {
            flux.place(context, Role::Charge, branch, -factor * context.multiplier())?;
        }
        PassiveValue::Varying(henries) => henries.place(context, Role::Capacitance, branch, -factor)?,
        PassiveValue::Fixed(_) if card.flux.is_some() => context.dynamic_term(branch, branch, 0.0),
        PassiveValue::Fixed(value) => {
            let henries = card.nominal(&model, value).ok_or_else(|| {
                context.error("no inductance is given").hint("give a value, or a model with `ind` or a coil's geometry")
            })?;
            if value.is_some() {
                formula::warn_of_unused_factor(context, "l", model.ind);
            }
            context.dynamic_term(branch, branch, -henries * factor);
        }
    }
    context.initial_condition(branch, card.ic);
    add_parallel_parasitics(context, card.rpar, card.cpar, temperature.kelvin);
    Ok(())
}

/// Adds the mutual inductance `k sqrt(Li Lj)` between every two of the inductors named.
fn couple(context: &mut BuildContext) -> Result<(), Diagnostic> {
    context.instance::<NoParameters>()?;
    let coefficient = context.required_value("coupling coefficient")?;
    if coefficient.abs() > 1.0 {
        context.warn(format_args!("a coupling of {coefficient} creates energy"), "real coefficients lie from -1 to 1");
    }
    let mut coils: Vec<(Pair, f64)> = Vec::new();
    for (&id, &(element, model)) in context.element.detail().references.iter().zip(context.references) {
        let (branch, henries) = (context.unknowns.current(id).alone(), coupled_inductance(context, element, model)?);
        for &(other, other_henries) in &coils {
            if other == branch {
                return Err(context.error("an inductor is coupled to itself"));
            }
            let mutual = coefficient * (henries * other_henries).abs().sqrt();
            context.dynamic_term(branch, other, -mutual);
            context.dynamic_term(other, branch, -mutual);
        }
        coils.push((branch, henries));
    }
    Ok(())
}

/// The self-inductance of an inductor that a coupling names.
fn coupled_inductance(context: &BuildContext, element: &Element, model: Option<&Model>) -> Result<f64, Diagnostic> {
    let unfit = || context.error("only inductors of fixed value can be coupled");
    if element.kind != ElementKind::Inductor || element.detail().formula.is_some() {
        return Err(unfit());
    }
    // The inductor gives its own warnings.
    let card = InductorInstance::read(&element.detail().parameters, format_args!(""), &mut Vec::new())?;
    let model: InductorModel = read_model(model, &mut Vec::new())?;
    let factor =
        card.factor(&model, context.temperature(card.temp, card.dtemp, model.tnom)?, element.detail().multiplier);
    Ok(card.nominal(&model, element.value).ok_or_else(unfit)? * factor)
}
