//! The circuit as the script has changed it.
//!
//! `option`, and `reset` after `alterparam`, flatten the deck again from the text that was read at the start. `alter`
//! and `altermod` only change the flattened netlist, which is built again when it is next needed.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::interpreter::Interpreter;
use super::vector::Vector;
use super::{Result, fail};
use crate::analysis::{Alterations, Simulation};
use crate::circuit::Circuit;
use crate::netlist::{
    AnalysisCard, Diagnostic, ElementId, Netlist, Overrides, SourceSignal, Span, TransientFunctionKind,
};

pub struct ScriptCircuit {
    /// As the script found it.
    original: Simulation,
    /// With [`Alterations::reload`] applied.
    reloaded: Simulation,
    /// With all the alterations. None until it has been built for the latest of them.
    built: Option<Simulation>,
    alterations: Arc<Alterations>,
    /// The line of the latest alteration, to which a fault in building is put down.
    altered_at: Option<Span>,
    /// What building the original reports, and so is no news. Found when first needed.
    known: Option<FxHashSet<Diagnostic>>,
    /// The values of `alterparam`, which wait for a `reset`.
    pub parameters: Overrides,
    /// Whether `save` has named the vectors that the script is to keep, and whether it has said `all`.
    pub saves_some: bool,
    pub saves_all: bool,
    /// The last point that an analysis solved, and its circuit.
    pub solution: Option<(Arc<Circuit>, Vec<f64>)>,
}

/// The waveform that `alter` and `@source[name]` mean by a name.
pub fn waveform_named(name: &str) -> Option<TransientFunctionKind> {
    use TransientFunctionKind::{Am, Exp, Pulse, Pwl, Sffm, Sin};
    let kinds = [("pulse", Pulse), ("sin", Sin), ("sine", Sin), ("exp", Exp), ("pwl", Pwl), ("sffm", Sffm), ("am", Am)];
    kinds.into_iter().find(|(known, _)| *known == name).map(|(_, kind)| kind)
}

/// `nch` for the bin `nch.3`, and any other model's name as it is.
pub fn without_bin(model: &str) -> &str {
    model.rsplit_once('.').filter(|(_, bin)| bin.parse::<u32>().is_ok()).map_or(model, |(stem, _)| stem)
}

/// Sets the value of a name in a list, and moves it to the end.
pub fn put_last<T>(list: &mut Vec<(String, T)>, name: String, value: T) {
    list.retain(|(other, _)| *other != name);
    list.push((name, value));
}

impl ScriptCircuit {
    pub fn new(original: Simulation) -> Self {
        Self {
            reloaded: original.clone(),
            built: Some(original.clone()),
            original,
            alterations: Arc::default(),
            altered_at: None,
            known: None,
            parameters: Overrides::default(),
            saves_some: false,
            saves_all: false,
            solution: None,
        }
    }

    /// The deck's own text and circuit.
    pub fn original(&self) -> &Simulation {
        &self.original
    }

    /// For names and parameters. It lacks what `alter` and `altermod` have changed.
    pub fn netlist(&self) -> &Netlist {
        self.reloaded.circuit().netlist()
    }

    pub fn alterations(&self) -> &Arc<Alterations> {
        &self.alterations
    }

    /// For the line at `span` to change anything but [`Alterations::reload`].
    pub fn alter(&mut self, span: Option<Span>) -> &mut Alterations {
        (self.built, self.altered_at) = (None, span);
        Arc::make_mut(&mut self.alterations)
    }

    /// Flattens the deck with these parameters and options. Gives the warnings about the options. On an error nothing
    /// changes.
    pub fn reload(&mut self, overrides: Overrides, span: Option<Span>) -> Result<Vec<Diagnostic>> {
        if overrides == self.alterations.reload {
            return Ok(Vec::new());
        }
        let (reloaded, mut warnings) = self.original.reloaded(&overrides)?;
        self.reloaded = reloaded;
        self.alter(span).reload = overrides;
        warnings.retain(|warning| warning.span.is_none());
        Ok(warnings)
    }

    /// What a source gives besides its DC value, as altered so far.
    pub fn signal(&self, id: ElementId) -> SourceSignal {
        let altered = self.alterations.signals.iter().find(|(name, _)| name == self.netlist().element_name(id));
        altered
            .map(|(_, signal)| signal)
            .or(self.netlist().element(id).detail().signal.as_ref())
            .cloned()
            .unwrap_or_default()
    }

