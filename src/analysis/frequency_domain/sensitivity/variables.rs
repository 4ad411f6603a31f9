//! What a response can be sensitive to, and how each such variable moves the stamps.
//!
//! An element is built twice, at values either side of its own, and the two lists of stamps are subtracted. That is
//! exact for a value that enters linearly or as `1/R`, and a central difference otherwise.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use crate::analysis::frequency_domain::stamps::{self, Stamp};
use crate::analysis::{RunContext, RunError, Simulation};
use crate::circuit::{Circuit, listing};
use crate::device::{ModelCache, ParameterValue, Part, parameter_values};
use crate::netlist::{Diagnostic, Element, ElementId, Kind, ModelId, Netlist, Parameter, Span};

/// Relative. It balances the error of a central difference on an exponential against rounding.
const STEP: f64 = 1e-5;
/// For a `.param` of zero, which gives no scale.
const STEP_FROM_ZERO: f64 = 1e-9;

/// The other vectors of a plot, whose names a `.param` must not take.
const RESERVED: [&str; 3] = ["frequency", "omega", "group_delay"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The value on an element's card. A source's is its DC value.
    Value(ElementId),
    /// A parameter of an element, or of its model for this element alone.
    Device(ElementId),
    /// A source's AC magnitude.
    Amplitude(ElementId),
    /// A top-level `.param`, and where it is defined.
    Deck(Span),
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// `r1`, `rload`, `q1:bf`
    pub name: String,
    pub value: f64,
    pub origin: Origin,
    /// The derivatives of the stamps by it, at a fixed operating point.
    pub(super) slopes: Vec<Stamp>,
}

#[derive(Clone, Copy)]
pub enum Scope<'a> {
    Everything,
    /// The values of these elements, in this order.
    Values(&'a [ElementId]),
}

/// `(above - below) * factor`
fn difference(below: &[Stamp], above: &[Stamp], factor: f64) -> Vec<Stamp> {
    let mut slopes = Vec::new();
    let mut add = |stamp: &Stamp, value: f64| {
        if value != 0.0 {
            slopes.push(Stamp { value: value * factor, ..*stamp });
        }
    };
    for k in 0..below.len().max(above.len()) {
        match (below.get(k), above.get(k)) {
            (Some(below), Some(above)) if below.has_place_of(above) => add(above, above.value - below.value),
            (below, above) => {
                below.inspect(|below| add(below, -below.value));
                above.inspect(|above| add(above, above.value));
            }
        }
    }
    slopes
}

/// By a central difference, or from one side if the value is at the end of its range.
fn slopes(value: f64, step: f64, mut stamps_at: impl FnMut(f64) -> Option<Vec<Stamp>>) -> Option<Vec<Stamp>> {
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
        Kind::VoltageSource | Kind::CurrentSource => {
            element.value.or(element.detail().signal.as_ref().is_none_or(|it| it.shape.is_none()).then_some(0.0))
        }
        _ => element.value,
    }
}

struct Bench<'a> {
    circuit: &'a Circuit,
    x: &'a [f64],
    /// A copy in which one element at a time is changed.
    netlist: Netlist,
    /// The couplings of each inductor.
    couplings: FxHashMap<ElementId, Vec<ElementId>>,
    found: Vec<Variable>,
    left_out: Vec<String>,
}

