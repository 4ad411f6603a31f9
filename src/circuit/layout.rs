//! The numbering of the unknowns in `x`: what each one is, which element owns it, and its name.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::device::{Pair, Unknown, UnknownAllocator, UnknownUnit};
use crate::netlist::{ElementId, ElementKind, Formula, FormulaInput, Netlist, NodeId, Quantity};

/// A 0 V source put in series with one terminal, to make the current into that terminal an unknown.
#[derive(Clone, Copy, Debug)]
pub struct Ammeter {
    pub current: Unknown,
    /// The node on the element's side.
    pub inner: Unknown,
}

/// What an unknown is, if it is not a node of the netlist.
#[derive(Clone, Copy, Debug)]
enum UnknownRole {
    /// The current into this terminal.
    Current(u8),
    /// The voltage between this terminal and its ammeter.
    BehindAmmeter(u8),
    /// A device's internal node or current, with the index of its label in `labels`.
    Internal(u16),
}

#[derive(Debug, Default)]
pub struct UnknownLayout {
    /// The nodes of the netlist, ground included. They are the first unknowns.
    node_count: usize,
    /// Whether each unknown is a voltage or a current.
    units: Vec<UnknownUnit>,
    /// The element and the role of each unknown after the nodes.
    owners: Vec<(ElementId, UnknownRole)>,
    /// The distinct labels of internal unknowns, such as `anode` in `v(d1#anode)`.
    labels: Vec<&'static str>,
    /// For each element, the unknown that is the current into its first terminal, or ground if there is none.
    currents: Vec<Unknown>,
    /// Element `i` has the internal unknowns `internal[i]..internal[i + 1]`.
    internal: Vec<u32>,
    /// By element and terminal.
    ammeters: FxHashMap<(ElementId, usize), Ammeter>,
}

/// Whether MNA needs the element's current as an unknown.
fn has_branch(kind: ElementKind) -> bool {
    matches!(
        kind,
        ElementKind::VoltageSource
            | ElementKind::Vcvs
            | ElementKind::Ccvs
            | ElementKind::FormulaVoltage
            | ElementKind::OpAmp
            | ElementKind::Inductor
    )
}

/// Every voltage and current that a formula reads, under `ddt` and `idt` too.
pub(super) fn quantities_read(formula: &Formula, found: &mut dyn FnMut(Quantity)) {
    for input in formula.inputs() {
        match input {
            FormulaInput::Voltage(plus, minus) => found(Quantity::Voltage(*plus, *minus)),
            FormulaInput::Current(element) => found(Quantity::Current(*element, 0)),
            FormulaInput::Derivative(inner) | FormulaInput::Integral(inner, _) => quantities_read(inner, found),
        }
    }
}

/// `i(v1)`, or `i(q1:2)` for a later terminal. As in ngspice, one inside a subcircuit starts with the element's
/// letter: `i(v.x1.v1)`.
pub fn current_name(element: &str, terminal: usize) -> String {
    let letter = element.rsplit_once('.').filter(|_| element.starts_with('x')).and_then(|(_, own)| own.get(..1));
    let [letter, dot] = letter.map_or(["", ""], |letter| [letter, "."]);
    match terminal {
        0 => ["i(", letter, dot, element, ")"].concat(),
        _ => format!("i({letter}{dot}{element}:{})", terminal + 1),
    }
}

impl UnknownLayout {
    /// Nodes, branch currents and ammeters. The devices add their internal unknowns as they are built, in order.
    pub(super) fn new(netlist: &Netlist) -> Self {
        let node_count = netlist.nodes.len();
        let mut layout = Self { node_count, units: vec![UnknownUnit::Volt; node_count], ..Self::default() };
        for (id, element) in netlist.element_ids().zip(&netlist.elements) {
            let current =
                has_branch(element.kind).then(|| layout.add(id, UnknownRole::Current(0), UnknownUnit::Ampere));
            layout.currents.push(current.unwrap_or_default());
        }
        let mut meter = |quantity| layout.add_ammeter(quantity, netlist);
        for detail in netlist.elements.iter().filter_map(|element| element.detail.as_ref()) {
            detail.references.iter().for_each(|&element| meter(Quantity::Current(element, 0)));
            detail.formula.iter().for_each(|formula| quantities_read(formula, &mut meter));
        }
        super::wanted::quantities(&netlist.commands).into_iter().for_each(meter);
        layout.internal.push(layout.units.len() as u32);
        layout
    }

    fn add(&mut self, owner: ElementId, role: UnknownRole, unit: UnknownUnit) -> Unknown {
        self.owners.push((owner, role));
        self.units.push(unit);
        Unknown(self.units.len() as u32 - 1)
    }

    /// Adds an ammeter if the quantity is a terminal current that is not yet an unknown.
    fn add_ammeter(&mut self, quantity: Quantity, netlist: &Netlist) {
        let Quantity::Current(id, terminal) = quantity else { return };
        if terminal >= netlist.element(id).nodes.len() || self.locate(quantity).is_some() {
            return;
        }
        let current = self.add(id, UnknownRole::Current(terminal as u8), UnknownUnit::Ampere);
        let inner = self.add(id, UnknownRole::BehindAmmeter(terminal as u8), UnknownUnit::Volt);
        self.ammeters.insert((id, terminal), Ammeter { current, inner });
        if terminal == 0 {
            self.currents[id.0 as usize] = current;
        }
    }

