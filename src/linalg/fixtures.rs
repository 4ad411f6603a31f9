//! Matrices for tests, stamped as a circuit would stamp them.

use std::sync::Arc;

use fastrand::Rng;

use super::{Pattern, Scalar};

/// An MNA matrix under construction. Unknown 0 is ground.
#[derive(Clone)]
pub struct Stamps {
    pub size: usize,
    entries: Vec<(usize, usize, f64)>,
}

impl Stamps {
    pub fn with_nodes(count: usize) -> Self {
        Self { size: count + 1, entries: vec![(0, 0, 1.0)] }
    }

    pub fn unknown(&mut self) -> usize {
        self.size += 1;
        self.size - 1
    }

    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        if row != 0 && column != 0 {
            self.entries.push((row, column, value));
        }
    }

    pub fn conductance(&mut self, a: usize, b: usize, value: f64) {
        for (row, column, sign) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)] {
            self.add(row, column, sign * value);
        }
    }

    /// An inductor with the impedance `a0 L`, or a voltage source if that is zero. Returns the unknown of its current.
    pub fn branch(&mut self, a: usize, b: usize, impedance: f64) -> usize {
        let current = self.unknown();
        for (node, sign) in [(a, 1.0), (b, -1.0)] {
            self.add(node, current, sign);
            self.add(current, node, sign);
        }
        self.add(current, current, -impedance);
        current
    }

    pub fn build(&self) -> (Arc<Pattern>, Vec<f64>) {
        let positions = self.entries.iter().map(|&(row, column, _)| (row as u32, column as u32));
        let pattern = Pattern::from_entries(self.size, positions.chain((0..self.size as u32).map(|at| (at, at))));
        let mut values = vec![0.0; pattern.slot_count()];
        self.entries.iter().for_each(|&(row, column, value)| values[pattern.slot(row, column).unwrap()] += value);
        (Arc::new(pattern), values)
    }

    /// An RLC power grid with random rail widths and shuffled node numbers, as `G + rate C`.
    pub fn grid(rows: usize, columns: usize, rate: f64, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut nodes: Vec<usize> = (1..=rows * columns).collect();
        rng.shuffle(&mut nodes);
        let widths: Vec<f64> = (0..rows + columns).map(|_| 1.0 + 8.0 * rng.f64()).collect();
        let mut stamps = Self::with_nodes(nodes.len());
        let mut segment = |a: usize, b: usize, length: f64, width: f64| {
            let middle = stamps.unknown();
            stamps.conductance(a, middle, width / (0.1 * length));
            stamps.branch(middle, b, rate * 0.2e-12 * length * (150.0 / width).ln());
            [a, b].into_iter().for_each(|end| stamps.conductance(end, 0, rate * 0.5e-16 * length * (width + 1.0)));
        };
        for (at, &node) in nodes.iter().enumerate() {
            if (at + 1) % columns != 0 {
                segment(node, nodes[at + 1], 350.0 / columns as f64, widths[at / columns]);
            }
            if let Some(&below) = nodes.get(at + columns) {
                segment(node, below, 350.0 / rows as f64, widths[rows + at % columns]);
            }
        }
        let supply = stamps.unknown();
        stamps.branch(supply, 0, 0.0);
        for _ in 0..2 {
            let pin = stamps.unknown();
            stamps.branch(supply, pin, rate * 100e-12);
            stamps.conductance(pin, nodes[rng.usize(..nodes.len())], 1.0 / 50.0);
        }
        stamps
    }
}

/// Values in -1..1, with a zero for ground.
pub fn random_vector(size: usize, seed: u64) -> Vec<f64> {
    let mut rng = Rng::with_seed(seed);
    (0..size).map(|at| if at == 0 { 0.0 } else { 2.0 * rng.f64() - 1.0 }).collect()
}

pub fn product<T: Scalar>(pattern: &Pattern, values: &[T], x: &[T]) -> Vec<T> {
    let mut y = vec![T::ZERO; x.len()];
    pattern.multiply_add(values, x, &mut y);
    y
}

#[track_caller]
pub fn assert_close<T: Scalar>(found: &[T], expected: &[T], tolerance: f64, context: &str) {
    for (at, (&found, &expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).magnitude() <= tolerance, "{context}: unknown {at} is {found:?}, not {expected:?}");
    }
}
