//! Builds the sparse matrices to be reduced from a circuit, and solves them exactly.
//!
//! A voltage source is a short, so its nodes are merged and its current is dropped. Any part of the circuit that is not
//! connected to a port is dropped too. What is left is numbered by connected part, node voltages first and inductor
//! currents last.
//!
//! All solves are with the transpose, `X = (G + s C)'^-1 B`, so that `X' [B W]` gives the response to the ports and to
//! any number of loads from one solve for each port.

use std::sync::Arc;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::elements::validate_elements;
use super::loads::{self, LoadInput};
use crate::analysis::{Cancel, PlotCollector, RunContext, RunError, SmallSignal};
use crate::circuit::{Circuit, join_names};
use crate::device::{Pair, Unknown, UnknownUnit};
use crate::linalg::DisjointSets;
use crate::linalg::{Lu, Pattern, Singular};
use crate::netlist::{Diagnostic, Netlist, NodeId, engineering};

/// The ports of a reduction, and how it treats the circuit's elements and sources.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ReductionScope {
    pub ports: Vec<NodeId>,
    /// Take nonlinear and active elements as they are at the operating point.
    pub linearise: bool,
    /// Keep the sources: those that vary as inputs, and the rest as each port's quiescent voltage.
    pub loads: bool,
}

/// `G` and `C`, on the network's pattern.
pub(super) struct NetworkMatrices {
    pub g: Vec<f64>,
    pub c: Vec<f64>,
}

/// The full-size system `(G + s C) x = B i + W u`.
pub struct PortNetwork {
    circuit: Arc<Circuit>,
    /// The names of the port nodes.
    pub ports: Vec<String>,
    /// Whether it is a small-signal circuit, which need not be passive or reciprocal.
    pub is_linearised: bool,
    /// About ports that are shorted, and waveforms that are left out.
    pub warnings: Vec<Diagnostic>,
    /// Structurally symmetric, so that it serves both `matrices` and `transposed`.
    pub(super) pattern: Arc<Pattern>,
    pub(super) matrices: NetworkMatrices,
    /// `G'` and `C'`.
    pub(super) transposed: NetworkMatrices,
    /// The unknowns from here on are inductor currents.
    pub(super) first_inductor: usize,
    /// The nonzero entries of each column of `[B W]`.
    pub(super) inputs: Vec<Vec<(usize, f64)>>,
    /// One for each column of `W`.
    pub(super) loads: Vec<LoadInput>,
    /// The voltage of each port with no input.
    pub(super) quiescent: Vec<f64>,
    /// For each unknown of the network, the circuit's unknown, by which messages name it.
    origins: Vec<Unknown>,
}

/// The node with this name, bare or as `v(name)`.
pub fn find_port(netlist: &Netlist, name: &str) -> Result<NodeId, Diagnostic> {
    let name = name.trim().to_lowercase();
    let name = name.strip_prefix("v(").and_then(|rest| rest.strip_suffix(')')).unwrap_or(&name);
    netlist.find_node(name).ok_or_else(|| {
        // Rank every node here: a grid has more of them than the usual search for a suggestion looks at.
        let mut nodes: Vec<_> = netlist.nodes.iter().skip(1).collect();
        nodes.sort_by_cached_key(|node| strsim::osa_distance(name, node));
        let nearest = nodes.iter().take(3).map(|node| format!("`{node}`")).collect::<Vec<_>>();
        Diagnostic::error(format!("there is no node `{name}` to make a port of"))
            .hint(format!("the nearest names are {}", join_names(&nearest)))
    })
}

