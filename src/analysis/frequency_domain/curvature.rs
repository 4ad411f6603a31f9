//! The terms of second and third order in the devices' Taylor series about the operating point.
//!
//! A kernel gives the derivatives `D2(v)` and `D3(v)` along any direction `v`. Polarisation gives the mixed ones:
//!
//! ```text
//! f_ab  = (D2(a + b) - D2(a - b)) / 4
//! f_abc = (D3(a + b + c) - D3(a + b - c) - D3(a - b + c) + D3(a - b - c)) / 24
//! ```
//!
//! A Meyer capacitance carries no derivatives, so the same sums are taken over its values at nearby points.

use smallvec::SmallVec;

use crate::circuit::Circuit;
use crate::device::{AnyKernel, ModelCache, Pair, Part};
use crate::linalg::real::Taylor;

/// What is differentiated by time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rate {
    /// Nothing: a current.
    None,
    /// The product: a charge.
    Whole,
    /// The first factor: a Meyer capacitance.
    First,
}

/// A flow through `output` of `coefficient` times the product of the factors' departures from the operating point.
#[derive(Clone, Debug)]
pub struct Monomial {
    pub output: Pair,
    pub factors: SmallVec<[Pair; 3]>,
    pub coefficient: f64,
    pub rate: Rate,
}

/// Indices of controls, in rising order, with repeats.
type Choice = SmallVec<[usize; 3]>;

/// Every monomial of this degree, which is 2 or 3.
pub fn monomials(circuit: &Circuit, x: &[f64], degree: usize) -> Vec<Monomial> {
    let (netlist, mut models, mut found) = (circuit.netlist(), ModelCache::default(), Vec::new());
    for part in netlist.element_ids().filter_map(|id| circuit.parts_in(netlist, id, &mut models)).flatten() {
        if let Part::Nonlinear(kernel) = part {
            let at = kernel.read(x);
            choices(&*kernel, degree).iter().for_each(|choice| of_flows(&*kernel, &at, choice, &mut found));
            if !kernel.meyer().is_empty() {
                choices(&*kernel, degree - 1).iter().for_each(|choice| of_meyer(&*kernel, &at, choice, &mut found));
            }
        }
    }
    found.retain(|monomial| monomial.coefficient != 0.0);
    found
}

fn choices(kernel: &dyn AnyKernel, count: usize) -> Vec<Choice> {
    let controls = kernel.controls();
    let longer = |choice: Choice| {
        let live = (choice.last().copied().unwrap_or(0)..controls.len()).filter(|&n| controls[n].0 != controls[n].1);
        live.map(move |n| choice.iter().copied().chain([n]).collect())
    };
    (0..count).fold(vec![Choice::new()], |shorter, _| shorter.into_iter().flat_map(longer).collect())
}

/// The factorials of the repeats, by which a derivative is divided in a Taylor series.
fn repeats(choice: &[usize]) -> f64 {
    choice.chunk_by(|a, b| a == b).map(|run| (1..=run.len()).product::<usize>() as f64).product()
}

/// Each sum `±a ± b ...` of the chosen controls' unit vectors, with the product of its signs.
fn corners(choice: &[usize], size: usize) -> impl Iterator<Item = (Vec<f64>, f64)> {
    (0..1u32 << choice.len()).map(move |signs| {
        let mut direction = vec![0.0; size];
        choice.iter().enumerate().for_each(|(k, &n)| direction[n] += if signs >> k & 1 == 0 { 1.0 } else { -1.0 });
        (direction, if signs.count_ones() % 2 == 0 { 1.0 } else { -1.0 })
    })
}

fn of_flows(kernel: &dyn AnyKernel, at: &[f64], choice: &[usize], found: &mut Vec<Monomial>) {
    let flows = kernel.flows();
    let mut sums = vec![0.0; 2 * flows.len()];
    // The other half of the corners mirrors this one.
    for (direction, sign) in corners(choice, at.len()).step_by(2) {
        let along: Vec<_> = at.iter().zip(direction).map(|(&at, slope)| Taylor::new(at, slope, 0.0, 0.0)).collect();
        let (currents, charges) = kernel.expand(&along);
        for (sum, series) in sums.iter_mut().zip(currents.iter().chain(&charges)) {
            *sum += sign * if choice.len() == 2 { series.v2 / 4.0 } else { series.v3 / 24.0 };
        }
    }
    let places = [Rate::None, Rate::Whole].into_iter().flat_map(|rate| flows.iter().map(move |&flow| (flow, rate)));
    found.extend(places.zip(sums).map(|((output, rate), derivative)| Monomial {
        output,
        factors: choice.iter().map(|&n| kernel.controls()[n]).collect(),
        coefficient: derivative / repeats(choice),
        rate,
    }));
}

fn of_meyer(kernel: &dyn AnyKernel, at: &[f64], choice: &[usize], found: &mut Vec<Monomial>) {
    let share = if choice.len() == 1 { 1e-6 } else { 1e-4 };
    let step = |n: usize| share * (at[n].abs() + 0.01);
    let mut sums = vec![0.0; kernel.meyer().len()];
    for (direction, sign) in corners(choice, at.len()) {
        let near: Vec<_> = (0..at.len()).map(|n| at[n] + direction[n] * step(n)).collect();
        sums.iter_mut().zip(kernel.linearise(&near, 0.0).meyer).for_each(|(sum, farads)| *sum += sign * farads);
    }
    let divisor = choice.iter().map(|&n| 2.0 * step(n)).product::<f64>() * repeats(choice);
    found.extend(kernel.meyer().iter().zip(sums).map(|(&across, sum)| Monomial {
        output: across,
        factors: [across].into_iter().chain(choice.iter().map(|&n| kernel.controls()[n])).collect(),
        coefficient: sum / divisor,
        rate: Rate::First,
    }));
}
