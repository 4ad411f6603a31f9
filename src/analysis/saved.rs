//! Chooses the vectors of a plot, and copies their values out of each solution.
//!
//! Without `.save`, a plot also has the vectors that ngspice creates when it rewrites a card, so that scripts find the
//! same names: `i(v_r1)` for a current that an expression reads, and `v(g1_int2)` and `v(g1_int1)` for the input and
//! the output of a G source's table.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::device_vectors::DeviceVectors;
use super::{PlotColumn, VectorType};
use crate::circuit::{Circuit, current_name, wanted};
use crate::device::{Pair, Unknown, UnknownUnit};
use crate::netlist::{Element, ElementId, ElementKind, Formula, FormulaInput, Quantity};

/// The input or the output of a G source's table. It is no unknown, so it is evaluated from the solution.
struct TableVector {
    name: String,
    formula: Arc<Formula>,
    /// Where each of the formula's inputs is found among the unknowns.
    inputs: Vec<Pair>,
}

/// The columns of a plot after its axis: `unknowns`, then `table_vectors`, then `devices`.
#[derive(Default)]
pub struct SavedVectors {
    unknowns: Vec<Unknown>,
    /// The names of the last `aliases.len()` of `unknowns`, which are currents repeated under ngspice's `i(v_r1)`.
    aliases: Vec<String>,
    table_vectors: Vec<TableVector>,
    devices: DeviceVectors,
    /// The temperature at which `table_vectors` are evaluated.
    celsius: f64,
}

fn formulas(circuit: &Circuit) -> impl Iterator<Item = (ElementId, &Element, &Arc<Formula>)> {
    let elements = circuit.netlist().element_ids().zip(&circuit.netlist().elements);
    elements.filter_map(|(id, element)| Some((id, element, element.detail().formula.as_ref()?)))
}

impl SavedVectors {
    /// Every node voltage and terminal current, or with `.save` just what the deck refers to.
    pub fn of(circuit: &Circuit) -> Self {
        let commands = &circuit.netlist().commands;
        if commands.saves.is_empty() {
            let mut saved = Self { unknowns: circuit.layout().external().collect(), ..Self::default() };
            saved.add_aliases(circuit);
            return saved;
        }
        let pairs = wanted::quantities(commands).into_iter().filter_map(|quantity| circuit.locate(quantity));
        let mut seen = FxHashSet::from_iter([Unknown::GROUND]);
        let unknowns = pairs.flat_map(|pair| [pair.0, pair.1]).filter(|&unknown| seen.insert(unknown)).collect();
        Self { unknowns, ..Self::default() }
    }

    /// The vectors of `.op`, `.dc` and `.tran`: those of [`Self::of`], tables' inputs and outputs, and
    /// device quantities.
    pub fn large_signal(circuit: &Circuit) -> Self {
        let mut saved =
            Self { celsius: circuit.options().temp, devices: DeviceVectors::of(circuit), ..Self::of(circuit) };
        if circuit.netlist().commands.saves.is_empty() {
            saved.add_table_vectors(circuit);
        }
        saved
    }

    /// ngspice senses a current that an expression reads by inserting a source `v_NAME`. Adds that source's current.
    fn add_aliases(&mut self, circuit: &Circuit) {
        let (netlist, mut seen) = (circuit.netlist(), FxHashSet::default());
        for input in formulas(circuit).flat_map(|(.., formula)| formula.inputs()) {
            let &FormulaInput::Current(id) = input else { continue };
            let (path, own) =
                netlist.element_name(id).split_at(netlist.element_name(id).rfind('.').map_or(0, |dot| dot + 1));
            let ammeter = format!("{path}v_{own}");
            let needs_one =
                !matches!(netlist.element(id).kind, ElementKind::VoltageSource | ElementKind::Vcvs | ElementKind::Ccvs);
            if needs_one && netlist.find_element(&ammeter).is_none() && seen.insert(id) {
                self.unknowns.push(circuit.layout().current(id).unwrap_or_default());
                self.aliases.push(current_name(&ammeter, 0));
            }
        }
    }

    fn add_table_vectors(&mut self, circuit: &Circuit) {
        let locate = |input: &FormulaInput| match *input {
            FormulaInput::Voltage(plus, minus) => circuit.locate(Quantity::Voltage(plus, minus)),
            FormulaInput::Current(id) => circuit.locate(Quantity::Current(id, 0)),
            FormulaInput::Derivative(_) | FormulaInput::Integral(..) => None,
        };
        for (id, _, formula) in formulas(circuit).filter(|(_, element, _)| element.kind == ElementKind::FormulaCurrent)
        {
            let Some(entering) = formula.table_input() else { continue };
            let Some(inputs) = formula.inputs().iter().map(locate).collect::<Option<Vec<_>>>() else { continue };
            for (number, formula) in [(1, Arc::clone(formula)), (2, Arc::new(entering))] {
                let node = format!("{}_int{number}", circuit.netlist().element_name(id));
                if circuit.netlist().find_node(&node).is_none() {
                    self.table_vectors.push(TableVector {
                        name: format!("v({node})"),
                        formula,
                        inputs: inputs.clone(),
                    });
                }
            }
        }
    }

    pub fn columns(&self, circuit: &Circuit, axis: Option<(&str, VectorType)>) -> Vec<PlotColumn> {
        let own = self.unknowns[..self.unknowns.len() - self.aliases.len()].iter().map(|&unknown| {
            let is_voltage = circuit.units()[unknown.index()] == UnknownUnit::Volt;
            (circuit.unknown_name(unknown), if is_voltage { VectorType::Voltage } else { VectorType::Current })
        });
        let aliases = self.aliases.iter().map(|name| (name.clone(), VectorType::Current));
        let table_vectors = self.table_vectors.iter().map(|vector| (vector.name.clone(), VectorType::Voltage));
        let all =
            axis.map(|(name, kind)| (name.into(), kind)).into_iter().chain(own).chain(aliases).chain(table_vectors);
        all.map(|(name, kind)| PlotColumn { name, kind }).chain(self.devices.columns.iter().cloned()).collect()
    }

    /// Fills `row` with the axis value and the saved entries of `x`.
    #[inline]
    pub fn gather<T: Copy>(&self, axis: Option<T>, x: &[T], row: &mut Vec<T>) {
        row.clear();
        row.extend(axis);
        row.extend(self.unknowns.iter().map(|unknown| x[unknown.index()]));
    }

    /// [`Self::gather`] for the vectors of [`Self::large_signal`], whose formulas may depend on `time`.
    #[inline]
    pub fn gather_at(&self, time: f64, axis: Option<f64>, x: &[f64], row: &mut Vec<f64>) {
        self.gather(axis, x, row);
        for vector in &self.table_vectors {
            let inputs: SmallVec<[f64; 4]> = vector.inputs.iter().map(|pair| pair.of(x)).collect();
            row.push(vector.formula.evaluate(&inputs, time, self.celsius));
        }
        self.devices.gather(x, row);
    }
}