impl PortNetwork {
    pub fn new(circuit: &Arc<Circuit>, scope: &ReductionScope, cancel: &Cancel) -> Result<Self, RunError> {
        scope.validate(circuit)?;
        let small = SmallSignal::new(circuit, &mut RunContext::new(&mut PlotCollector::default(), cancel, &[]))?;
        let (g, c) = small.matrices();
        let NetworkNumbering { places, origins, first_inductor } = NetworkNumbering::new(circuit, g, c, &scope.ports);

        let mut entries = Vec::new();
        for (row, place) in places.iter().enumerate() {
            let sign = if circuit.units()[row] == UnknownUnit::Volt { 1.0 } else { -1.0 };
            for (column, slot) in circuit.pattern().row(row).filter(|&(_, slot)| g[slot] != 0.0 || c[slot] != 0.0) {
                entries.extend(place.zip(places[column]).map(|at| (at, sign * g[slot], sign * c[slot])));
            }
        }
        let both_ways = entries.iter().flat_map(|&((row, column), ..)| [(row, column), (column, row)]);
        let diagonal = (0..origins.len() as u32).map(|index| (index, index));
        let pattern = Pattern::from_entries(origins.len(), both_ways.chain(diagonal));
        let stamp = |flip: bool| {
            let mut matrices =
                NetworkMatrices { g: vec![0.0; pattern.slot_count()], c: vec![0.0; pattern.slot_count()] };
            for &((row, column), g, c) in &entries {
                let (row, column) = if flip { (column, row) } else { (row, column) };
                let slot = pattern.slot(row as usize, column as usize).expect("the pattern came from these entries");
                matrices.g[slot] += g;
                matrices.c[slot] += c;
            }
            matrices
        };
        let (matrices, transposed) = (stamp(false), stamp(true));

        let entry = |unknown: Unknown, value: f64| Some((places[unknown.index()]? as usize, value));
        let column = |load: &LoadInput| -> Vec<_> {
            let ends = |&(Pair(from, to), amperes): &(Pair, f64)| [entry(from, -amperes), entry(to, amperes)];
            load.flows.iter().flat_map(ends).flatten().collect()
        };
        let mut inputs: Vec<_> = scope.ports.iter().map(|port| Vec::from_iter(entry(Unknown(port.0), 1.0))).collect();
        let ports: Vec<_> = scope.ports.iter().map(|&port| circuit.netlist().node_name(port).to_owned()).collect();
        let mut warnings = Vec::from_iter(shorted(&ports, &inputs)?);
        let (mut loads, mut quiescent) = (Vec::new(), vec![0.0; ports.len()]);
        if scope.loads {
            let (found, warning) = loads::gather(circuit);
            loads.extend(found.into_iter().filter(|load| !column(load).is_empty()));
            inputs.extend(loads.iter().map(column));
            warnings.extend(warning);
            let x = loads::quiescent(circuit)?;
            quiescent = scope.ports.iter().map(|port| x[port.0 as usize]).collect();
        }
        Ok(Self {
            circuit: Arc::clone(circuit),
            ports,
            is_linearised: scope.linearise,
            warnings,
            pattern: Arc::new(pattern),
            matrices,
            transposed,
            first_inductor,
            inputs,
            loads,
            quiescent,
            origins,
        })
    }

    pub fn circuit(&self) -> &Circuit {
        &self.circuit
    }

    /// The number of unknowns that the circuit has.
    pub fn full_size(&self) -> usize {
        self.circuit.size() - 1
    }

    /// The number of unknowns that are left after merging and dropping.
    pub fn size(&self) -> usize {
        self.origins.len()
    }

    pub fn load_count(&self) -> usize {
        self.loads.len()
    }

    /// Factors `(G + s C)'`.
    pub(super) fn factor(&self, s: Complex64, lu: &mut Lu<Complex64>) -> Result<(), RunError> {
        let NetworkMatrices { g, c } = &self.transposed;
        let values: Vec<_> = g.iter().zip(c).map(|(g, c)| g + s * c).collect();
        lu.factor(&values).map_err(|singular| self.singular(s.norm(), &singular))
    }

    pub(super) fn singular(&self, radians: f64, singular: &Singular) -> RunError {
        let names: Vec<_> = singular.unknowns.iter().map(|&at| self.circuit.unknown_name(self.origins[at])).collect();
        let at = engineering(radians / std::f64::consts::TAU, 4, "Hz");
        Diagnostic::error(format!("the network is singular at {at}: nothing determines {}", join_names(&names))).into()
    }

    /// A column of `B`.
    pub(super) fn port_vector(&self, port: usize) -> Vec<Complex64> {
        let mut vector = vec![Complex64::ZERO; self.size()];
        self.inputs[port].iter().for_each(|&(at, value)| vector[at] = value.into());
        vector
    }

    /// `[Z H]`, the port voltages for a unit of each input, from the factors that [`Self::factor`] left.
    pub(super) fn response(&self, lu: &mut Lu<Complex64>) -> DMatrix<Complex64> {
        let mut response = DMatrix::zeros(self.ports.len(), self.inputs.len());
        for port in 0..self.ports.len() {
            let mut x = self.port_vector(port);
            lu.solve(&mut x);
            for (input, entries) in self.inputs.iter().enumerate() {
                response[(port, input)] = entries.iter().map(|&(at, value)| x[at] * value).sum();
            }
        }
        response
    }
}

