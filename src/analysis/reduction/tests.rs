//! Reduced models against closed forms, moments and dense solves of seeded random networks.

use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::*;
use crate::analysis::Cancel;
use crate::circuit::Circuit;
use crate::device::DEVICES;
use crate::netlist::{Deck, NoFiles, Overrides};

type ClosedFormImpedance = fn(Complex64) -> Complex64;

const METHODS: [ReductionMethod; 2] = [ReductionMethod::Sprim, ReductionMethod::Prima];
/// Around 1 rad/s.
const BAND: FrequencyBand = FrequencyBand { low: 0.1 / TAU, high: 10.0 / TAU };

fn reducer(cards: &str, ports: &[&str], points: &[f64]) -> Reducer {
    let deck = Deck::from_text(Path::new("deck"), format!("network\n{cards}\n.ac lin 1 1 1\n"), &NoFiles, DEVICES);
    let circuit = Arc::new(Circuit::build(deck.flatten(&Overrides::default()).0.unwrap()).0.unwrap());
    let ports = ports.iter().map(|name| find_port(circuit.netlist(), name).unwrap()).collect();
    let network =
        PortNetwork::new(&circuit, &ReductionScope { ports, ..ReductionScope::default() }, &Cancel::default()).unwrap();
    Reducer::new(network, BAND, points.to_vec(), &Cancel::default()).unwrap()
}

fn at_order(reducer: &mut Reducer, method: ReductionMethod, order: usize) -> ReducedModel {
    reducer.at_order(method, order, &Cancel::default()).unwrap()
}

/// A connected network as cards, and as matrices stamped here. Its ports are nodes 1 and 2.
struct RandomNetwork {
    cards: String,
    g: DMatrix<f64>,
    c: DMatrix<f64>,
}

impl RandomNetwork {
    /// `kinds` are the letters of the elements that it may use.
    fn new(seed: u64, nodes: usize, kinds: &str) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut branches = vec![('r', nodes, 0)];
        for node in 1..=nodes {
            let kind = |rng: &mut fastrand::Rng| kinds.as_bytes()[rng.usize(..kinds.len())] as char;
            branches.push((kind(&mut rng), node, node - 1));
            branches.push((kind(&mut rng), node, if rng.bool() { 0 } else { rng.usize(..node) }));
        }
        let size = 1 + nodes + branches.iter().filter(|(kind, ..)| *kind == 'l').count();
        let (mut cards, mut g, mut c) = (String::new(), DMatrix::zeros(size, size), DMatrix::zeros(size, size));
        let mut current = nodes;
        for (index, &(kind, a, b)) in branches.iter().enumerate() {
            let value = 10f64.powf(rng.f64() - 0.5);
            let name = if kind == 'l' { current + 1 } else { index };
            writeln!(cards, "{kind}{name} {a} {b} {value:e}").unwrap();
            if kind == 'l' {
                current += 1;
                (g[(a, current)], g[(b, current)], g[(current, a)], g[(current, b)]) = (1.0, -1.0, -1.0, 1.0);
                c[(current, current)] = value;
                if current > nodes + 1 && rng.bool() {
                    let mutual = 0.4 * (value * c[(current - 1, current - 1)]).sqrt();
                    (c[(current, current - 1)], c[(current - 1, current)]) = (mutual, mutual);
                    writeln!(cards, "k{current} l{current} l{} 0.4", current - 1).unwrap();
                }
            } else {
                let (matrix, value) = if kind == 'r' { (&mut g, value.recip()) } else { (&mut c, value) };
                [(a, a, value), (b, b, value), (a, b, -value), (b, a, -value)]
                    .into_iter()
                    .for_each(|(row, column, value)| matrix[(row, column)] += value);
            }
        }
        let [g, c] = [g, c].map(|matrix| matrix.remove_row(0).remove_column(0));
        Self { cards, g, c }
    }

    fn impedance(&self, hertz: f64) -> DMatrix<Complex64> {
        let inverse = self.g.zip_map(&self.c, |g, c| Complex64::new(g, TAU * hertz * c)).try_inverse().unwrap();
        inverse.view((0, 0), (2, 2)).into_owned()
    }
}

