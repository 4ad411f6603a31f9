//! Lists the variables that a response can be sensitive to, with the derivatives of the stamps by each.
//!
//! An element is built twice, at values either side of its own, and the two lists of stamps are subtracted. That is
//! exact for a value that enters linearly or as `1/R`, and a central difference otherwise.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use crate::analysis::frequency_domain::stamps::{self, LinearStamp};
use crate::analysis::{RunContext, RunError, Simulation};
use crate::circuit::{Circuit, join_names};
use crate::device::{Device, ModelCache, ParameterValue, Part, UnknownUnit};
use crate::netlist::{Diagnostic, Element, ElementId, ElementKind, ModelId, Netlist, Parameter, Span};

/// The relative step of a central difference. It balances the truncation error on an exponential against rounding.
const STEP: f64 = 1e-5;
/// The absolute step for a `.param` whose value is zero.
const STEP_FROM_ZERO: f64 = 1e-9;

/// The names of a plot's other vectors. A `.param` with one of them gets the prefix `param:`.
const RESERVED: [&str; 3] = ["frequency", "omega", "group_delay"];

/// Where in the deck a variable comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VariableOrigin {
    /// The value on an element's card. A source's is its DC value.
    Value(ElementId),
    /// A parameter of an element, or of its model for this element alone.
    Device(ElementId),
    /// A source's AC magnitude.
    Amplitude(ElementId),
    /// A top-level `.param`, and where it is defined.
    Deck(Span),
}

/// A number in the deck by which a response can be differentiated.
#[derive(Clone, Debug)]
pub struct SensitivityVariable {
    /// `r1`, `rload`, `q1:bf`
    pub name: String,
    pub value: f64,
    pub origin: VariableOrigin,
    /// The derivatives of the stamps with respect to this variable, with the operating point held fixed.
    pub(super) stamp_derivatives: Vec<LinearStamp>,
}

/// Which variables to differentiate by.
#[derive(Clone, Copy)]
pub enum VariableScope<'a> {
    Everything,
    /// The values of these elements, in this order.
    Values(&'a [ElementId]),
}

/// `(above - below) * factor`
fn difference(below: &[LinearStamp], above: &[LinearStamp], factor: f64) -> Vec<LinearStamp> {
    let mut derivatives = Vec::new();
    let mut add = |stamp: &LinearStamp, value: f64| {
        if value != 0.0 {
            derivatives.push(LinearStamp { value: value * factor, ..*stamp });
        }
    };
    for k in 0..below.len().max(above.len()) {
        match (below.get(k), above.get(k)) {
            (Some(below), Some(above)) if below.has_same_position(above) => add(above, above.value - below.value),
            (below, above) => {
                below.inspect(|below| add(below, -below.value));
                above.inspect(|above| add(above, above.value));
            }
        }
    }
    derivatives
}

/// The derivatives of `stamps_at` at `value`: a central difference, or a one-sided one if the element cannot be built
/// on the other side. None if it can be built on neither.
fn derivatives(
    value: f64,
    step: f64,
    mut stamps_at: impl FnMut(f64) -> Option<Vec<LinearStamp>>,
) -> Option<Vec<LinearStamp>> {
    match (stamps_at(value - step), stamps_at(value + step)) {
        (Some(below), Some(above)) => Some(difference(&below, &above, 0.5 / step)),
        (Some(below), None) => Some(difference(&below, &stamps_at(value)?, 1.0 / step)),
        (None, Some(above)) => Some(difference(&stamps_at(value)?, &above, 1.0 / step)),
        (None, None) => None,
    }
}

/// The value that an element's card gives it, if it has one that can be varied.
pub fn value_of(element: &Element) -> Option<f64> {
    match element.kind {
        _ if element.detail().formula.is_some() => None,
        ElementKind::VoltageSource | ElementKind::CurrentSource => {
            element.value.or(element.detail().signal.as_ref().is_none_or(|it| it.shape.is_none()).then_some(0.0))
        }
        _ => element.value,
    }
}

/// Perturbs one value at a time, and collects the variables.
struct VariableCollector<'a> {
    circuit: &'a Circuit,
    /// The operating point, at which all stamps are taken.
    x: &'a [f64],
    /// A copy in which one element at a time is changed.
    netlist: Netlist,
    /// The K elements that refer to each inductor. Their stamps depend on its value too.
    couplings: FxHashMap<ElementId, Vec<ElementId>>,
    /// The variables so far.
    found: Vec<SensitivityVariable>,
    /// The names of those that could not be differentiated.
    left_out: Vec<String>,
}

