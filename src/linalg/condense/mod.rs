//! Condensation of an MNA matrix to the nodal system inside it, by exact elimination.
//!
//! ```text
//! [ G + a0 C    A_L     A_V ] [ v   ]   [ b ]
//! [ A_L'      -a0 L     0   ] [ i_L ] = [ . ]      becomes      T' (G + a0 C + A_L (a0 L)^-1 A_L') T u = c
//! [ A_V'        0       0   ] [ i_V ]   [ . ]
//! ```
//!
//! where `T` gives each node the voltage of the node that sources tie it to. For a circuit of positive R, L and C and
//! independent sources, that is symmetric positive definite. Whatever is not recognised stays in the system, so the
//! result is always equivalent to the original.

mod network;
mod series;
#[cfg(test)]
mod tests;
mod ties;

use std::sync::Arc;

use self::network::Network;
use self::series::{Multipliers, Series};
use self::ties::{ChildValues, Ties};
use super::matrix::Matrix;
use super::{LinearError, Pattern, Singular};

/// What is eliminated, and in which order.
#[derive(Debug)]
pub struct Structure {
    /// The `class` of each value that it was found from.
    classes: Vec<u8>,
    series: Series,
    ties: Ties,
    pattern: Arc<Pattern>,
}

/// All that the structure depends on: whether a value is zero, its sign, and whether it is ±1.
fn class(value: f64) -> u8 {
    u8::from(value > 0.0) | u8::from(value < 0.0) << 1 | u8::from(value.abs() == 1.0) << 2
}

impl Structure {
    pub fn new(pattern: &Pattern, values: &[f64]) -> Result<Self, Singular> {
        let mut network = Network::new(pattern, values);
        let series = Series::new(&mut network);
        let (ties, pattern) = Ties::new(&network)?;
        Ok(Self { classes: values.iter().map(|&value| class(value)).collect(), series, ties, pattern: pattern.into() })
    }

    pub fn fits(&self, values: &[f64]) -> bool {
        self.classes.iter().zip(values).fold(true, |all, (&known, &value)| all & (known == class(value)))
    }
}

/// The numbers that carry a right-hand side to the condensed system, and its solution back.
#[derive(Debug)]
pub struct Condensation {
    structure: Arc<Structure>,
    multipliers: Multipliers,
    children: ChildValues,
}

impl Condensation {
    /// The structure must fit the values.
    pub fn new(structure: Arc<Structure>, values: &[f64]) -> Result<(Self, Matrix), LinearError> {
        let mut values = values.to_vec();
        let multipliers = structure.series.factor(&mut values)?;
        let pattern = structure.pattern.clone();
        let mut condensed = vec![0.0; pattern.slot_count()];
        let children = structure.ties.factor(&values, &mut condensed);
        Ok((Self { structure, multipliers, children }, Matrix { pattern, values: condensed }))
    }

    /// The original unknown behind each condensed one.
    pub fn kept(&self) -> &[u32] {
        &self.structure.ties.kept
    }

    /// Fills `condensed` from the right-hand side `x`, and leaves in `x` what `recover` needs.
    pub fn reduce(&self, x: &mut [f64], condensed: &mut Vec<f64>) {
        self.structure.series.reduce(&self.multipliers, x);
        self.structure.ties.reduce(&self.children, x, condensed);
    }

    /// Turns `x`, as `reduce` left it, into the whole solution.
    pub fn recover(&self, x: &mut [f64], condensed: &[f64]) {
        self.structure.ties.recover(&self.children, x, condensed);
        self.structure.series.recover(&self.multipliers, x);
    }

    /// Restates an error of the condensed system in the original unknowns.
    pub fn restate(&self, mut error: LinearError) -> LinearError {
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
