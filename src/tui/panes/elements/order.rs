//! Which elements the table shows, and in what order.

use crate::analysis::Cancel;
use crate::circuit::{Circuit, ElementReading};
use crate::netlist::{CardForm, ElementId};
use crate::tui::solution::Solution;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SortOrder {
    #[default]
    Netlist,
    Name,
    Voltage,
    Current,
    Power,
    Region,
}

/// Each order with its name and description, for the picker.
pub const ORDERS: [(SortOrder, &str, &str); 6] = [
    (SortOrder::Netlist, "netlist", "as the cards stand"),
    (SortOrder::Name, "name", "r2 before r10"),
    (SortOrder::Voltage, "voltage", "the largest magnitude first"),
    (SortOrder::Current, "current", "the largest magnitude first"),
    (SortOrder::Power, "power", "the largest magnitude first"),
    (SortOrder::Region, "region", "devices in the same region together"),
];

/// The voltage across an element's main path, and the current along it: collector to emitter, drain to source, or
/// the first terminal to the second.
pub fn main_path(form: &CardForm, reading: &ElementReading) -> Option<(f64, f64)> {
    let &(near, far) = form.ports.first()?;
    Some((reading.voltages.get(near)? - reading.voltages.get(far)?, reading.currents[near]))
}

/// The table's sort order and filter.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Arrangement {
    pub order: SortOrder,
    pub reversed: bool,
    /// Lower-case words. Each must be part of the name or the model's, or be one of the nodes or the region.
    pub filter: String,
}

impl Arrangement {
    pub fn rows(&self, circuit: &Circuit, solution: Option<&Solution>, cancel: &Cancel) -> Vec<ElementId> {
        let netlist = circuit.netlist();
        let reading = |id| solution.filter(|_| !cancel.is_raised()).map(|solution| solution.reading(id));
        let region = |id| {
            netlist.element(id).detail().model.and_then(|_| reading(id)).map_or("", |reading| reading.region.name())
        };
        let passes = |id: ElementId, word: &str| {
            let element = netlist.element(id);
            netlist.element_name(id).contains(word)
                || element.nodes.iter().any(|&node| netlist.node_name(node) == word)
                || element.detail().model.is_some_and(|model| netlist.model(model).name.contains(word))
                || region(id).starts_with(word)
        };
        let mut rows: Vec<_> =
            netlist.element_ids().filter(|&id| self.filter.split_whitespace().all(|word| passes(id, word))).collect();
        let size = |id: ElementId| {
            let reading = reading(id)?;
            let (volts, amperes) = main_path(netlist.form(netlist.element(id)), &reading)?;
            let size = match self.order {
                SortOrder::Voltage => volts,
                SortOrder::Current => amperes,
                _ => reading.power,
            };
            Some(size).filter(|size| !size.is_nan())
        };
        match self.order {
            SortOrder::Netlist => {}
            SortOrder::Name => rows.sort_by_cached_key(|&id| natural_sort_key(netlist.element_label(id))),
            SortOrder::Region => rows.sort_by_cached_key(|&id| (region(id).is_empty(), region(id))),
            // Non-negative floats sort in the same order as their bit patterns.
            _ => rows.sort_by_cached_key(|&id| std::cmp::Reverse(size(id).map(|size| size.abs().to_bits()))),
        }
        if self.reversed {
            rows.reverse();
        }
        rows
    }
}

/// A key that sorts a trailing number by its value: `r2` before `r10`.
fn natural_sort_key(name: &str) -> (&str, usize, &str) {
    (name.trim_end_matches(|c: char| c.is_ascii_digit()), name.len(), name)
}
