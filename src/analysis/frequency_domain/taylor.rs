//! The second- and third-order terms of the devices' Taylor series about the operating point. Distortion uses both, and
//! sensitivity the second.
//!
//! A kernel (a device's nonlinear equations) gives the directional derivatives `D2(v)` and `D3(v)` along any direction
//! `v` of its controls. The polarisation identities give the mixed partial derivatives from those:
//!
//! ```text
//! f_ab  = (D2(a + b) - D2(a - b)) / 4
//! f_abc = (D3(a + b + c) - D3(a + b - c) - D3(a - b + c) + D3(a - b - c)) / 24
//! ```
//!
//! A Meyer capacitance is computed without derivatives, so its own are taken by central differences.

use smallvec::SmallVec;

use crate::circuit::Circuit;
use crate::device::{AnyKernel, ModelCache, Pair, Part};
use crate::linalg::real::Taylor;

/// The part of a [`Monomial`] that is differentiated with respect to time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeDerivative {
    /// No part: the term is a current.
    None,
    /// The whole product: the term is a charge, `d/dt (k a b)`.
    OfProduct,
    /// The first factor alone: the term is a Meyer capacitance, `k b da/dt`.
    OfFirstFactor,
}

/// One term of the series: a current through `output` of `coefficient` times the product of the `factors`, each taken
/// as its deviation from the operating point.
#[derive(Clone, Debug)]
pub struct Monomial {
    pub output: Pair,
    pub factors: SmallVec<[Pair; 3]>,
    pub coefficient: f64,
    pub rate: TimeDerivative,
}

/// The controls by which a mixed derivative is taken, as indices in rising order: `[0, 0, 1]` for `d3/da2 db`.
type MultiIndex = SmallVec<[usize; 3]>;

/// Every monomial of this degree, which is 2 or 3.
pub fn monomials(circuit: &Circuit, x: &[f64], degree: usize) -> Vec<Monomial> {
    let (netlist, mut models, mut found) = (circuit.netlist(), ModelCache::default(), Vec::new());
    for part in netlist.element_ids().filter_map(|id| circuit.parts_in(netlist, id, &mut models)).flatten() {
        if let Part::Nonlinear(kernel) = part {
            let at = kernel.read(x);
            multi_indices(&*kernel, degree)
                .iter()
                .for_each(|indices| add_flow_terms(&*kernel, &at, indices, &mut found));
            if !kernel.meyer().is_empty() {
                multi_indices(&*kernel, degree - 1)
                    .iter()
                    .for_each(|indices| add_meyer_terms(&*kernel, &at, indices, &mut found));
            }
        }
    }
    found.retain(|monomial| monomial.coefficient != 0.0);
    found
}

/// Every multi-index of `count` controls. A control between a node and itself is always zero, and is left out.
fn multi_indices(kernel: &dyn AnyKernel, count: usize) -> Vec<MultiIndex> {
    let controls = kernel.controls();
    let longer = |indices: MultiIndex| {
        let live = (indices.last().copied().unwrap_or(0)..controls.len()).filter(|&n| controls[n].0 != controls[n].1);
        live.map(move |n| indices.iter().copied().chain([n]).collect())
    };
    (0..count).fold(vec![MultiIndex::new()], |shorter, _| shorter.into_iter().flat_map(longer).collect())
}

/// The product of the factorials of each control's multiplicity, by which a Taylor series divides that derivative.
fn multiplicity_factorial(indices: &[usize]) -> f64 {
    indices.chunk_by(|a, b| a == b).map(|run| (1..=run.len()).product::<usize>() as f64).product()
}

/// Each sum `±a ± b ...` of the chosen controls' unit vectors, with the product of its signs.
fn signed_directions(indices: &[usize], size: usize) -> impl Iterator<Item = (Vec<f64>, f64)> {
    (0..1u32 << indices.len()).map(move |signs| {
        let mut direction = vec![0.0; size];
        indices.iter().enumerate().for_each(|(k, &n)| direction[n] += if signs >> k & 1 == 0 { 1.0 } else { -1.0 });
        (direction, if signs.count_ones() % 2 == 0 { 1.0 } else { -1.0 })
    })
}

/// Adds the terms of the kernel's currents and charges for one multi-index.
fn add_flow_terms(kernel: &dyn AnyKernel, at: &[f64], indices: &[usize], found: &mut Vec<Monomial>) {
    let flows = kernel.flows();
    let mut sums = vec![0.0; 2 * flows.len()];
    // Reversing a direction gives the same term again, so only half of them are evaluated.
    for (direction, sign) in signed_directions(indices, at.len()).step_by(2) {
        let along: Vec<_> = at.iter().zip(direction).map(|(&at, slope)| Taylor::new(at, slope, 0.0, 0.0)).collect();
        let (currents, charges) = kernel.expand(&along);
        for (sum, series) in sums.iter_mut().zip(currents.iter().chain(&charges)) {
            *sum += sign * if indices.len() == 2 { series.v2 / 4.0 } else { series.v3 / 24.0 };
        }
    }
    let places = [TimeDerivative::None, TimeDerivative::OfProduct]
        .into_iter()
        .flat_map(|rate| flows.iter().map(move |&flow| (flow, rate)));
    found.extend(places.zip(sums).map(|((output, rate), derivative)| Monomial {
        output,
        factors: indices.iter().map(|&n| kernel.controls()[n]).collect(),
        coefficient: derivative / multiplicity_factorial(indices),
        rate,
    }));
}

/// Adds the terms of the kernel's Meyer capacitances for one multi-index.
fn add_meyer_terms(kernel: &dyn AnyKernel, at: &[f64], indices: &[usize], found: &mut Vec<Monomial>) {
    let share = if indices.len() == 1 { 1e-6 } else { 1e-4 };
    let step = |n: usize| share * (at[n].abs() + 0.01);
    let mut sums = vec![0.0; kernel.meyer().len()];
    for (direction, sign) in signed_directions(indices, at.len()) {
        let near: Vec<_> = (0..at.len()).map(|n| at[n] + direction[n] * step(n)).collect();
        sums.iter_mut().zip(kernel.linearise(&near, 0.0).meyer).for_each(|(sum, farads)| *sum += sign * farads);
    }
    let divisor = indices.iter().map(|&n| 2.0 * step(n)).product::<f64>() * multiplicity_factorial(indices);
    found.extend(kernel.meyer().iter().zip(sums).map(|(&across, sum)| Monomial {
        output: across,
        factors: [across].into_iter().chain(indices.iter().map(|&n| kernel.controls()[n])).collect(),
        coefficient: sum / divisor,
        rate: TimeDerivative::OfFirstFactor,
    }));
}
