//! Block Arnoldi at any number of expansion points, and the projection onto its basis.
//!
//! At a point `s`, with `T = (G + s C)'`, the first block is `T^-1 B` and each later one is `T^-1 C'` times the last. A
//! complex block counts as its real and imaginary parts. A linearised circuit gets the blocks of `G + s C` as well as
//! those of its transpose: where controlled sources make it unilateral, either kind alone can project to a singular
//! model.
//!
//! The Krylov vectors are held in two levels, `V = diag(V1, V2) Q`. `V1` and `V2` are orthonormal bases of their node
//! rows and their inductor rows, which is what SPRIM projects with. `Q` is small and orthonormal, and takes SPRIM's
//! model to PRIMA's. Vectors are only ever added, so a model of lower order is a leading block of the same matrices.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::model::ProjectedSystem;
use super::network::NetworkMatrices;
use super::{PortNetwork, ReductionMethod};
use crate::analysis::{Cancel, RunError};
use crate::linalg::Lu;

/// A vector is dependent, and is dropped, if orthogonalisation leaves less than this share of it.
const DEFLATION: f64 = 1e-10;

/// A vector that is zero outside one range of indices, which begins at `start`. Each connected part of a network is
/// numbered contiguously, so its basis vectors are of this kind.
struct RangeVector {
    start: usize,
    values: Vec<f64>,
}

impl RangeVector {
    fn of(vector: &[f64], within: Range<usize>) -> Self {
        let part = &vector[within.clone()];
        let end = part.iter().rposition(|&value| value != 0.0).map_or(0, |last| last + 1);
        let first = part.iter().position(|&value| value != 0.0).unwrap_or(0);
        Self { start: within.start + first, values: part[first..end].to_vec() }
    }

    fn range(&self) -> Range<usize> {
        self.start..self.start + self.values.len()
    }

    fn dot(&self, vector: &[f64]) -> f64 {
        dot(&self.values, &vector[self.range()])
    }

    fn add_to(&self, factor: f64, vector: &mut [f64]) {
        if factor != 0.0 {
            vector[self.range()].iter_mut().zip(&self.values).for_each(|(sum, value)| *sum += factor * value);
        }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    nalgebra::DVectorView::from(a).dot(&nalgebra::DVectorView::from(b))
}

fn length(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// Modified Gram-Schmidt, applied twice. Returns the component that was removed along each basis vector.
fn orthogonalise<'a>(vector: &mut [f64], basis: impl Iterator<Item = &'a RangeVector> + Clone) -> Vec<f64> {
    let mut taken = vec![0.0; basis.clone().count()];
    for _ in 0..2 {
        for (unit, taken) in basis.clone().zip(&mut taken) {
            let share = unit.dot(vector);
            unit.add_to(-share, vector);
            *taken += share;
        }
    }
    taken
}

/// The rows `within` of `vector`, scaled to unit length, and the length that they had. None unless it exceeds `least`.
fn normalised(vector: &[f64], within: Range<usize>, least: f64) -> Option<(RangeVector, f64)> {
    let mut segment = RangeVector::of(vector, within);
    let length = length(&segment.values);
    segment.values.iter_mut().for_each(|value| *value /= length);
    (length > least).then_some((segment, length))
}

/// The state of the Arnoldi process at one expansion point `s`.
struct ArnoldiSequence {
    s: Complex64,
    /// Whether it runs on `(G + s C)'` or on `G + s C`.
    is_transposed: bool,
    /// The columns of `Q` that its last block added, from which its next block is computed.
    last_block: Range<usize>,
    /// The number of columns that `Q` had before its first block.
    first_column: usize,
}

pub struct KrylovBasis {
    network: Arc<PortNetwork>,
    /// The factors of `(G + s C)'` at the latest expansion point.
    lu: Lu<Complex64>,
    sequences: Vec<ArnoldiSequence>,
    /// A typical impedance in ohms. Inductor currents are multiplied by it, so that they weigh about as much as
    /// voltages.
    impedance: f64,
    /// The columns of `V1` and `V2`, in the order in which they arose.
    split: Vec<RangeVector>,
    /// The columns of `Q`, each with the length that `split` had then.
    krylov: Vec<(RangeVector, usize)>,
    /// For each vector of `split`, its entries in the projected `[G, C, G', C']` against itself and each earlier
    /// vector.
    borders: Vec<Vec<[f64; 4]>>,
}

impl KrylovBasis {
    pub fn new(network: Arc<PortNetwork>, impedance: f64) -> Self {
        let lu = Lu::new(Arc::clone(&network.pattern));
        let (sequences, split, krylov, borders) = Default::default();
        Self { network, lu, sequences, impedance, split, krylov, borders }
    }