    pub(super) fn ammeter(&self, id: ElementId, terminal: usize) -> Option<Ammeter> {
        if self.ammeters.is_empty() { None } else { self.ammeters.get(&(id, terminal)).copied() }
    }

    pub(super) fn locate(&self, quantity: Quantity) -> Option<Pair> {
        match quantity {
            Quantity::Voltage(plus, minus) => Some(Pair(Unknown(plus.0), Unknown(minus.0))),
            Quantity::Current(id, 0) => self.current(id).map(Unknown::alone),
            Quantity::Current(id, terminal) => self.ammeter(id, terminal).map(|meter| meter.current.alone()),
        }
    }

    pub fn units(&self) -> &[UnknownUnit] {
        &self.units
    }

    /// The unknown that is the current into an element's first terminal, if there is one.
    pub fn current(&self, id: ElementId) -> Option<Unknown> {
        Some(self.currents[id.0 as usize]).filter(|&current| current != Unknown::GROUND)
    }

    /// The element that an unknown belongs to. None for a node of the netlist.
    pub fn owner(&self, unknown: Unknown) -> Option<ElementId> {
        Some(self.owners[unknown.index().checked_sub(self.node_count)?].0)
    }

    /// The nodes other than ground, and the terminal currents: what a run saves unless told otherwise.
    pub fn external(&self) -> impl Iterator<Item = Unknown> + '_ {
        let currents =
            (self.node_count..).zip(&self.owners).filter(|(_, (_, role))| matches!(role, UnknownRole::Current(_)));
        (1..self.node_count).chain(currents.map(|(index, _)| index)).map(|index| Unknown(index as u32))
    }

    pub(super) fn name(&self, unknown: Unknown, netlist: &Netlist) -> String {
        let Some(extra) = unknown.index().checked_sub(self.node_count) else {
            return ["v(", netlist.node_name(NodeId(unknown.0)), ")"].concat();
        };
        let (owner, role) = self.owners[extra];
        // A current is a vector of the results, under its full name. An inner node is only ever shown to people.
        let (element, short) = (netlist.element_name(owner), netlist.element_label(owner));
        match (role, self.units[unknown.index()]) {
            (UnknownRole::Current(terminal), _) => current_name(element, terminal.into()),
            (UnknownRole::BehindAmmeter(terminal), _) => format!("v({short}#{})", terminal + 1),
            (UnknownRole::Internal(label), UnknownUnit::Volt) => {
                format!("v({short}#{})", self.labels[label as usize])
            }
            (UnknownRole::Internal(label), UnknownUnit::Ampere) => {
                format!("i({short}#{})", self.labels[label as usize])
            }
        }
    }

    /// Marks the end of the internal unknowns of the element being built. The next ones belong to the next element.
    pub(super) fn close_element(&mut self) {
        self.internal.push(self.units.len() as u32);
    }

    /// An allocator for building an element again, on the internal unknowns that it already has.
    pub(super) fn existing_unknowns(&self, id: ElementId) -> ExistingUnknowns<'_> {
        let left = self.internal[id.0 as usize]..self.internal[id.0 as usize + 1];
        ExistingUnknowns { layout: self, left, matches: true }
    }
}

impl UnknownAllocator for UnknownLayout {
    fn internal(&mut self, label: &'static str, unit: UnknownUnit) -> Unknown {
        let known = self.labels.iter().position(|&other| other == label);
        let label = known.unwrap_or_else(|| {
            self.labels.push(label);
            self.labels.len() - 1
        });
        self.add(ElementId(self.internal.len() as u32 - 1), UnknownRole::Internal(label as u16), unit)
    }

    fn current(&mut self, element: ElementId) -> Unknown {
        self.currents[element.0 as usize]
    }
}

/// Gives an element the internal unknowns of its first build, in order, and checks that it asks for the same ones.
pub(super) struct ExistingUnknowns<'a> {
    layout: &'a UnknownLayout,
    /// Those not yet handed out.
    left: Range<u32>,
    /// Whether every request so far had the label of the unknown that it was given.
    matches: bool,
}

impl ExistingUnknowns<'_> {
    /// Whether the element asked for just the unknowns that it had.
    pub fn fits(&self) -> bool {
        self.matches && self.left.is_empty()
    }
}

impl UnknownAllocator for ExistingUnknowns<'_> {
    fn internal(&mut self, label: &'static str, _unit: UnknownUnit) -> Unknown {
        let (layout, next) = (self.layout, self.left.next());
        let role = next.map(|index| layout.owners[index as usize - layout.node_count].1);
        self.matches &= matches!(role, Some(UnknownRole::Internal(had)) if layout.labels[had as usize] == label);
        Unknown(next.unwrap_or(0))
    }

    fn current(&mut self, element: ElementId) -> Unknown {
        self.layout.currents[element.0 as usize]
    }

    fn had_current(&self, label: &'static str) -> Option<bool> {
        let layout = self.layout;
        Some(self.left.clone().next().is_some_and(|index| {
            let role = layout.owners[index as usize - layout.node_count].1;
            layout.units[index as usize] == UnknownUnit::Ampere
                && matches!(role, UnknownRole::Internal(had) if layout.labels[had as usize] == label)
        }))
    }
}
