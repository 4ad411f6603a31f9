//! Helpers for device builders: reading parameters, reporting faults, and adding common groups of parts.

use std::fmt::Display;
use std::sync::Arc;

use super::physics::{Temperature, thermal_noise};
use super::table::ParameterSet;
use super::{BuildContext, LinearTerm, Pair, Part, Unknown, UnknownUnit};
use crate::netlist::{Diagnostic, ElementId, ElementKind, Model};

/// A series resistance below this many ohms gets a branch current.
const TINY_SERIES_RESISTANCE: f64 = 1e-3;

impl<'a> BuildContext<'a> {
    /// An error on the element's card.
    pub(super) fn error(&self, cause: impl Display) -> Diagnostic {
        Diagnostic::error(format!("{}: {cause}", self.name)).at(self.element.span)
    }

    pub(super) fn warn(&mut self, cause: impl Display, hint: &str) {
        self.warnings.push(Diagnostic::warning(format!("{}: {cause}", self.name)).at(self.element.span).hint(hint));
    }

    /// The number of copies in parallel.
    pub(super) fn multiplier(&self) -> f64 {
        self.element.detail().multiplier
    }

    /// The parameters on the element's own card.
    pub(super) fn instance<T: ParameterSet>(&mut self) -> Result<T, Diagnostic> {
        T::read(
            &self.element.detail().parameters,
            format_args!("{}", self.devices.form(self.element.device).noun),
            self.warnings,
        )
    }

    pub(super) fn required_value(&self, what: &str) -> Result<f64, Diagnostic> {
        self.element.value.ok_or_else(|| self.error(format_args!("no {what} is given")))
    }

    pub(super) fn required_model(&self) -> Result<&'a Model, Diagnostic> {
        self.model.ok_or_else(|| self.error("no model is named"))
    }

    /// What `derive` makes of the model, computed once for all its instances.
    pub(super) fn cached_for_model<T: Send + Sync + 'static>(
        &mut self,
        derive: impl FnOnce(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<Arc<T>, Diagnostic> {
        let id = self.element.detail().model;
        if let Some(known) = id.and_then(|id| self.models.get(&id)?.clone().downcast().ok()) {
            return Ok(known);
        }
        let derived = Arc::new(derive(self)?);
        if let Some(id) = id {
            self.models.insert(id, derived.clone());
        }
        Ok(derived)
    }

    /// The model's values, or the defaults if there is no model.
    pub(super) fn model_card<T: ParameterSet + Send + Sync + 'static>(&mut self) -> Result<Arc<T>, Diagnostic> {
        self.cached_for_model(|context| read_model(context.model, context.warnings))
    }

    /// The area factor, which may stand as the value or as `area=`.
    pub(super) fn area(&self, named: Option<f64>) -> Result<f64, Diagnostic> {
        match named.or(self.element.value).unwrap_or(1.0) {
            area if area > 0.0 => Ok(area),
            area => Err(self.error(format_args!("the area must be positive, but is {area}"))),
        }
    }

    /// The element's temperature, from its `temp` and `dtemp` and its model's `tnom`, all in °C.
    pub(super) fn temperature(
        &self,
        temp: Option<f64>,
        dtemp: f64,
        tnom: Option<f64>,
    ) -> Result<Temperature, Diagnostic> {
        Temperature::new(self.options, temp, dtemp, tnom).ok_or_else(|| self.error("is at or below absolute zero"))
    }

    /// Adds `gain` times `control` to `f`, as a flow through `output`.
    pub(super) fn static_term(&mut self, output: Pair, control: Pair, gain: f64) {
        self.add(Part::Static(LinearTerm { output, control, gain }));
    }

    /// Adds `gain` times `control` to `q`, so that its time derivative flows through `output`.
    pub(super) fn dynamic_term(&mut self, output: Pair, control: Pair, gain: f64) {
        self.add(Part::Dynamic(LinearTerm { output, control, gain }));
    }

    /// Adds the element's branch current between its first two terminals. The result serves as a control, to read
    /// that current, and as an output, to add to the branch equation.
    pub(super) fn own_branch(&mut self) -> Pair {
        let current = self.unknowns.current(self.id);
        self.add(Part::Branch { across: self.across(), current });
        current.alone()
    }

    /// A conductance and its thermal noise.
    pub(super) fn noisy_conductance(&mut self, across: Pair, siemens: f64, name: &'static str, kelvin: f64) {
        self.conductance(across, siemens);
        self.add(Part::WhiteNoise { across, name, density: thermal_noise(siemens, kelvin) });
    }

    /// Whether a resistance is below `limit`, and so needs [`Self::resistive_branch`]. Near the limit either form
    /// serves, and a rebuilt element keeps the one that it had, so that a sensitivity analysis can vary its value.
    pub(super) fn is_tiny(&self, ohms: f64, limit: f64, label: &'static str) -> bool {
        let is_near = (limit / 4.0..limit * 4.0).contains(&ohms.abs());
        is_near.then(|| self.unknowns.had_current(label)).flatten().unwrap_or(ohms.abs() < limit)
    }

    /// Adds a resistance as a branch with the row `v - R i = 0`, and gives its current. As a conductance, a tiny
    /// resistance would round away the others at its nodes: 1e12 S leaves an error of 1e-4 S in their sum.
    /// In this row, thermal noise is a voltage of density `4 k T R`.
    pub(super) fn resistive_branch(&mut self, across: Pair, ohms: f64, label: &'static str) -> Pair {
        let current = self.unknowns.internal(label, UnknownUnit::Ampere);
        self.add(Part::Branch { across, current });
        self.static_term(current.alone(), current.alone(), -ohms);
        current.alone()
    }

    /// Adds a noisy resistance in series with a terminal, and gives its inner node. Zero ohms give the terminal itself.
    pub(super) fn series_resistance(
        &mut self,
        terminal: Unknown,
        ohms: f64,
        names: SeriesNames,
        kelvin: f64,
    ) -> Unknown {
        if ohms == 0.0 {
            return terminal;
        }
        let inner = self.unknowns.internal(names.node, UnknownUnit::Volt);
        if self.is_tiny(ohms, TINY_SERIES_RESISTANCE, names.noise) {
            let branch = self.resistive_branch(Pair(terminal, inner), ohms, names.noise);
            self.add(Part::WhiteNoise { across: branch, name: names.noise, density: thermal_noise(ohms, kelvin) });
        } else {
            self.noisy_conductance(Pair(terminal, inner), 1.0 / ohms, names.noise, kelvin);
        }
        inner
    }

    /// Records an `ic=` value, if one is given.
    pub(super) fn initial_condition(&mut self, of: Pair, value: Option<f64>) {
        if let Some(value) = value {
            self.add(Part::Initial { of, value });
        }
    }

    /// The current of another element, and the fraction of it that one copy of this element senses. In a subcircuit
    /// with `m=`, the branch unknown is the total of all `m` copies, while each copy is controlled by its own 1/m.
    pub(super) fn sensed_current(&mut self, id: ElementId) -> (Pair, f64) {
        let position = self.element.detail().references.iter().position(|&reference| reference == id);
        let copies = position.map_or(1.0, |position| {
            let (sensed, _) = self.references[position];
            let is_source = matches!(
                sensed.kind,
                ElementKind::VoltageSource | ElementKind::Vcvs | ElementKind::Ccvs | ElementKind::FormulaVoltage
            );
            let copies = sensed.detail().multiplier;
            if is_source || copies == self.multiplier() { copies } else { 1.0 }
        });
        (self.unknowns.current(id).alone(), 1.0 / copies)
    }

    /// [`Self::sensed_current`] of the one element that an F, H or W card names.
    pub(super) fn controlling_current(&mut self) -> Result<(Pair, f64), Diagnostic> {
        match self.element.detail().references.first() {
            Some(&id) => Ok(self.sensed_current(id)),
            None => Err(self.error("no controlling source is named")),
        }
    }
}

