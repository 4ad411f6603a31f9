//! Which elements the table shows, and in what order.

use crate::analysis::Cancel;
use crate::circuit::{Circuit, Reading};
use crate::netlist::{Element, ElementId, Kind};
use crate::tui::solution::Solution;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    #[default]
    Netlist,
    Name,
    Voltage,
    Current,
    Power,
    Region,
}

pub const ORDERS: [(Order, &str, &str); 6] = [
    (Order::Netlist, "netlist", "as the cards stand"),
    (Order::Name, "name", "r2 before r10"),
    (Order::Voltage, "voltage", "the largest magnitude first"),
    (Order::Current, "current", "the largest magnitude first"),
    (Order::Power, "power", "the largest magnitude first"),
    (Order::Region, "region", "devices in the same region together"),
];

/// The voltage across an element's main path, and the current along it: collector to emitter, drain to source, or
/// the first terminal to the second.
pub fn main_path(element: &Element, reading: &Reading) -> Option<(f64, f64)> {
    let far = if matches!(element.kind, Kind::Bjt | Kind::Jfet | Kind::Mosfet) { 2 } else { 1 };
    Some((reading.voltages.first()? - reading.voltages.get(far)?, reading.currents[0]))
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Arrangement {
    pub order: Order,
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
            let (volts, amperes) = main_path(netlist.element(id), &reading)?;
            let size = match self.order {
                Order::Voltage => volts,
                Order::Current => amperes,
                _ => reading.power,
            };
            Some(size).filter(|size| !size.is_nan())
        };
        match self.order {
            Order::Netlist => {}
            Order::Name => rows.sort_by_cached_key(|&id| natural(netlist.element_name(id))),
            Order::Region => rows.sort_by_cached_key(|&id| (region(id).is_empty(), region(id))),
            // Magnitudes are in the order of their bits.
            _ => rows.sort_by_cached_key(|&id| std::cmp::Reverse(size(id).map(|size| size.abs().to_bits()))),
        }
        if self.reversed {
            rows.reverse();
        }
        rows
    }
}

/// Sorts a trailing number by its value.
fn natural(name: &str) -> (&str, usize, &str) {
    (name.trim_end_matches(|c: char| c.is_ascii_digit()), name.len(), name)
}