impl VariableCollector<'_> {
    /// The stamps of some elements, as `netlist` describes them. None if one of them cannot be built.
    fn stamps_in(&self, netlist: &Netlist, ids: impl Iterator<Item = ElementId>) -> Option<Vec<LinearStamp>> {
        let (mut found, mut models) = (Vec::with_capacity(8), ModelCache::default());
        for id in ids {
            stamps::linearise(id, &self.circuit.parts_in(netlist, id, &mut models)?, self.x, &mut found);
        }
        Some(found)
    }

    /// Applies `change`, takes the stamps of the element and its couplings, and undoes the change.
    fn perturbed(&mut self, id: ElementId, change: impl FnOnce(&mut Netlist)) -> Option<Vec<LinearStamp>> {
        change(&mut self.netlist);
        let couplings = self.couplings.get(&id).into_iter().flatten().copied();
        let stamps = self.stamps_in(&self.netlist, couplings.chain([id]));
        let original = self.circuit.netlist();
        self.netlist.elements[id.0 as usize].clone_from(original.element(id));
        self.netlist.models.truncate(original.models.len());
        stamps
    }

    fn add(&mut self, name: String, value: f64, origin: VariableOrigin, derivatives: Option<Vec<LinearStamp>>) {
        match derivatives {
            Some(derivatives) => {
                self.found.push(SensitivityVariable { name, value, origin, stamp_derivatives: derivatives })
            }
            None => self.left_out.push(name),
        }
    }

    /// Adds the value on an element's card.
    fn add_value(&mut self, id: ElementId) {
        let netlist = self.circuit.netlist();
        let at_time_zero = || match self.circuit.parts(id).into_iter().find(|part| matches!(part, Part::Source(_))) {
            Some(Part::Source(source)) if source.waveform.is_some() => Some(source.dc),
            _ => None,
        };
        let Some(value) = value_of(netlist.element(id)).or_else(at_time_zero) else { return };
        let is_linear = !self.couplings.contains_key(&id);
        let circuit = self.circuit;
        let is_in_branch_row = |part: &Part| matches!(part, Part::Static(term) if circuit.units()[term.output.0.index()] == UnknownUnit::Ampere);
        let mut at = |value| self.perturbed(id, |netlist| netlist.elements[id.0 as usize].value = Some(value));
        let derivatives = match netlist.element(id).kind {
            ElementKind::Resistor if value == 0.0 => None,
            // A tiny resistor is a branch, whose row is linear in R.
            ElementKind::Resistor if circuit.parts(id).iter().any(is_in_branch_row) => {
                at(value).zip(at(value / 2.0)).map(|(whole, half)| difference(&whole, &half, -2.0 / value))
            }
            // Halving R adds the conductance once more, and dG/dR = -G/R.
            ElementKind::Resistor => {
                at(value).zip(at(value / 2.0)).map(|(g, twice)| difference(&g, &twice, -1.0 / value))
            }
            ElementKind::Other => derivatives(value, STEP * value, at),
            _ if is_linear => derivatives(value, if value == 0.0 { 1.0 } else { value / 2.0 }, at),
            _ => derivatives(value, STEP * value, at).filter(|_| value != 0.0),
        };
        self.add(netlist.element_name(id).to_owned(), value, VariableOrigin::Value(id), derivatives);
    }

    /// Adds a source's AC magnitude, if it has one.
    fn add_amplitude(&mut self, id: ElementId) {
        let netlist = self.circuit.netlist();
        let Some(ac) = netlist.element(id).detail().signal.as_ref().and_then(|signal| signal.ac) else { return };
        let derivatives = derivatives(ac.magnitude, ac.magnitude.abs().max(1.0), |magnitude| {
            self.perturbed(id, |netlist| {
                let signal = netlist.elements[id.0 as usize].detail_mut().signal.as_mut();
                signal.and_then(|signal| signal.ac.as_mut()).into_iter().for_each(|ac| ac.magnitude = magnitude);
            })
        });
        self.add(
            format!("{}:acmag", netlist.element_name(id)),
            ac.magnitude,
            VariableOrigin::Amplitude(id),
            derivatives,
        );
    }

    /// Adds the instance and model parameters that the deck gives, and for a semiconductor also those whose defaults
    /// have an effect. A model parameter is varied on a private copy of the model.
    fn add_parameters(&mut self, id: ElementId) {
        let netlist = self.circuit.netlist();
        let (element, shared) = (netlist.element(id), netlist.element(id).detail().model);
        let device = Device::of(element, netlist.devices);
        let values = device.parameter_values(element, shared.map(|model| netlist.model(model)), &netlist.options);
        let has_defaults = device.has_sensitive_defaults;
        let counts = |it: &&ParameterValue| it.can_vary() && (it.given || has_defaults);
        let own: Vec<_> = values.instance.iter().filter(counts).collect();
        let is_hidden = |it: &ParameterValue| own.iter().any(|own| own.info.name == it.info.name);
        let of_model = values.model.iter().filter(counts).filter(|it| !is_hidden(it)).map(|it| (it, shared));

        for (it, model) in own.iter().map(|&it| (it, None)).chain(of_model) {
            let derivatives = derivatives(it.value, STEP * it.value, |value| {
                self.perturbed(id, |netlist| {
                    let parameter = Parameter { name: it.info.name.into(), value, span: element.span };
                    let detail = netlist.elements[id.0 as usize].detail_mut();
                    let Some(model) = model else { return detail.parameters.push(parameter) };
                    let mut copy = netlist.models[model.0 as usize].clone();
                    copy.parameters.push(parameter);
                    detail.model = Some(ModelId(netlist.models.len() as u32));
                    netlist.models.push(copy);
                })
            });
            // `d1:m` would mean the multiplier, so a parameter named `m` goes by its alias.
            let name = it.info.aliases.first().filter(|_| it.info.name == "m").unwrap_or(&it.info.name);
            if it.given || derivatives.as_ref().is_some_and(|derivatives| !derivatives.is_empty()) {
                self.add(
                    format!("{}:{name}", netlist.element_name(id)),
                    it.value,
                    VariableOrigin::Device(id),
                    derivatives,
                );
            }
        }
    }

    /// Adds a `.param`. The deck is flattened again either side of its value, and the elements that differ are rebuilt.
    fn add_deck_parameter(&mut self, simulation: &Simulation, parameter: &Parameter) {
        let (original, perturbed) = (self.circuit.netlist(), OnceCell::<Vec<ElementId>>::new());
        let flatten = |value| {
            let mut overrides = simulation.overrides().clone();
            overrides.values.push((parameter.name.to_string(), value));
            simulation.deck().flatten(&overrides).0.filter(|netlist| has_wiring_of(netlist, original))
        };
        let step = if parameter.value == 0.0 { STEP_FROM_ZERO } else { STEP * parameter.value };
        let sides = [parameter.value - step, parameter.value + step].map(|value| (value, flatten(value)));
        let derivatives = derivatives(parameter.value, step, |value| {
            let netlist = sides.iter().find(|side| side.0 == value).map_or(Some(original), |side| side.1.as_ref())?;
            let differs = |id: &_| sides.iter().flat_map(|side| &side.1).any(|side| differs(side, original, *id));
            let ids = perturbed.get_or_init(|| original.element_ids().filter(differs).collect());
            let mut found = self.stamps_in(netlist, ids.iter().copied())?;
            stamps::shunts(netlist, self.x, &mut found);
            Some(found)
        });
        let is_taken = RESERVED.contains(&&*parameter.name) || original.find_element(&parameter.name).is_some();
        let name = format!("{}{}", if is_taken { "param:" } else { "" }, parameter.name);
        self.add(name, parameter.value, VariableOrigin::Deck(parameter.span), derivatives);
    }
}

