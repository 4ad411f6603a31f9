//! Block Arnoldi at any number of expansion points, and the projection onto its basis.
//!
//! At a point `s`, with `T = (G + s C)'`, the first block is `T^-1 B` and each later one is `T^-1 C'` times the last.
//! A complex block counts as its real and imaginary parts. A linearised circuit gets the blocks of `G + s C` as well:
//! where ideal sources make it one-way, either kind alone can project to a singular model.
//!
//! The Krylov vectors are held in two levels, `V = diag(V1, V2) Q`. `V1` and `V2` are orthonormal bases of their node
//! rows and their inductor rows, which is what SPRIM projects with. `Q` is small and orthonormal, and takes SPRIM's
//! model to PRIMA's. Vectors are only ever added, so a model of lower order is a leading block of the same matrices.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::model::Projection;
use super::network::Matrices;
use super::{Method, Network};
use crate::analysis::{Cancel, RunError};
use crate::linalg::Lu;

/// A vector is dependent, and is dropped, if orthogonalisation leaves less than this share of it.
const DEFLATION: f64 = 1e-10;

/// A vector that is zero outside one stretch, as those of a network in several parts are.
struct Segment {
    start: usize,
    values: Vec<f64>,
}

impl Segment {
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

/// Modified Gram-Schmidt, twice. Returns what was taken out along each vector.
fn orthogonalise<'a>(vector: &mut [f64], basis: impl Iterator<Item = &'a Segment> + Clone) -> Vec<f64> {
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

/// The direction of a stretch of `vector`, and its length, unless that is below `least`.
fn normalised(vector: &[f64], within: Range<usize>, least: f64) -> Option<(Segment, f64)> {
    let mut segment = Segment::of(vector, within);
    let length = length(&segment.values);
    segment.values.iter_mut().for_each(|value| *value /= length);
    (length > least).then_some((segment, length))
}

/// The Arnoldi process at one point.
struct Chain {
    s: Complex64,
    is_transposed: bool,
    /// The columns of `Q` that its last block added.
    front: Range<usize>,
    /// The number of columns that there were before it began.
    began: usize,
}

pub struct Basis {
    network: Arc<Network>,
    lu: Lu<Complex64>,
    chains: Vec<Chain>,
    /// Ohms. Inductor currents are multiplied by it, so that they weigh about as much as voltages.
    impedance: f64,
    /// The columns of `V1` and `V2`, in the order in which they arose.
    split: Vec<Segment>,
    /// The columns of `Q`, each with the length that `split` had then.
    krylov: Vec<(Segment, usize)>,
    /// For each of `split`, its entries in the projected `[G, C, G', C']` with itself and those before it.
    borders: Vec<Vec<[f64; 4]>>,
}

impl Basis {
    pub fn new(network: Arc<Network>, impedance: f64) -> Self {
        let lu = Lu::new(Arc::clone(&network.pattern));
        let (chains, split, krylov, borders) = Default::default();
        Self { network, lu, chains, impedance, split, krylov, borders }
    }

    /// The highest order that it can give.
    pub fn order(&self, method: Method) -> usize {
        match method {
            Method::Sprim => self.split.len(),
            Method::Prima => self.krylov.len(),
        }
    }

    /// The expansion points that a model of this order draws on.
    pub fn points(&self, method: Method, order: usize) -> Vec<Complex64> {
        let order_before = |chain: &Chain| match method {
            Method::Sprim => chain.began.checked_sub(1).map_or(0, |last| self.krylov[last].1),
            Method::Prima => chain.began,
        };
        let mut points = Vec::new();
        for chain in self.chains.iter().filter(|chain| order_before(chain) < order) {
            if !points.contains(&chain.s) {
                points.push(chain.s);
            }
        }
        points
    }

    /// Adds the next block at `s`. False if all of it was dependent.
    pub fn extend(&mut self, s: Complex64, cancel: &Cancel) -> Result<bool, RunError> {
        Ok(self.advance(s, true, cancel)? | (self.network.is_linearised && self.advance(s, false, cancel)?))
    }

    fn advance(&mut self, s: Complex64, is_transposed: bool, cancel: &Cancel) -> Result<bool, RunError> {
        let known = self.chains.iter().position(|chain| (chain.s, chain.is_transposed) == (s, is_transposed));
        let Network { matrices, transposed, .. } = &*self.network;
        let c = if is_transposed { &transposed.c } else { &matrices.c };
        let mut block: Vec<_> = match known {
            Some(chain) => self.chains[chain].front.clone().map(|column| self.charge(c, column)).collect(),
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

        let began = self.krylov.len();
        let mut front = began..began;
        let parts: &[fn(&Complex64) -> f64] = if s.im == 0.0 { &[|z| z.re] } else { &[|z| z.re, |z| z.im] };
        for part in parts {
            front.start = self.krylov.len();
            for column in &block {
                let size = column.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
                self.absorb(column.iter().map(part).collect(), DEFLATION * size);
            }
            front.end = self.krylov.len();
        }
        let has_grown = self.krylov.len() > began;
        match known {
            Some(chain) => self.chains[chain].front = front,
            None if has_grown => self.chains.push(Chain { s, is_transposed, front, began }),
            None => {}
        }
        Ok(has_grown)
    }

    /// What turns a vector of `split` into volts or amperes.
    fn weight(&self, vector: &Segment) -> f64 {
        if vector.start < self.network.first_inductor { 1.0 } else { 1.0 / self.impedance }
    }

    /// `C` or `C'` times a Krylov vector.
    fn charge(&self, c: &[f64], column: usize) -> Vec<Complex64> {
        let (coefficients, size) = (&self.krylov[column].0, self.network.size());
        let (mut vector, mut charge) = (vec![0.0; size], vec![0.0; size]);
        for (unit, share) in self.split[coefficients.range()].iter().zip(&coefficients.values) {
            unit.add_to(share * self.weight(unit), &mut vector);
        }
        self.network.pattern.multiply_add(c, &vector, &mut charge);
        charge.into_iter().map(Complex64::from).collect()
    }

    fn absorb(&mut self, mut vector: Vec<f64>, least: f64) {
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

    fn push(&mut self, unit: Segment) {
        let Network { pattern, matrices, transposed, .. } = &*self.network;
        let mut vector = vec![0.0; pattern.size()];
        unit.add_to(self.weight(&unit), &mut vector);
        self.split.push(unit);
        let products = |Matrices { g, c }: &Matrices| {
            let (mut by_g, mut by_c) = (vec![0.0; vector.len()], vec![0.0; vector.len()]);
            for (row, products) in pattern.products(0, g, c, &vector).enumerate() {
                [by_g[row], by_c[row]] = products;
            }
            [by_g, by_c]
        };
        let ([g, c], [g_transposed, c_transposed]) = (products(matrices), products(transposed));
        let entries =
            |other: &Segment| [&g, &c, &g_transposed, &c_transposed].map(|by| other.dot(by) * self.weight(other));
        self.borders.push(self.split.iter().map(entries).collect());
    }

    /// The network projected on the first `order` vectors.
    pub fn project(&self, method: Method, order: usize) -> Projection {
        let mut states: Vec<_> = (0..if method == Method::Sprim { order } else { self.krylov[order - 1].1 }).collect();
        states.sort_by_key(|&state| self.split[state].start >= self.network.first_inductor);
        let matrix = |which: usize| {
            DMatrix::from_fn(states.len(), states.len(), |row, column| match (states[row], states[column]) {
                (row, column) if row <= column => self.borders[column][row][which],
                (row, column) => self.borders[row][column][which + 2],
            })
        };
        let entry = |vector: &Segment, at: usize| {
            at.checked_sub(vector.start).and_then(|at| vector.values.get(at)).copied().unwrap_or(0.0)
        };
        let inputs = DMatrix::from_fn(states.len(), self.network.inputs.len(), |row, input| {
            self.network.inputs[input].iter().map(|&(at, value)| value * entry(&self.split[states[row]], at)).sum()
        });
        let split = Projection { g: matrix(0), c: matrix(1), inputs, ports: self.network.ports.len() };
        match method {
            Method::Sprim => split,
            Method::Prima => {
                let q = DMatrix::from_fn(states.len(), order, |row, column| entry(&self.krylov[column].0, states[row]));
                split.transformed(&q)
            }
        }
    }
}
