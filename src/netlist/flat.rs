//! A deck with its subcircuits expanded and its parameters evaluated.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{
    CardForm, Commands, DataTable, DeviceId, Dialect, Formula, Instances, Names, Options, Registry, Span, Wrappers,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(pub u32);

impl NodeId {
    pub const GROUND: Self = Self(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ElementId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ModelId(pub u32);

#[derive(Clone, Debug, Default)]
pub struct Netlist {
    pub title: String,
    pub dialect: Dialect,
    /// By [`NodeId`]. The first is always `0`.
    pub nodes: Arc<Names>,
    /// By [`ElementId`].
    pub element_names: Arc<Names>,
    pub elements: Vec<Element>,
    pub instances: Arc<Instances>,
    pub wrappers: Arc<Wrappers>,
    /// What each [`Element::device`] refers to.
    pub devices: Registry,
    /// Only those that some element uses.
    pub models: Vec<Model>,
    /// The top-level `.param` values.
    pub parameters: Vec<Parameter>,
    pub options: Options,
    /// The `.data` blocks, which sweeps may name.
    pub data_tables: Vec<Arc<DataTable>>,
    /// The analyses, outputs, measurements and starting values that the dot cards ask for.
    pub commands: Commands,
}

impl Netlist {
    pub fn element(&self, id: ElementId) -> &Element {
        &self.elements[id.0 as usize]
    }

    /// The form of an element's card, with its terminals and ports.
    pub fn form(&self, element: &Element) -> &'static CardForm {
        self.devices.form(element.device)
    }

    pub fn element_ids(&self) -> impl Iterator<Item = ElementId> + Clone + use<> {
        (0..self.elements.len() as u32).map(ElementId)
    }

    pub fn element_name(&self, id: ElementId) -> &str {
        self.element_names.get(id.0)
    }

    pub fn find_element(&self, name: &str) -> Option<ElementId> {
        self.element_names.find_element(name).map(ElementId).or_else(|| self.wrappers.find(name))
    }

    /// What people call the element: its name or, for a transistor that a subcircuit wraps, that of the instance.
    pub fn element_label(&self, id: ElementId) -> &str {
        self.wrappers.name_of(id).unwrap_or_else(|| self.element_name(id))
    }

    pub fn node_name(&self, id: NodeId) -> &str {
        self.nodes.get(id.0)
    }

    pub fn find_node(&self, name: &str) -> Option<NodeId> {
        if super::expand::is_ground(name) {
            return Some(NodeId::GROUND);
        }
        self.nodes.find(name).map(NodeId).or_else(|| self.instances.find_port(name))
    }

    pub fn model(&self, id: ModelId) -> &Model {
        &self.models[id.0 as usize]
    }

    pub fn model_of(&self, id: ElementId) -> Option<&Model> {
        self.element(id).detail().model.map(|model| self.model(model))
    }

    /// The index of the element's terminal that has this label or, counting from 1, this number.
    pub fn terminal_index(&self, id: ElementId, label: &str) -> Option<usize> {
        let element = self.element(id);
        let labelled = self.form(element).terminals.iter().position(|terminal| terminal.labels.contains(&label));
        labelled.or_else(|| label.parse::<usize>().ok()?.checked_sub(1)).filter(|&index| index < element.nodes.len())
    }

    /// The terminal whose current the `name` of `@element[name]` means: `i` and `current` are the first one's, `ic` the
    /// collector's.
    pub fn terminal_of_current(&self, id: ElementId, name: &str) -> Option<usize> {
        self.terminal_index(id, if matches!(name, "i" | "current") { "1" } else { name.strip_prefix('i')? })
    }

    /// The name of the vector that holds an element's quantity, as ngspice spells it: `@m1[gm]`, `@m.x1.m1[gm]`.
    pub fn device_vector_name(&self, id: ElementId, quantity: &str) -> String {
        let name = self.element_name(id);
        match name.rsplit_once('.').filter(|_| name.starts_with('x')) {
            Some(_) => format!("@{}.{name}[{quantity}]", self.form(self.element(id)).letter),
            None => format!("@{name}[{quantity}]"),
        }
    }

    /// The element and the quantity that such a vector's name gives.
    pub fn find_device_vector<'a>(&self, name: &'a str) -> Option<(ElementId, &'a str)> {
        let (element, quantity) = name.strip_prefix('@')?.strip_suffix(']')?.rsplit_once('[')?;
        Some((self.find_element(element)?, quantity))
    }
}