/// The first terms of `Z` in powers of `s0 - s`.
fn moments(g: &DMatrix<f64>, c: &DMatrix<f64>, b: &DMatrix<f64>, s0: f64) -> Vec<DMatrix<f64>> {
    let inverse = (g + c * s0).try_inverse().unwrap();
    std::iter::successors(Some(&inverse * b), |x| Some(&inverse * (c * x))).take(10).map(|x| b.tr_mul(&x)).collect()
}

fn matched_moments(network: &RandomNetwork, model: &ReducedModel, s0: f64) -> usize {
    let full = moments(&network.g, &network.c, &DMatrix::identity(network.g.nrows(), 2), s0);
    let reduced = moments(&model.projection.g, &model.projection.c, &model.projection.inputs, s0);
    full.iter().zip(reduced).take_while(|(full, reduced)| (*full - reduced).norm() <= 1e-10 * full.norm()).count()
}

#[test]
fn each_block_matches_one_moment_in_prima_and_two_in_sprim() {
    let network = RandomNetwork::new(1, 30, "rlc");
    let mut reducer = reducer(&network.cards, &["1", "2"], &[1.0 / TAU]);
    for blocks in 1..=3 {
        assert_eq!(matched_moments(&network, &at_order(&mut reducer, ReductionMethod::Prima, 2 * blocks), 1.0), blocks);
        assert_eq!(
            matched_moments(&network, &at_order(&mut reducer, ReductionMethod::Sprim, 4 * blocks), 1.0),
            2 * blocks
        );
    }
}

#[test]
fn moments_match_at_each_of_several_points() {
    let network = RandomNetwork::new(2, 40, "rlc");
    let mut reducer = reducer(&network.cards, &["1", "2"], &[0.3 / TAU, 3.0 / TAU]);
    for (method, order, expected) in [(ReductionMethod::Prima, 8, 2), (ReductionMethod::Sprim, 16, 4)] {
        let model = at_order(&mut reducer, method, order);
        let matched = [0.3, 3.0].map(|s0| matched_moments(&network, &model, s0));
        assert!(matched.iter().all(|&count| count >= expected), "{method:?} matches {matched:?}");
    }
    // The first point's block alone leaves the second unmatched.
    assert_eq!(matched_moments(&network, &at_order(&mut reducer, ReductionMethod::Prima, 2), 3.0), 0);
}

#[test]
fn models_of_random_networks_are_passive_at_any_order() {
    for (seed, kinds) in (0..).zip(["rlc", "rc", "rl", "lc"].repeat(4)) {
        let mut reducer = reducer(&RandomNetwork::new(seed, 16, kinds).cards, &["1", "2"], &[]);
        for (method, order) in METHODS.into_iter().flat_map(|method| [(method, 5), (method, 12)]) {
            let model = at_order(&mut reducer, method, order);
            let properties = ModelProperties::of(&model, &reducer.network);
            assert_eq!(properties.is_passive(), Some(true), "{seed} {method:?} {order}: {properties:?}");
            assert!(method == ReductionMethod::Prima || properties.is_reciprocal(), "{seed} {order}: {properties:?}");
        }
    }
}

#[test]
fn a_tolerance_holds_between_the_checked_frequencies() {
    for (seed, kinds) in (20..).zip(["rlc", "rc", "rl", "rlc"]) {
        let network = RandomNetwork::new(seed, 20, kinds);
        let exact: Vec<_> = BAND.sweep(23).map(|hertz| (hertz, network.impedance(hertz))).collect();
        for method in METHODS {
            let mut reducer = reducer(&network.cards, &["1", "2"], &[]);
            let (model, _) = reducer.reduce(method, ReductionGoal::within(1e-4, None, 2), &Cancel::default()).unwrap();
            for (hertz, z) in &exact {
                assert!((model.response(*hertz) - z).norm() <= 1e-4 * z.norm(), "{seed} {method:?} at {hertz}");
            }
        }
    }
}