/// The names of a series resistance's inner node and of its noise.
#[derive(Clone, Copy)]
pub struct SeriesNames {
    pub node: &'static str,
    pub noise: &'static str,
}

impl SeriesNames {
    pub const DRAIN: Self = Self { node: "drain", noise: "rd" };
    pub const SOURCE: Self = Self { node: "source", noise: "rs" };
}

/// A model's parameters, or the table's defaults if there is no model.
pub fn read_model<T: ParameterSet>(model: Option<&Model>, warnings: &mut Vec<Diagnostic>) -> Result<T, Diagnostic> {
    model.map_or_else(
        || Ok(T::from_given(&[])),
        |model| T::read(&model.parameters, format_args!("model `{}`", model.name), warnings),
    )
}

/// Whether a device conducts by electrons or by holes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Polarity {
    N,
    P,
}

impl Polarity {
    /// From `npn`, `pmos`, `pjf` and their like. A VDMOS model has the flag `pchan` instead.
    pub fn of(model: &Model) -> Self {
        let has_flag = || model.parameters.iter().any(|given| *given.name == *"pchan" && given.value != 0.0);
        let is_n = model.kind.starts_with('n') || matches!(&*model.kind, "vdmos" | "vdmosn") && !has_flag();
        if is_n { Self::N } else { Self::P }
    }

    pub fn sign(self) -> f64 {
        if self == Self::N { 1.0 } else { -1.0 }
    }

    /// The pair in the direction that the n-type equations expect: reversed for a p-type device.
    pub fn pair(self, plus: Unknown, minus: Unknown) -> Pair {
        if self == Self::N { Pair(plus, minus) } else { Pair(minus, plus) }
    }
}