/// The primitive elements, whose cards have grammars of their own and which analyses may single out. A new device is
/// [`ElementKind::Other`]. Each line gives the nodes, then the meaning of [`Element::value`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ElementKind {
    /// `+ -`; ohms, or none if the model and geometry give it. With a formula, the formula gives the ohms.
    Resistor,
    /// `+ -`; farads, likewise. With a formula, that gives the farads, or the charge if `q` is a parameter.
    Capacitor,
    /// `+ -`; henries. With a formula, that gives the henries, or the flux if `flux` is a parameter.
    Inductor,
    /// No nodes; the coefficient. Refers to two or more inductors.
    Coupling,
    /// `+ -`; the DC value, if one is written.
    VoltageSource,
    /// `+ -`; likewise.
    CurrentSource,
    /// E: `+ - control+ control-`; the gain.
    Vcvs,
    /// G: `+ - control+ control-`; siemens.
    Vccs,
    /// F: `+ -`; the gain. Refers to the element whose current controls it.
    Cccs,
    /// H: `+ -`; ohms. Likewise.
    Ccvs,
    /// `out+ out- in+ in-`
    OpAmp,
    /// `+ -`, and a formula: a B source, or a POLY, VALUE or TABLE source.
    FormulaVoltage,
    /// `+ -`, likewise.
    FormulaCurrent,
    /// Any other device, such as a transistor or a line. Its [`CardForm`] says what its nodes and value are.
    Other,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Element {
    /// Its entry in [`Netlist::devices`].
    pub device: DeviceId,
    /// That entry's kind, copied here so that an analysis can test it without the registry.
    pub kind: ElementKind,
    /// In the order of the device's terminals.
    pub nodes: SmallVec<[NodeId; 4]>,
    /// The card's main number, such as a resistance, a gain or an area factor.
    pub value: Option<f64>,
    /// The whole card. Inside a subcircuit, the card in its definition, but for a wrapped transistor the X card.
    pub span: Span,
    /// Absent for a bare `R1 a b 1k`, which keeps large grids small.
    pub detail: Option<Box<ElementDetail>>,
}

static NO_DETAIL: ElementDetail = ElementDetail {
    model: None,
    parameters: Vec::new(),
    multiplier: 1.0,
    references: Vec::new(),
    signal: None,
    formula: None,
};

impl Element {
    pub fn detail(&self) -> &ElementDetail {
        self.detail.as_deref().unwrap_or(&NO_DETAIL)
    }

    pub fn detail_mut(&mut self) -> &mut ElementDetail {
        self.detail.get_or_insert_with(|| Box::new(NO_DETAIL.clone()))
    }
}

/// What a card gives beyond its nodes and value.
#[derive(Clone, Debug, PartialEq)]
pub struct ElementDetail {
    pub model: Option<ModelId>,
    /// `name=value` pairs other than `m`. A bare word such as `off` has the value 1. A list such as `ic=1,2,3` or
    /// `tc=1,2` becomes `ic`, `ic2`, `ic3`. Of two with one name, the later counts.
    pub parameters: Vec<Parameter>,
    /// The number of copies in parallel: its own `m` times that of every enclosing subcircuit.
    pub multiplier: f64,
    /// The elements that its card names, or whose currents its formula reads.
    pub references: Vec<ElementId>,
    /// Only an independent source has one.
    pub signal: Option<SourceSignal>,
    /// The expression of a behavioural source, or of a value that depends on the circuit or on time.
    pub formula: Option<Arc<Formula>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: Box<str>,
    pub value: f64,
    pub span: Span,
}

/// A `.model` card with its values evaluated.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub name: String,
    /// As written, in lower case: `d`, `npn`, `pmos`, `vswitch`, ...
    pub kind: String,
    /// Includes `level`, if written.
    pub parameters: Vec<Parameter>,
    pub span: Span,
}

impl Model {
    /// The `level=` on the card, if there is one.
    pub fn written_level(&self) -> Option<&Parameter> {
        self.parameters.iter().rfind(|parameter| &*parameter.name == "level")
    }

    pub fn level(&self) -> f64 {
        self.written_level().map_or(1.0, |level| level.value)
    }
}

/// What an independent source gives besides its DC value.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SourceSignal {
    pub ac: Option<Phasor>,
    /// `DISTOF1` and `DISTOF2`.
    pub tones: [Option<Phasor>; 2],
    pub shape: Option<TransientFunction>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Phasor {
    pub magnitude: f64,
    pub degrees: f64,
}

/// A transient function with its arguments as written. PWL's `r=` and `td=` are among the element's parameters.
#[derive(Clone, Debug, PartialEq)]
pub struct TransientFunction {
    pub kind: TransientFunctionKind,
    pub arguments: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransientFunctionKind {
    Pulse,
    Sin,
    Exp,
    Pwl,
    Sffm,
    Am,
}