/// No coupling exceeds 1, but the inductance matrix has the eigenvalue 1 - 2 * 0.9.
#[test]
fn couplings_that_create_energy_fail_the_passivity_check() {
    let coils = "l1 a 0 1\nl2 b 0 1\nl3 c 0 1\nr1 a 0 1\nr2 b 0 1\nr3 c 0 1\nk1 l1 l2 l3 -0.9";
    let mut reducer = reducer(coils, &["a", "b", "c"], &[]);
    let properties = ModelProperties::of(&at_order(&mut reducer, ReductionMethod::Sprim, 6), &reducer.network);
    assert_eq!((properties.is_stable(), properties.is_passive()), (false, Some(false)));
    assert!((properties.rightmost_pole.unwrap() - 1.25).abs() < 1e-9);
}

#[test]
fn singular_matrices_shorts_and_double_poles_give_the_closed_form() {
    let cases: [(&str, ClosedFormImpedance); 7] = [
        ("r1 p a 2\nv1 a b 0\nr2 b c 3\nv2 c 0 5\nr3 x 0 1\nc3 x 0 1", |_| 5.0.into()),
        ("l1 p a 2\nr1 a 0 3", |s| 2.0 * s + 3.0),
        ("l1 p 0 2\nl2 p 0 2", |s| s),
        ("r1 p a 2\nc1 a 0 4", |s| 2.0 + 0.25 / s),
        ("l1 p a 1\nr1 a b 1\nl2 b c 2\nc1 c 0 1", |s| 3.0 * s + 1.0 + 1.0 / s),
        ("r1 p 0 0.5\nl1 p 0 1\nc1 p 0 1", |s| s / (s + 1.0) / (s + 1.0)),
        ("l1 p 0 1\nl2 b 0 4\nk1 l1 l2 1\nr1 b 0 4", |s| s / (s + 1.0)),
    ];
    for ((cards, impedance), method) in cases.into_iter().flat_map(|case| METHODS.map(|method| (case, method))) {
        let mut reducer = reducer(cards, &["p"], &[]);
        let model = at_order(&mut reducer, method, 20);
        assert_eq!(ModelProperties::of(&model, &reducer.network).is_passive(), Some(true), "{method:?}: {cards}");
        for hertz in BAND.sweep(4) {
            let ratio = model.response(hertz)[(0, 0)] / impedance(Complex64::new(0.0, TAU * hertz));
            assert!((ratio - 1.0).norm() < 1e-6, "{method:?} is off by {ratio} at {hertz}: {cards}");
        }
    }
}

#[test]
fn ports_that_a_short_joins_share_their_states() {
    let mut reducer = reducer("v1 a b 0\nr1 a 0 2\nc1 b 0 1", &["a", "b"], &[]);
    let model = at_order(&mut reducer, ReductionMethod::Sprim, 9);
    assert_eq!(model.order(), 1);
    assert!(model.response(0.5 / TAU).iter().all(|z| (z - Complex64::new(1.0, -1.0)).norm() < 1e-12));
}

/// Ten ohms in the line and five at its far end, beside five at its near end, make 3.75.
#[test]
fn every_order_past_the_first_block_is_exact_at_dc() {
    let section = |at: usize| format!("r{at} n{at} m{at} 0.5\nl{at} m{at} n{0} 0.4\nc{at} n{0} 0 0.02\n", at + 1);
    let cards = format!("ra n0 0 5\nrb n20 0 5\n{}", (0..20).map(section).collect::<String>());
    let mut reducer = reducer(&cards, &["n0", "n7", "n20"], &[]);
    for (method, order) in METHODS.into_iter().flat_map(|method| (6..30).map(move |order| (method, order))) {
        let ohms = at_order(&mut reducer, method, order).response(0.0)[(0, 0)];
        assert!((ohms - 3.75).norm() < 1e-6, "{method:?} of order {order} has {ohms}");
    }
}
