use fastrand::Rng;

use super::super::Lu;
use super::super::fixtures::{Stamps, assert_close, product, random_vector};
use super::*;

/// Checks that a known solution comes back through the condensed system, and returns that system.
fn round_trip(stamps: &Stamps, context: &str) -> SparseMatrix {
    let (pattern, values) = stamps.build();
    let structure = Arc::new(CondensationStructure::new(&pattern, &values).unwrap());
    let (condensation, matrix) = Condensation::new(structure, &values).unwrap();
    let expected = random_vector(pattern.size(), 1);
    let (mut x, mut condensed) = (product(&pattern, &values, &expected), Vec::new());
    condensation.reduce(&mut x, &mut condensed);
    let mut lu = Lu::new(matrix.pattern.clone());
    lu.factor(&matrix.values).unwrap();
    lu.solve(&mut condensed);
    condensation.recover(&mut x, &condensed);
    assert_close(&x, &expected, 1e-8, context);
    matrix
}

/// A random tree of sources, inductors and resistors over the nodes, with more inductors and resistors across it.
fn random_network(rng: &mut Rng) -> Stamps {
    let count = rng.usize(1..25);
    let mut stamps = Stamps::with_nodes(count);
    for node in 1..=count {
        for extra in 0..rng.usize(1..=2) {
            let mut ends = [node, rng.usize(..node)];
            rng.shuffle(&mut ends);
            match rng.u8(extra as u8..3) {
                0 => _ = stamps.branch(ends[0], ends[1], 0.0),
                1 => _ = stamps.branch(ends[0], ends[1], 0.1 + rng.f64()),
                _ => stamps.conductance(ends[0], ends[1], f64::from(rng.u8(1..4))),
            }
        }
    }
    stamps
}

#[test]
fn any_passive_network_condenses_to_a_symmetric_positive_system_and_back() {
    for seed in 0..600 {
        let matrix = round_trip(&random_network(&mut Rng::with_seed(seed)), &format!("seed {seed}"));
        assert_eq!(matrix.check_symmetric_positive(), Ok(()), "seed {seed}");
    }
}

#[test]
fn controlled_sources_of_every_kind_survive_condensation() {
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        let mut stamps = random_network(&mut rng);
        for _ in 0..3 {
            stamps.add(rng.usize(..stamps.size), rng.usize(..stamps.size), 0.3 * rng.f64());
        }
        round_trip(&stamps, &format!("seed {seed}"));
    }
}

#[test]
fn a_grid_condenses_to_its_crossings_at_any_step_size() {
    for rate in [0.0, 1e-3, 1e11, 1e14] {
        let matrix = round_trip(&Stamps::grid(5, 7, rate, 2), &format!("rate {rate}"));
        assert_eq!((matrix.size(), matrix.values.len()), (35, 35 + 2 * (4 * 7 + 5 * 6)));
    }
}

#[test]
fn a_loop_of_sources_is_singular_and_named() {
    let mut stamps = Stamps::with_nodes(3);
    stamps.branch(1, 0, 0.0);
    let unknowns = [(1, 2), (2, 3), (3, 1)].map(|(a, b)| stamps.branch(a, b, 0.0)).to_vec();
    let (pattern, values) = stamps.build();
    assert_eq!(CondensationStructure::new(&pattern, &values).err(), Some(Singular { unknowns }));
}
