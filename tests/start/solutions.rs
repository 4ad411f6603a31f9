//! The search for all operating points, and their stability.

use cirtui::Simulator;

use crate::common::{Folder, assert_near};
use crate::{CUBIC, run, vector};

/// The voltage of a node and the stability, for each point by rising voltage.
fn search(deck: &str, name: &str) -> Vec<(f64, bool)> {
    let json = Folder::with_deck(deck).run("newton deck.cir --all --format json").expect_code(0).json();
    let point = |it: &serde_json::Value| (it["values"][name].as_f64().unwrap(), it["stable"] == true);
    let mut points: Vec<_> = json["solutions"].as_array().unwrap().iter().map(point).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points
}

#[track_caller]
fn assert_points(found: &[(f64, bool)], expected: &[(f64, bool)], tolerance: f64) {
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (got, want) in found.iter().zip(expected) {
        assert_near(got.0, want.0, tolerance);
        assert_eq!(got.1, want.1, "{found:?}");
    }
}

#[test]
fn the_roots_of_polynomials_alternate_in_stability() {
    let root = |degrees: f64| 2.0 * degrees.to_radians().cos();
    let expected = [(root(140.0), true), (root(260.0), false), (root(20.0), true)];
    assert_points(&search(&format!("t\n{CUBIC}"), "v(x)"), &expected, 1e-6);
    let quintic = "t\nB1 x 0 I=(v(x)+7)*(v(x)-0.1)*(v(x)-0.3)*(v(x)-2)*(v(x)-30)\n";
    assert_points(
        &search(quintic, "v(x)"),
        &[(-7.0, true), (0.1, false), (0.3, true), (2.0, false), (30.0, true)],
        1e-6,
    );
}

/// Where both are balanced two modes grow, which leaves the determinant's sign alone.
#[test]
fn two_bistable_nodes_have_nine_points_of_which_four_are_stable() {
    let cell = |node| format!("B{node} {node} 0 I=v({node})*v({node})*v({node})-v({node})\n");
    let found = search(&format!("t\n{}{}Bs s 0 V=3*v(x)+v(y)\n", cell("x"), cell("y")), "v(s)");
    let expected: Vec<_> = (-4..=4).map(|sum: i32| (f64::from(sum), sum != 0 && sum % 2 == 0)).collect();
    assert_points(&found, &expected, 1e-6);
}

/// With a ratio of 4, `I = 1 / (2 KP R^2)` = 20 uA, and `v(ref) = VTO + sqrt(2 I / KP)`.
#[test]
fn a_reference_has_a_dead_state_until_it_gets_a_start_up_resistor() {
    let deck = include_str!("../../netlists/dead_reference.cir");
    assert_points(&search(deck, "v(ref)"), &[(0.0, true), (1.0, false), (1.2, true)], 0.02);
    assert_points(&search(&deck.replace("*RSTART", "RSTART"), "v(ref)"), &[(1.2, true)], 0.02);
}

#[test]
fn a_picked_point_is_where_the_analyses_start() {
    let folder = Folder::with_deck(format!("t\n{CUBIC}"));
    assert!(folder.run("newton deck.cir --all").expect_code(0).stdout.contains("cannot prove"));
    for (number, degrees) in [(1, 140f64), (2, 260.0), (3, 20.0)] {
        let cards = folder.run(&format!("newton deck.cir --all --pick {number}")).expect_code(0).stdout;
        assert_near(vector(&run(&format!("{CUBIC}{cards}.op\n")), "v(x)")[0], 2.0 * degrees.to_radians().cos(), 1e-6);
    }
    folder.run("newton deck.cir --all --pick 4").expect_code(1).expect_words(&["3 operating points"]);
    let hopeless = Folder::with_deck(include_str!("../cases/convergence/no_solution.cir"));
    assert!(hopeless.run("newton deck.cir --all").expect_code(1).stdout.contains("no operating point"));
}

fn is_unstable(cards: &str) -> bool {
    let mut newton = Simulator::from_text(&format!("t\n{cards}")).unwrap().newton();
    while newton.step().is_none() {}
    newton.is_unstable()
}

/// Three equal lags in a loop oscillate above a gain of 8, at any time scale and beside any number of other modes.
#[test]
fn a_loop_of_three_lags_is_unstable_above_a_gain_of_eight() {
    let ladder: String =
        (0..40).map(|n| format!("Rl{n} l{n} l{} 1k\nCl{n} l{} 0 {:e}\n", n + 1, n + 1, 0.5f64.powi(n + 10))).collect();
    for farads in ["1", "1u", "1f"] {
        let lag = |n: usize, gain: f64| {
            format!("G{n} n{n} 0 n{} 0 {gain}m\nR{n} n{n} 0 1k\nC{n} n{n} 0 {farads}\n", (n + 1) % 3)
        };
        let ring = |gain| format!("{}{}{}El l0 0 n0 0 1\n{ladder}", lag(0, gain), lag(1, 1.0), lag(2, 1.0));
        assert!(is_unstable(&ring(8.1)) && !is_unstable(&ring(7.9)), "{farads}");
    }
}

#[test]
fn a_lossless_tank_and_an_amplifier_with_no_capacitance_are_not_unstable() {
    assert!(!is_unstable("L1 a 0 1m\nC1 a 0 1u\nL2 a b 1n\nC2 b 0 1p\nB1 c 0 V=tanh(v(a))\n"));
    let stage = |n: usize| format!("B{n} n{n} 0 I=10m*tanh(v(n{}))\nR{n} n{n} 0 1k\n", (n + 1) % 3);
    assert!(!is_unstable(&(0..3).map(stage).collect::<String>()));
}

#[test]
fn a_mode_is_found_and_named_whatever_its_rate() {
    for farads in ["1", "1u", "1p", "0"] {
        let results = run(&format!("B1 x 0 I=v(x)*v(x)*v(x)-v(x)\nC1 x 0 {farads}\n.op\n"));
        crate::assert_warns(&results, "would send v(x) away");
    }
}

/// The same pole at +1000/s, from a negative resistor and from a negative capacitor.
#[test]
fn the_pole_of_a_negative_capacitor_does_not_count() {
    assert!(is_unstable("R1 a 0 -1k\nC1 a 0 1u\n") && !is_unstable("R1 a 0 1k\nC1 a 0 -1u\n"));
}

/// The pole is at `1 mS / C`.
#[test]
fn a_linear_circuit_is_unstable_however_slowly_it_runs_away() {
    for farads in ["100", "1000", "1e6"] {
        let cards = |gain| format!("V1 a 0 1\nR1 a x 1k\nG1 0 x x 0 {gain}\nC1 x 0 {farads}\n");
        assert!(is_unstable(&cards("2m")) && !is_unstable(&cards("0.5m")), "{farads}");
    }
}

#[test]
fn points_that_differ_only_in_a_current_are_found() {
    for amperes in [1.0, 1e-3] {
        let deck = format!("t\nV1 in 0 0\nL1 in a 1m\nVs a b 0\nB1 b 0 V=i(Vs)*(i(Vs)*i(Vs)/{amperes}/{amperes}-1)\n");
        assert_points(&search(&deck, "i(vs)"), &[(-amperes, true), (0.0, false), (amperes, true)], 1e-6);
    }
}
