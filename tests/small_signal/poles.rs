use std::f64::consts::PI;

use num_complex::Complex64;

use super::assert_close;
use super::common::{Run, simulate};

fn roots(run: &Run, kind: &str) -> Vec<Complex64> {
    run.plot("pz").vectors.iter().filter(|(name, _)| name.starts_with(kind)).map(|(_, values)| values[0]).collect()
}

#[test]
fn a_long_ladder_in_picofarads_has_its_poles_and_no_zeros() {
    let stages: String = (1..=40).map(|k| format!("R{k} {k} {0} 1k\nC{k} {0} 0 1p\n", k + 1)).collect();
    let run = simulate(format!("t\nV1 1 0 AC 1\n{stages}.pz 1 0 41 0 vol pz"));
    assert_eq!((roots(&run, "pole").len(), roots(&run, "zero").len()), (40, 0));
    for (pole, k) in roots(&run, "pole").into_iter().zip(0..) {
        assert_close(pole, -4e9 * (f64::from(2 * k + 1) * PI / 162.0).sin().powi(2), 1e-9);
    }
}

#[test]
fn loops_of_capacitors_and_cuts_of_inductors_add_no_roots() {
    let run = simulate(
        "t\nC0 in 0 3.3n\nC1 in out 0.1n\nC2 out 0 0.7n\nL1 out a 3m\nL2 a b 7m\nR1 b 0 1\n.pz in 0 out 0 vol pz",
    );
    let poles = roots(&run, "pole");
    assert_eq!((poles.len(), roots(&run, "zero")[0]), (2, Complex64::ZERO));
    assert_close(poles[0], Complex64::new(-50.0, (1.0 / (10e-3 * 0.8e-9) - 2500f64).sqrt()), 1e-12);
    assert_close(roots(&run, "zero")[1], -100.0, 1e-12);
}

#[test]
fn a_femtofarad_beside_a_millifarad_keeps_its_pole() {
    let run = simulate("t\nR1 in a 1k\nC1 a 0 1m\nR2 a out 1\nC2 out 0 1f\n.pz in 0 out 0 vol pol");
    assert_close(roots(&run, "pole")[0], -1.0, 1e-6);
    assert_close(roots(&run, "pole")[1], -1e15, 1e-6);
}

#[test]
fn a_current_input_replaces_the_source_and_a_lossless_tank_is_not_unstable() {
    let run = simulate("t\nV1 a 0 AC 1\nL1 a b 1u\nC1 b 0 2p\nC2 a 0 2p\n.pz a 0 b 0 cur pol");
    assert_close(roots(&run, "pole")[1], Complex64::new(0.0, 1e9), 1e-12);
    assert!(!run.stderr.contains("unstable"), "{}", run.stderr);
}

#[test]
fn what_cannot_be_done_is_refused() {
    let chain: String = (1..=700).map(|k| format!("R{k} {k} {} 1\n", k - 1)).collect();
    simulate(format!("t\n{chain}.pz 1 0 2 0 vol pz")).expect_code(1).expect_words(&["dense", "600", "700"]);
    simulate("t\nR1 a 0 50\nT1 a 0 b 0 z0=50 td=1n\nR2 b 0 9\n.pz a 0 b 0 cur pz")
        .expect_code(1)
        .expect_words(&["line"]);
    simulate("t\nV1 a m 1\nV2 m 0 1\nR1 a 0 1\n.pz a 0 a 0 vol pz").expect_code(1).expect_words(&["singular"]);
}
