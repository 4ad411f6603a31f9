//! Condensation: exact elimination that shrinks a modified nodal (MNA) matrix to a purely nodal one.
//!
//! ```text
//! [ G + a0 C    A_L     A_V ] [ v   ]   [ b_v ]
//! [ A_L'      -a0 L     0   ] [ i_L ] = [ b_L ]    becomes    T' (G + a0 C + A_L (a0 L)^-1 A_L') T u = c
//! [ A_V'        0       0   ] [ i_V ]   [ b_V ]
//! ```
//!
//! `A_L` and `A_V` are the incidence matrices of the inductors and voltage sources, and `a0` is the integration
//! formula's weight on the newest point (0 at DC). Nodes that voltage sources tie together share one unknown of `u`,
//! and `T` copies it to each of them. `series` eliminates the inductors, and `source_trees` the voltage sources.
//!
//! For a circuit of positive R, L and C and independent sources, the result is symmetric positive definite. Whatever is
//! not recognised stays in the system, so the result is always equivalent to the original.

mod mna_graph;
mod series;
mod source_trees;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::mna_graph::MnaGraph;
use self::series::{SeriesElimination, SeriesMultipliers};
use self::source_trees::{ChildValues, SourceTrees};
use super::matrix::SparseMatrix;
use super::{LinearError, Pattern, Singular};

/// The symbolic phase: which unknowns are eliminated, and in which order.
#[derive(Debug)]
pub struct CondensationStructure {
    /// The `value_class` of each entry of the matrix that this was found from.
    value_classes: Vec<u8>,
    series: SeriesElimination,
    source_trees: SourceTrees,
    /// The pattern of the condensed matrix.
    pattern: Arc<Pattern>,
}

/// Encodes all that the structure depends on in a value: whether it is zero, its sign, and whether it is ±1.
fn value_class(value: f64) -> u8 {
    u8::from(value > 0.0) | u8::from(value < 0.0) << 1 | u8::from(value.abs() == 1.0) << 2
}

impl CondensationStructure {
    pub fn new(pattern: &Pattern, values: &[f64]) -> Result<Self, Singular> {
        let mut graph = MnaGraph::new(pattern, values);
        let series = SeriesElimination::new(&mut graph);
        let (source_trees, pattern) = SourceTrees::new(&graph)?;
        Ok(Self {
            value_classes: values.iter().map(|&value| value_class(value)).collect(),
            series,
            source_trees,
            pattern: pattern.into(),
        })
    }

    /// Whether this structure also holds for a matrix with these values.
    pub fn fits(&self, values: &[f64]) -> bool {
        self.value_classes.iter().zip(values).fold(true, |all, (&known, &value)| all & (known == value_class(value)))
    }
}

/// The numeric phase: what is needed to condense a right-hand side, and to expand the condensed solution again.
#[derive(Debug)]
pub struct Condensation {
    structure: Arc<CondensationStructure>,
    multipliers: SeriesMultipliers,
    children: ChildValues,
}

impl Condensation {
    /// Also returns the condensed matrix. The structure must fit the values.
    pub fn new(structure: Arc<CondensationStructure>, values: &[f64]) -> Result<(Self, SparseMatrix), LinearError> {
        let mut values = values.to_vec();
        let multipliers = structure.series.factor(&mut values)?;
        let pattern = structure.pattern.clone();
        let mut condensed = vec![0.0; pattern.slot_count()];
        let children = structure.source_trees.factor(&values, &mut condensed);
        Ok((Self { structure, multipliers, children }, SparseMatrix { pattern, values: condensed }))
    }

    /// For each unknown of the condensed system, its index in the original one.
    pub fn kept(&self) -> &[u32] {
        &self.structure.source_trees.kept
    }

    /// Computes the condensed right-hand side from the original one, `x`. It overwrites `x` with what `recover` needs.
    pub fn reduce(&self, x: &mut [f64], condensed: &mut Vec<f64>) {
        self.structure.series.reduce(&self.multipliers, x);
        self.structure.source_trees.reduce(&self.children, x, condensed);
    }

    /// Turns `x`, as `reduce` left it, into the solution of the original system, given that of the condensed one.
    pub fn recover(&self, x: &mut [f64], condensed: &[f64]) {
        self.structure.source_trees.recover(&self.children, x, condensed);
        self.structure.series.recover(&self.multipliers, x);
    }

    /// Renumbers the unknowns in an error of the condensed system to those of the original one.
    pub fn renumber_error(&self, mut error: LinearError) -> LinearError {
        if let LinearError::Singular(singular) = &mut error {
            singular.unknowns.iter_mut().for_each(|unknown| *unknown = self.kept()[*unknown] as usize);
        }
        error
    }

    /// Without the structure, which is shared.
    pub fn bytes(&self) -> usize {
        self.multipliers.bytes() + self.children.bytes()
    }
}
