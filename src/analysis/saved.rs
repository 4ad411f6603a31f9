//! Which unknowns go into a plot.

use rustc_hash::FxHashSet;

use super::{Column, VectorType};
use crate::circuit::{Circuit, wanted};
use crate::device::{Unit, Unknown};

pub struct Saved(Vec<Unknown>);

impl Saved {
    /// Every node voltage and terminal current, or with `.save` just what the deck refers to.
    pub fn of(circuit: &Circuit) -> Self {
        let commands = &circuit.netlist().commands;
        if commands.saves.is_empty() {
            return Self(circuit.layout().external().collect());
        }
        let pairs = wanted::quantities(commands).into_iter().filter_map(|quantity| circuit.locate(quantity));
        let mut seen = FxHashSet::from_iter([Unknown::GROUND]);
        Self(pairs.flat_map(|pair| [pair.0, pair.1]).filter(|&unknown| seen.insert(unknown)).collect())
    }

    pub fn columns(&self, circuit: &Circuit, axis: Option<(&str, VectorType)>) -> Vec<Column> {
        let column = |&unknown: &Unknown| Column {
            name: circuit.unknown_name(unknown),
            kind: if circuit.units()[unknown.index()] == Unit::Volt {
                VectorType::Voltage
            } else {
                VectorType::Current
            },
        };
        axis.map(|(name, kind)| Column { name: name.into(), kind })
            .into_iter()
            .chain(self.0.iter().map(column))
            .collect()
    }

    /// Fills `row` with the axis value and the saved entries of `x`.
    #[inline]
    pub fn gather<T: Copy>(&self, axis: Option<T>, x: &[T], row: &mut Vec<T>) {
        row.clear();
        row.extend(axis);
        row.extend(self.0.iter().map(|unknown| x[unknown.index()]));
    }
}