    /// The highest order that it can give.
    pub fn order(&self, method: ReductionMethod) -> usize {
        match method {
            ReductionMethod::Sprim => self.split.len(),
            ReductionMethod::Prima => self.krylov.len(),
        }
    }

    /// The expansion points that contribute to a model of this order.
    pub fn points(&self, method: ReductionMethod, order: usize) -> Vec<Complex64> {
        let order_before = |sequence: &ArnoldiSequence| match method {
            ReductionMethod::Sprim => sequence.first_column.checked_sub(1).map_or(0, |last| self.krylov[last].1),
            ReductionMethod::Prima => sequence.first_column,
        };
        let mut points = Vec::new();
        for sequence in self.sequences.iter().filter(|sequence| order_before(sequence) < order) {
            if !points.contains(&sequence.s) {
                points.push(sequence.s);
            }
        }
        points
    }

    /// Adds the next block at `s`. False if all of it was dependent.
    pub fn extend(&mut self, s: Complex64, cancel: &Cancel) -> Result<bool, RunError> {
        Ok(self.advance(s, true, cancel)? | (self.network.is_linearised && self.advance(s, false, cancel)?))
    }

    /// One block step of the sequence at `s`, which is started if it is new. Returns whether the basis grew.
    fn advance(&mut self, s: Complex64, is_transposed: bool, cancel: &Cancel) -> Result<bool, RunError> {
        let known =
            self.sequences.iter().position(|sequence| (sequence.s, sequence.is_transposed) == (s, is_transposed));
        let PortNetwork { matrices, transposed, .. } = &*self.network;
        let c = if is_transposed { &transposed.c } else { &matrices.c };
        let mut block: Vec<_> = match known {
            Some(sequence) => {
                self.sequences[sequence].last_block.clone().map(|column| self.times_c(c, column)).collect()
            }
            None => (0..self.network.ports.len()).map(|port| self.network.port_vector(port)).collect(),
        };
        if block.is_empty() {
            return Ok(false);
        }
        self.network.factor(s, &mut self.lu)?;
        // The factors are those of the transpose.
        let solve = if is_transposed { Lu::solve } else { Lu::solve_transposed };
        block.iter_mut().for_each(|column| solve(&mut self.lu, column));
        if cancel.is_raised() {
            return Err(RunError::Cancelled);
        }
        let first_inductor = self.network.first_inductor;
        block.iter_mut().flat_map(|column| &mut column[first_inductor..]).for_each(|value| *value *= self.impedance);

        let first_column = self.krylov.len();
        let mut last_block = first_column..first_column;
        let parts: &[fn(&Complex64) -> f64] = if s.im == 0.0 { &[|z| z.re] } else { &[|z| z.re, |z| z.im] };
        for part in parts {
            last_block.start = self.krylov.len();
            for column in &block {
                let size = column.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
                self.add_vector(column.iter().map(part).collect(), DEFLATION * size);
            }
            last_block.end = self.krylov.len();
        }
        let has_grown = self.krylov.len() > first_column;
        match known {
            Some(sequence) => self.sequences[sequence].last_block = last_block,
            None if has_grown => self.sequences.push(ArnoldiSequence { s, is_transposed, last_block, first_column }),
            None => {}
        }
        Ok(has_grown)
    }