impl ReductionScope {
    /// Finds the faults that lie in the deck or the request, before anything is solved.
    pub fn validate(&self, circuit: &Circuit) -> Result<(), Diagnostic> {
        if self.ports.is_empty() {
            return Err(Diagnostic::error("there are no ports"));
        }
        if self.ports.contains(&NodeId::GROUND) {
            return Err(Diagnostic::error("ground cannot be a port").hint("every port is measured against it"));
        }
        if let Some(again) = (0..self.ports.len()).find(|&at| self.ports[..at].contains(&self.ports[at])) {
            let name = circuit.netlist().node_name(self.ports[again]);
            return Err(Diagnostic::error(format!("port `{name}` is named twice")));
        }
        validate_elements(circuit, self.linearise)
    }
}

/// A warning for the ports that voltage sources short to ground, or an error if that is all of them.
fn shorted(ports: &[String], inputs: &[Vec<(usize, f64)>]) -> Result<Option<Diagnostic>, Diagnostic> {
    let held: Vec<_> = ports.iter().zip(inputs).filter(|(_, input)| input.is_empty()).map(|(name, _)| name).collect();
    let message = format!("voltage sources tie {} to ground, so the impedance there is zero", join_names(&held));
    let hint = "to drive a port from outside, take its source out of the deck";
    if held.len() == ports.len() {
        return Err(Diagnostic::error(message).hint(hint));
    }
    Ok((!held.is_empty()).then(|| Diagnostic::warning(message).hint(hint)))
}

/// The map between the circuit's unknowns and the network's.
struct NetworkNumbering {
    /// For each unknown of the circuit, its number in the network. None if it is grounded or dropped.
    places: Vec<Option<u32>>,
    origins: Vec<Unknown>,
    first_inductor: usize,
}

impl NetworkNumbering {
    fn new(circuit: &Circuit, g: &[f64], c: &[f64], ports: &[NodeId]) -> Self {
        let (pattern, size) = (circuit.pattern(), circuit.size());
        let entries = |row: usize| pattern.row(row).filter(|&(_, slot)| g[slot] != 0.0 || c[slot] != 0.0);
        let is_current = |unknown: usize| circuit.units()[unknown] == UnknownUnit::Ampere;
        let mut column_lengths = vec![0; size];
        (1..size).flat_map(entries).for_each(|(column, _)| column_lengths[column] += 1);

        // The two nodes of a branch that is a short: its row says only that their voltages are equal, and its current
        // appears in their two rows alone.
        let short = |branch: usize| {
            let mut ends = [0, 0];
            for (node, slot) in entries(branch) {
                let (mirror, end) = (pattern.slot(node, branch)?, &mut ends[usize::from(g[slot] < 0.0)]);
                let is_plain = g[slot].abs() == 1.0 && g[mirror] == g[slot] && c[slot] == 0.0 && c[mirror] == 0.0;
                (is_plain && !is_current(node) && *end == 0).then(|| *end = node as u32)?;
            }
            (column_lengths[branch] == entries(branch).count()).then_some(ends)
        };
        let mut merged = DisjointSets::default();
        merged.grow(size);
        for (branch, [plus, minus]) in (1..size).filter(|&at| is_current(at)).filter_map(|at| Some((at, short(at)?))) {
            merged.join(plus, minus);
            merged.join(branch as u32, 0);
        }
        let leaders: Vec<_> = (0..size as u32).map(|unknown| merged.find(unknown)).collect();

        let mut parts = merged;
        for row in (1..size).filter(|&row| leaders[row] != 0) {
            for (column, _) in entries(row).filter(|&(column, _)| leaders[column] != 0) {
                parts.join(row as u32, column as u32);
            }
        }
        let mut is_seen = vec![false; size];
        ports.iter().for_each(|port| is_seen[parts.find(port.0) as usize] = true);
        let mut kept: Vec<_> = (1..size)
            .filter(|&at| leaders[at] == at as u32)
            .map(|at| (is_current(at) && c[circuit.diagonal()[at] as usize] != 0.0, parts.find(at as u32), at))
            .filter(|&(_, part, _)| is_seen[part as usize])
            .collect();
        kept.sort_unstable();

        let mut own = vec![None; size];
        (0..).zip(&kept).for_each(|(place, &(.., unknown))| own[unknown] = Some(place));
        Self {
            places: leaders.iter().map(|&leader| own[leader as usize]).collect(),
            origins: kept.iter().map(|&(.., unknown)| Unknown(unknown as u32)).collect(),
            first_inductor: kept.partition_point(|&(is_inductor, ..)| !is_inductor),
        }
    }
}