/// Whether two netlists have the same elements on the same nodes.
fn has_wiring_of(netlist: &Netlist, other: &Netlist) -> bool {
    let same = |(a, b): (&Element, &Element)| a.span == b.span && a.kind == b.kind && a.nodes == b.nodes;
    netlist.elements.len() == other.elements.len() && netlist.elements.iter().zip(&other.elements).all(same)
}

/// Whether an element's stamps may differ between two netlists, through its card, its model, an element that it refers
/// to, or the options.
fn differs(netlist: &Netlist, other: &Netlist, id: ElementId) -> bool {
    let perturbed = |&id: &ElementId| {
        let [a, b] = [netlist, other].map(|it| (it.element(id), it.element(id).detail().model.map(|m| it.model(m))));
        a != b
    };
    netlist.options != other.options || perturbed(&id) || other.element(id).detail().references.iter().any(perturbed)
}

/// The variables in `scope`, differentiated at the operating point `x`. A warning names any that cannot be.
pub fn variables(
    simulation: &Simulation,
    x: &[f64],
    scope: VariableScope,
    run: &mut RunContext,
) -> Result<Vec<SensitivityVariable>, RunError> {
    let (circuit, netlist) = (simulation.circuit(), simulation.circuit().netlist());
    let mut couplings = FxHashMap::<_, Vec<_>>::default();
    for id in netlist.element_ids().filter(|&id| netlist.element(id).kind == ElementKind::Coupling) {
        netlist.element(id).detail().references.iter().for_each(|&coil| couplings.entry(coil).or_default().push(id));
    }
    let mut collector =
        VariableCollector { circuit, x, netlist: netlist.clone(), couplings, found: Vec::new(), left_out: Vec::new() };
    if let VariableScope::Values(ids) = scope {
        ids.iter().for_each(|&id| collector.add_value(id));
    } else {
        for (id, element) in netlist.element_ids().zip(&netlist.elements) {
            run.progress(0.0)?;
            // A semiconductor's value is its area, which is among its parameters.
            if element.kind != ElementKind::Other {
                collector.add_value(id);
            }
            if element.detail.is_some() {
                collector.add_amplitude(id);
                collector.add_parameters(id);
            }
        }
        for parameter in &netlist.parameters {
            run.progress(0.0)?;
            collector.add_deck_parameter(simulation, parameter);
        }
    }
    if !collector.left_out.is_empty() {
        let warning = Diagnostic::warning(format!("no sensitivity is given for {}", join_names(&collector.left_out)));
        run.report(warning.hint("a small change of such a value is refused, or changes the circuit's structure"));
    }
    Ok(collector.found)
}