impl Bench<'_> {
    fn stamps_in(&self, netlist: &Netlist, ids: impl Iterator<Item = ElementId>) -> Option<Vec<Stamp>> {
        let (mut found, mut models) = (Vec::with_capacity(8), ModelCache::default());
        for id in ids {
            stamps::linearise(id, &self.circuit.parts_in(netlist, id, &mut models)?, self.x, &mut found);
        }
        Some(found)
    }

    /// The stamps that an element bears on, after a change that is then undone.
    fn changed(&mut self, id: ElementId, change: impl FnOnce(&mut Netlist)) -> Option<Vec<Stamp>> {
        change(&mut self.netlist);
        let couplings = self.couplings.get(&id).into_iter().flatten().copied();
        let stamps = self.stamps_in(&self.netlist, couplings.chain([id]));
        let original = self.circuit.netlist();
        self.netlist.elements[id.0 as usize].clone_from(original.element(id));
        self.netlist.models.truncate(original.models.len());
        stamps
    }

    fn add(&mut self, name: String, value: f64, origin: Origin, slopes: Option<Vec<Stamp>>) {
        match slopes {
            Some(slopes) => self.found.push(Variable { name, value, origin, slopes }),
            None => self.left_out.push(name),
        }
    }

    fn add_value(&mut self, id: ElementId) {
        let netlist = self.circuit.netlist();
        let at_time_zero = || match self.circuit.parts(id).into_iter().find(|part| matches!(part, Part::Source(_))) {
            Some(Part::Source(drive)) if drive.waveform.is_some() => Some(drive.dc),
            _ => None,
        };
        let Some(value) = value_of(netlist.element(id)).or_else(at_time_zero) else { return };
        let is_linear = !self.couplings.contains_key(&id);
        let mut at = |value| self.changed(id, |netlist| netlist.elements[id.0 as usize].value = Some(value));
        let slopes = match netlist.element(id).kind {
            Kind::Resistor if value == 0.0 => None,
            // Halving R adds the conductance once more, and dG/dR = -G/R.
            Kind::Resistor => at(value).zip(at(value / 2.0)).map(|(g, twice)| difference(&g, &twice, -1.0 / value)),
            Kind::Diode | Kind::Bjt | Kind::Jfet => slopes(value, STEP * value, at),
            _ if is_linear => slopes(value, if value == 0.0 { 1.0 } else { value / 2.0 }, at),
            _ => slopes(value, STEP * value, at).filter(|_| value != 0.0),
        };
        self.add(netlist.element_name(id).to_owned(), value, Origin::Value(id), slopes);
    }

    fn add_amplitude(&mut self, id: ElementId) {
        let netlist = self.circuit.netlist();
        let Some(ac) = netlist.element(id).detail().signal.as_ref().and_then(|signal| signal.ac) else { return };
        let slopes = slopes(ac.magnitude, ac.magnitude.abs().max(1.0), |magnitude| {
            self.changed(id, |netlist| {
                let signal = netlist.elements[id.0 as usize].detail_mut().signal.as_mut();
                signal.and_then(|signal| signal.ac.as_mut()).into_iter().for_each(|ac| ac.magnitude = magnitude);
            })
        });
        self.add(format!("{}:acmag", netlist.element_name(id)), ac.magnitude, Origin::Amplitude(id), slopes);
    }

    /// Those that are written, and for a semiconductor those whose defaults have an effect.
    fn add_parameters(&mut self, id: ElementId) {
        let netlist = self.circuit.netlist();
        let (element, shared) = (netlist.element(id), netlist.element(id).detail().model);
        let values = parameter_values(element, shared.map(|model| netlist.model(model)), &netlist.options);
        let has_defaults = matches!(element.kind, Kind::Diode | Kind::Bjt | Kind::Jfet | Kind::Mosfet);
        let counts = |it: &&ParameterValue| it.can_vary() && (it.given || has_defaults);
        let own: Vec<_> = values.instance.iter().filter(counts).collect();
        let is_hidden = |it: &ParameterValue| own.iter().any(|own| own.info.name == it.info.name);
        let of_model = values.model.iter().filter(counts).filter(|it| !is_hidden(it)).map(|it| (it, shared));

        for (it, model) in own.iter().map(|&it| (it, None)).chain(of_model) {
            let slopes = slopes(it.value, STEP * it.value, |value| {
                self.changed(id, |netlist| {
                    let parameter = Parameter { name: it.info.name.into(), value, span: element.span };
                    let detail = netlist.elements[id.0 as usize].detail_mut();
                    let Some(model) = model else { return detail.parameters.push(parameter) };
                    let mut copy = netlist.models[model.0 as usize].clone();
                    copy.parameters.push(parameter);
                    detail.model = Some(ModelId(netlist.models.len() as u32));
                    netlist.models.push(copy);
                })
            });
            // After an element's name, `m` is its multiplier.
            let name = it.info.aliases.first().filter(|_| it.info.name == "m").unwrap_or(&it.info.name);
            if it.given || slopes.as_ref().is_some_and(|slopes| !slopes.is_empty()) {
                self.add(format!("{}:{name}", netlist.element_name(id)), it.value, Origin::Device(id), slopes);
            }
        }
    }

    /// Flattens the deck again, and rebuilds only the elements that have changed.
    fn add_deck_parameter(&mut self, simulation: &Simulation, parameter: &Parameter) {
        let (original, changed) = (self.circuit.netlist(), OnceCell::<Vec<ElementId>>::new());
        let flatten = |value| {
            let mut overrides = simulation.overrides().clone();
            overrides.values.push((parameter.name.to_string(), value));
            simulation.deck().flatten(&overrides).0.filter(|netlist| has_wiring_of(netlist, original))
        };
        let step = if parameter.value == 0.0 { STEP_FROM_ZERO } else { STEP * parameter.value };
        let sides = [parameter.value - step, parameter.value + step].map(|value| (value, flatten(value)));
        let slopes = slopes(parameter.value, step, |value| {
            let netlist = sides.iter().find(|side| side.0 == value).map_or(Some(original), |side| side.1.as_ref())?;
            let differs = |id: &_| sides.iter().flat_map(|side| &side.1).any(|side| differs(side, original, *id));
            let ids = changed.get_or_init(|| original.element_ids().filter(differs).collect());
            let mut found = self.stamps_in(netlist, ids.iter().copied())?;
            stamps::shunts(netlist, self.x, &mut found);
            Some(found)
        });
        let is_taken = RESERVED.contains(&&*parameter.name) || original.find_element(&parameter.name).is_some();
        let name = format!("{}{}", if is_taken { "param:" } else { "" }, parameter.name);
        self.add(name, parameter.value, Origin::Deck(parameter.span), slopes);
    }
}