    /// The names of the models in use that `name` means: one model, all its bins, or its copies in subcircuits.
    pub fn models_named(&self, name: &str) -> Vec<String> {
        let is_meant = |model: &&String| {
            let unbinned = without_bin(model);
            *model == name || unbinned == name || unbinned.rsplit_once([':', '.']).is_some_and(|(_, own)| own == name)
        };
        let mut names: Vec<String> =
            self.netlist().models.iter().map(|model| &model.name).filter(is_meant).cloned().collect();
        names.sort();
        names.dedup();
        if names.iter().any(|model| model == name) { vec![name.to_owned()] } else { names }
    }

    /// An element that uses the model of this name.
    pub fn user_of_model(&self, name: &str) -> Option<ElementId> {
        let (netlist, models) = (self.netlist(), self.models_named(name));
        netlist.element_ids().find(|&id| netlist.model_of(id).is_some_and(|model| models.contains(&model.name)))
    }

    pub fn no_element(&self, name: &str) -> Diagnostic {
        let netlist = self.netlist();
        let known = netlist.element_names.iter().chain(netlist.models.iter().map(|model| &*model.name));
        Diagnostic::error(format!("there is no element or model in use named `{name}`")).suggest(name, known)
    }

    /// The present value of a parameter of an element or a model. None if it has no such parameter. The circuit must
    /// have been built.
    pub fn parameter(&self, owner: &str, name: &str) -> Result<Option<Vector>> {
        let circuit = self.built.as_ref().unwrap_or(&self.reloaded).circuit();
        let Some(id) = circuit.netlist().find_element(owner) else {
            let id = self.user_of_model(owner).ok_or_else(|| self.no_element(owner))?;
            let (element, model) = (circuit.netlist().element(id), circuit.netlist().model_of(id));
            let values = circuit.device(id).parameter_values(element, model, circuit.options()).model;
            return match values.iter().find(|value| value.info.names().any(|known| known == name)) {
                Some(found) => Ok(Some(Vector::scalar(found.value))),
                None => fail(format!("the model `{owner}` has no parameter `{name}`")),
            };
        };
        let signal = self.signal(id);
        let shape = signal.shape.filter(|shape| Some(shape.kind) == waveform_named(name));
        Ok(match (name, signal.ac, shape) {
            (_, _, Some(shape)) => Some(Vector::real(shape.arguments)),
            ("acmag" | "ac", Some(phasor), _) => Some(Vector::scalar(phasor.magnitude)),
            ("acphase", Some(phasor), _) => Some(Vector::scalar(phasor.degrees)),
            _ => circuit.element_value(id, name, None).map(Vector::scalar),
        })
    }

    /// An element's operating quantity at the last solution.
    pub fn operating_value(&self, element: &str, name: &str) -> Option<f64> {
        let (circuit, x) = self.solution.as_ref()?;
        circuit.element_value(circuit.netlist().find_element(element)?, name, Some(x)).filter(|value| !value.is_nan())
    }
}

impl Interpreter<'_, '_> {
    /// The circuit with every alteration.
    pub fn built_circuit(&mut self) -> Result<Simulation> {
        self.circuit_for(None)
    }

    /// The altered circuit, checked for this analysis. What is new among the warnings of building it is reported.
    pub fn circuit_for(&mut self, card: Option<&AnalysisCard>) -> Result<Simulation> {
        let circuit = &mut self.session.circuit;
        let is_checked = |built: &&Simulation| card.is_none_or(|card| built.position_of(&card.analysis).is_some());
        if let Some(built) = circuit.built.as_ref().filter(is_checked) {
            return Ok(built.clone());
        }
        let span = if circuit.built.is_none() { circuit.altered_at } else { self.span };
        let (built, mut warnings) =
            circuit.reloaded.altered(&circuit.alterations, card).map_err(|error| error.at(span.or(self.span)))?;
        if !warnings.is_empty() {
            let original = circuit.original.circuit().netlist();
            let known = circuit.known.get_or_insert_with(|| Circuit::build(original.clone()).1.into_iter().collect());
            warnings.retain(|warning| known.insert(warning.clone()));
        }
        circuit.built = Some(built.clone());
        warnings.into_iter().for_each(|warning| self.report(warning.at(span)));
        Ok(built)
    }
}
