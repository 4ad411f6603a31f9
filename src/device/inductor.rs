//! The inductor and the coupling between inductors. Current enters at the first node, which bears the dot.
//!
//! ```text
//! v = rser i + d/dt (L i + sum of k sqrt(L Lj) ij)
//! L = value, or mu mu0 nt^2 csect / length times Nagaoka's factor
//! L(T) = L scale (1 + tc1 dT + tc2 dT^2)
//! ```

use std::f64::consts::PI;

use super::capacitor::shunt;
use super::catalogue::Device;
use super::formula::{self, Role};
use super::physics::Temperature;
use super::table::{NoParameters, Table, parameters};
use super::wiring::{SeriesNames, read_model};
use super::{BuildContext, Pair, Part};
use crate::netlist::{Diagnostic, Element, Kind, Model};

pub const DEVICE: Device =
    Device { noun: "an inductor", terminals: &["+", "-"], instance: Instance::ENTRIES, models: &["l", "ind"], build };

pub const COUPLING: Device = Device { noun: "a coupling", terminals: &[], instance: &[], models: &[], build: couple };

parameters! {
    Instance {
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

impl Instance {
    /// What turns the nominal inductance of one copy into that of the element.
    fn factor(&self, model: &InductorModel, temperature: Temperature, copies: f64) -> f64 {
        temperature.quadratic(self.tc1.unwrap_or(model.tc1), self.tc2.unwrap_or(model.tc2)) * self.scale / copies
    }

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

fn build(site: &mut BuildContext) -> Result<(), Diagnostic> {
    if let (None, Some(henries)) = (&site.element.detail, site.element.value) {
        let branch = site.own_branch();
        site.stored_term(branch, branch, -henries);
        return Ok(());
    }

    let (card, model) = (site.instance::<Instance>()?, site.model_card::<InductorModel>()?);
    let temperature = site.temperature(card.temp, card.dtemp, model.tnom)?;
    let factor = card.factor(&model, temperature, site.multiplier());

    let Pair(plus, minus) = site.across();
    let names = SeriesNames { node: "rser", noise: "rser" };
    let coil = Pair(site.behind(plus, card.rser / site.multiplier(), names, temperature.kelvin), minus);
    let current = site.unknowns.current(site.id);
    site.add(Part::Branch { across: coil, current });
    let branch = current.alone();

    match formula::Value::of(site, temperature) {
        formula::Value::Varying(flux) if card.flux.is_some() => {
            flux.place(site, Role::Charge, branch, -factor * site.multiplier())?;
        }
        formula::Value::Varying(henries) => henries.place(site, Role::Capacitance, branch, -factor)?,
        formula::Value::Fixed(_) if card.flux.is_some() => site.stored_term(branch, branch, 0.0),
        formula::Value::Fixed(value) => {
            let henries = card.nominal(&model, value).ok_or_else(|| {
                site.error("no inductance is given").hint("give a value, or a model with `ind` or a coil's geometry")
            })?;
            if value.is_some() {
                formula::warn_of_unused_factor(site, "l", model.ind);
            }
            site.stored_term(branch, branch, -henries * factor);
        }
    }
    site.initial(branch, card.ic);
    shunt(site, card.rpar, card.cpar, temperature.kelvin);
    Ok(())
}

fn couple(site: &mut BuildContext) -> Result<(), Diagnostic> {
    site.instance::<NoParameters>()?;
    let coefficient = site.required_value("coupling coefficient")?;
    if coefficient.abs() > 1.0 {
        site.warn(format_args!("a coupling of {coefficient} creates energy"), "real coefficients lie from -1 to 1");
    }
    let mut coils: Vec<(Pair, f64)> = Vec::new();
    for (&id, &(element, model)) in site.element.detail().references.iter().zip(site.references) {
        let (branch, henries) = (site.unknowns.current(id).alone(), coupled_inductance(site, element, model)?);
        for &(other, other_henries) in &coils {
            if other == branch {
                return Err(site.error("an inductor is coupled to itself"));
            }
            let mutual = coefficient * (henries * other_henries).abs().sqrt();
            site.stored_term(branch, other, -mutual);
            site.stored_term(other, branch, -mutual);
        }
        coils.push((branch, henries));
    }
    Ok(())
}

fn coupled_inductance(site: &BuildContext, element: &Element, model: Option<&Model>) -> Result<f64, Diagnostic> {
    let unfit = || site.error("only inductors of fixed value can be coupled");
    if element.kind != Kind::Inductor || element.detail().formula.is_some() {
        return Err(unfit());
    }
    // The inductor gives its own warnings.
    let card = Instance::read(&element.detail().parameters, format_args!(""), &mut Vec::new())?;
    let model: InductorModel = read_model(model, &mut Vec::new())?;
    let factor = card.factor(&model, site.temperature(card.temp, card.dtemp, model.tnom)?, element.detail().multiplier);
    Ok(card.nominal(&model, element.value).ok_or_else(unfit)? * factor)
}