fn has_wiring_of(netlist: &Netlist, other: &Netlist) -> bool {
    let same = |(a, b): (&Element, &Element)| a.span == b.span && a.kind == b.kind && a.nodes == b.nodes;
    netlist.elements.len() == other.elements.len() && netlist.elements.iter().zip(&other.elements).all(same)
}

fn differs(netlist: &Netlist, other: &Netlist, id: ElementId) -> bool {
    let changed = |&id: &ElementId| {
        let [a, b] = [netlist, other].map(|it| (it.element(id), it.element(id).detail().model.map(|m| it.model(m))));
        a != b
    };
    netlist.options != other.options || changed(&id) || other.element(id).detail().references.iter().any(changed)
}

/// With their slopes at the operating point `x`. Those that have none are named in a warning.
pub fn variables(
    simulation: &Simulation,
    x: &[f64],
    scope: Scope,
    run: &mut RunContext,
) -> Result<Vec<Variable>, RunError> {
    let (circuit, netlist) = (simulation.circuit(), simulation.circuit().netlist());
    let mut couplings = FxHashMap::<_, Vec<_>>::default();
    for id in netlist.element_ids().filter(|&id| netlist.element(id).kind == Kind::Coupling) {
        netlist.element(id).detail().references.iter().for_each(|&coil| couplings.entry(coil).or_default().push(id));
    }
    let mut bench = Bench { circuit, x, netlist: netlist.clone(), couplings, found: Vec::new(), left_out: Vec::new() };
    if let Scope::Values(ids) = scope {
        ids.iter().for_each(|&id| bench.add_value(id));
    } else {
        for (id, element) in netlist.element_ids().zip(&netlist.elements) {
            run.progress(0.0)?;
            // A semiconductor's value is its area, which is among its parameters.
            if !matches!(element.kind, Kind::Diode | Kind::Bjt | Kind::Jfet) {
                bench.add_value(id);
            }
            if element.detail.is_some() {
                bench.add_amplitude(id);
                bench.add_parameters(id);
            }
        }
        for parameter in &netlist.parameters {
            run.progress(0.0)?;
            bench.add_deck_parameter(simulation, parameter);
        }
    }
    if !bench.left_out.is_empty() {
        let warning = Diagnostic::warning(format!("no sensitivity is given for {}", listing(&bench.left_out)));
        run.report(warning.hint("a small change of such a value is refused, or changes the circuit's structure"));
    }
    Ok(bench.found)
}
