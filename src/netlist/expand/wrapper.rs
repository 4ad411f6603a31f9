//! Recognises a subcircuit that only wraps one transistor, as those of a process library do.

use super::Expander;
use crate::netlist::read::Subcircuit;
use crate::netlist::{Element, ElementId, ElementKind, Span};

/// The most resistors, capacitors and diodes that count as a transistor's parasitics.
const MOST_PARASITICS: usize = 12;

impl Expander<'_> {
    /// If the instance `name`, whose elements begin at `first`, is one transistor, lets that go by the instance's name
    /// and card. Only a library's subcircuit may have parasitics: in the deck's own they are more likely a circuit.
    pub(super) fn note_wrapper(&mut self, name: &str, call: Span, subcircuit: &Subcircuit, first: usize) {
        let (elements, devices) = (&self.elements[first..], self.deck.devices);
        let most = if subcircuit.span.file.0 == 0 { 0 } else { MOST_PARASITICS };
        if elements.len() > 1 + most {
            return;
        }
        let is_parasitic = |element: &Element| {
            let is_diode = element.nodes.len() == 2 && !devices.get(element.device).quantity_names().is_empty();
            is_diode || matches!(element.kind, ElementKind::Resistor | ElementKind::Capacitor)
        };
        let mut others = elements.iter().zip(first..).filter(|(element, _)| !is_parasitic(element));
        if let (Some((element, index)), None) = (others.next(), others.next())
            && devices.get(element.device).has_quantity("gm")
        {
            let name = format!("{}{name}", self.scope().namespace.prefix);
            self.wrappers.add(&name, ElementId(index as u32));
            self.elements[index].span = call;
        }
    }
}
