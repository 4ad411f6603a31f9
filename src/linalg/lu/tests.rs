use fastrand::Rng;
use num_complex::Complex64;

use super::super::fixtures::{Stamps, assert_close, product, random_vector};
use super::*;

/// Checks both solves against a known solution.
fn check<T: Scalar>(lu: &mut Lu<T>, values: &[T], x: &[T]) {
    let pattern = lu.pattern.clone();
    lu.factor(values).unwrap();
    let mut found = product(&pattern, values, x);
    lu.solve(&mut found);
    assert_close(&found, x, 1e-7, "solve");

    found.fill(T::ZERO);
    for (row, &weight) in x.iter().enumerate() {
        pattern.row(row).for_each(|(column, slot)| found[column] += values[slot] * weight);
    }
    lu.solve_transposed(&mut found);
    assert_close(&found, x, 1e-7, "transposed solve");
}

#[test]
fn random_circuits_with_sources_and_gains_are_solved_both_ways() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let count = rng.usize(1..60);
        let mut stamps = Stamps::with_nodes(count);
        for node in 1..=count {
            match rng.u8(..4) {
                0 => _ = stamps.branch(node, rng.usize(..node), 0.0),
                _ => stamps.conductance(node, rng.usize(..node), 0.1 + rng.f64()),
            }
            stamps.conductance(node, rng.usize(..node), rng.f64());
            stamps.add(node, rng.usize(1..=count), 3.0 * rng.f64() - 1.5);
        }
        let (pattern, values) = stamps.build();
        let x = random_vector(pattern.size(), seed);
        check(&mut Lu::new(pattern), &values, &x);
    }
}

#[test]
fn a_complex_mesh_is_solved_from_dc_upwards_on_one_pattern() {
    let (pattern, conductances) = Stamps::grid(14, 17, 0.0, 1).build();
    let (_, at_one_rate) = Stamps::grid(14, 17, 1e9, 1).build();
    let x: Vec<_> = random_vector(pattern.size(), 2).iter().map(|&re| Complex64::new(re, re * re)).collect();
    let mut lu = Lu::new(pattern);
    for omega in [0.0, 1e-3, 1.0, 1e3, 0.0] {
        let pairs = conductances.iter().zip(&at_one_rate);
        let values: Vec<_> = pairs.map(|(&g, &sum)| Complex64::new(g, omega * (sum - g))).collect();
        check(&mut lu, &values, &x);
    }
}

#[test]
fn a_decayed_pivot_is_replaced() {
    let pattern = Arc::new(Pattern::from_entries(2, [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter()));
    let mut lu = Lu::new(pattern);
    for diagonal in [4.0, 1e-18, 0.0, 1e6] {
        check(&mut lu, &[diagonal, 1.0, 1.0, diagonal], &[0.3, 0.7]);
    }
}

#[test]
fn scaling_the_rows_over_24_decades_loses_nothing() {
    let (pattern, mut values) = Stamps::grid(6, 5, 1e11, 3).build();
    let mut rng = Rng::with_seed(4);
    for row in 0..pattern.size() {
        let scale = 10f64.powi(rng.i32(-12..=12));
        values[pattern.slots(row)].iter_mut().for_each(|value| *value *= scale);
    }
    let x = random_vector(pattern.size(), 5);
    let (mut found, mut lu) = (product(&pattern, &values, &x), Lu::new(pattern));
    lu.factor(&values).unwrap();
    lu.solve(&mut found);
    assert_close(&found, &x, 1e-9, "scaled");
}

#[test]
fn recomputing_only_changed_rows_matches_a_full_pass_bit_for_bit() {
    let (pattern, mut values) = Stamps::grid(12, 12, 1e11, 6).build();
    let (mut lu, mut rng) = (Lu::new(pattern), Rng::with_seed(7));
    lu.factor(&values).unwrap();
    for _ in 0..20 {
        let slot = rng.usize(..values.len());
        values[slot] *= 1.01;
        let mut full = Lu { is_factored: false, ..lu.clone() };
        lu.factor(&values).unwrap();
        full.factor(&values).unwrap();
        assert_eq!(lu.factors, full.factors);
        assert!(lu.changed.iter().filter(|&&changed| changed).count() < lu.changed.len() / 2);
    }
}

#[test]
fn a_supply_rail_causes_no_fill_and_a_ring_of_four_causes_one_pair() {
    let mut stamps = Stamps::with_nodes(40);
    stamps.branch(1, 0, 0.0);
    for node in 2..=40 {
        stamps.conductance(1, node, 1e9);
        stamps.conductance(node - 1, node, 1.0);
    }
    let mut ring = Stamps::with_nodes(4);
    for node in 1..=4 {
        ring.conductance(node, node % 4 + 1, 1.0);
        ring.conductance(node, 0, 1.0);
    }
    for (stamps, fill) in [(stamps, 0), (ring, 2)] {
        let (pattern, values) = stamps.build();
        let mut lu = Lu::new(pattern);
        lu.factor(&values).unwrap();
        assert_eq!(lu.fill_positions().count(), fill);
    }
}

#[test]
fn a_singular_matrix_names_what_is_undetermined() {
    let mut island = Stamps::with_nodes(4);
    island.conductance(1, 0, 1.0);
    island.conductance(2, 4, 2.0);
    island.conductance(3, 1, 1.0);
    let mut source_loop = Stamps::with_nodes(1);
    source_loop.conductance(1, 0, 1.0);
    let currents = vec![source_loop.branch(1, 0, 0.0), source_loop.branch(1, 0, 0.0)];
    for (stamps, unknowns) in [(island, vec![2, 4]), (source_loop, currents)] {
        let (pattern, values) = stamps.build();
        assert_eq!(Lu::new(pattern).factor(&values), Err(Singular { unknowns }));
    }
}

#[test]
fn values_that_are_not_finite_are_singular_and_leave_no_trace() {
    let (pattern, values) = Stamps::grid(3, 3, 1e11, 8).build();
    let x = random_vector(pattern.size(), 9);
    let mut lu = Lu::new(pattern.clone());
    for bad in [f64::NAN, f64::INFINITY] {
        let mut spoilt = values.clone();
        spoilt[pattern.slots(5).start] = bad;
        assert_eq!(lu.factor(&spoilt), Err(Singular { unknowns: vec![5] }));
        let mut rhs = x.clone();
        lu.solve(&mut rhs);
        assert!(rhs.iter().all(|value| value.is_nan()));
        check(&mut lu, &values, &x);
    }
}