    /// The factor that undoes the `impedance` scaling, and turns a vector of `split` into volts or amperes.
    fn weight(&self, vector: &RangeVector) -> f64 {
        if vector.start < self.network.first_inductor { 1.0 } else { 1.0 / self.impedance }
    }

    /// `C` or `C'` times a Krylov vector.
    fn times_c(&self, c: &[f64], column: usize) -> Vec<Complex64> {
        let (coefficients, size) = (&self.krylov[column].0, self.network.size());
        let (mut vector, mut product) = (vec![0.0; size], vec![0.0; size]);
        for (unit, share) in self.split[coefficients.range()].iter().zip(&coefficients.values) {
            unit.add_to(share * self.weight(unit), &mut vector);
        }
        self.network.pattern.multiply_add(c, &vector, &mut product);
        product.into_iter().map(Complex64::from).collect()
    }

    /// Orthogonalises a new Krylov vector, and adds what is independent in it to `V1`, `V2` and `Q`. Parts no longer
    /// than `least` are deflated.
    fn add_vector(&mut self, mut vector: Vec<f64>, least: f64) {
        let mut coefficients = orthogonalise(&mut vector, self.split.iter());
        for rows in [0..self.network.first_inductor, self.network.first_inductor..vector.len()] {
            if let Some((unit, length)) = normalised(&vector, rows, least) {
                coefficients.push(length);
                self.push(unit);
            }
        }
        orthogonalise(&mut coefficients, self.krylov.iter().map(|(column, _)| column));
        let column = normalised(&coefficients, 0..coefficients.len(), least);
        self.krylov.extend(column.map(|(column, _)| (column, self.split.len())));
    }

    /// Appends a vector to `split`, with its row and column of the projected matrices.
    fn push(&mut self, unit: RangeVector) {
        let PortNetwork { pattern, matrices, transposed, .. } = &*self.network;
        let mut vector = vec![0.0; pattern.size()];
        unit.add_to(self.weight(&unit), &mut vector);
        self.split.push(unit);
        let products = |NetworkMatrices { g, c }: &NetworkMatrices| {
            let (mut by_g, mut by_c) = (vec![0.0; vector.len()], vec![0.0; vector.len()]);
            for (row, products) in pattern.products(0, g, c, &vector).enumerate() {
                [by_g[row], by_c[row]] = products;
            }
            [by_g, by_c]
        };
        let ([g, c], [g_transposed, c_transposed]) = (products(matrices), products(transposed));
        let entries =
            |other: &RangeVector| [&g, &c, &g_transposed, &c_transposed].map(|by| other.dot(by) * self.weight(other));
        self.borders.push(self.split.iter().map(entries).collect());
    }

    /// The network projected on the first `order` vectors.
    pub fn project(&self, method: ReductionMethod, order: usize) -> ProjectedSystem {
        let mut states: Vec<_> =
            (0..if method == ReductionMethod::Sprim { order } else { self.krylov[order - 1].1 }).collect();
        states.sort_by_key(|&state| self.split[state].start >= self.network.first_inductor);
        let matrix = |which: usize| {
            DMatrix::from_fn(states.len(), states.len(), |row, column| match (states[row], states[column]) {
                (row, column) if row <= column => self.borders[column][row][which],
                (row, column) => self.borders[row][column][which + 2],
            })
        };
        let entry = |vector: &RangeVector, at: usize| {
            at.checked_sub(vector.start).and_then(|at| vector.values.get(at)).copied().unwrap_or(0.0)
        };
        let inputs = DMatrix::from_fn(states.len(), self.network.inputs.len(), |row, input| {
            self.network.inputs[input].iter().map(|&(at, value)| value * entry(&self.split[states[row]], at)).sum()
        });
        let split = ProjectedSystem { g: matrix(0), c: matrix(1), inputs, ports: self.network.ports.len() };
        match method {
            ReductionMethod::Sprim => split,
            ReductionMethod::Prima => {
                let q = DMatrix::from_fn(states.len(), order, |row, column| entry(&self.krylov[column].0, states[row]));
                split.transformed(&q)
            }
        }
    }
}
