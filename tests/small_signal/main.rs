//! The small-signal analyses and `cirtui tune`, through the binary.

#[path = "../common/mod.rs"]
pub mod common;
mod poles;
mod tune;

use std::f64::consts::TAU;

use common::{Folder, Plot, Run, assert_near, simulate};
use num_complex::Complex64;

const BIQUAD: &str = include_str!("../cases/smallsignal/biquad_sensitivity.cir");

#[track_caller]
fn assert_close(got: Complex64, want: impl Into<Complex64>, share: f64) {
    let want = want.into();
    assert!((got - want).norm() <= share * want.norm(), "got {got:e}, wanted {want:e}");
}

fn named<'a>(run: &'a Run, name: &str) -> &'a Plot {
    run.plots.iter().find(|plot| plot.name.eq_ignore_ascii_case(name)).unwrap_or_else(|| panic!("no {name}: {run:?}"))
}

#[test]
fn both_formulations_give_the_same_vectors() {
    let [plain, reduced] =
        ["mna", "two-graph"].map(|it| simulate(BIQUAD.replace(".end", &format!(".options formulation={it}"))));
    for kind in ["ac", "sens"] {
        for ((name, want), (_, got)) in plain.plot(kind).vectors.iter().zip(&reduced.plot(kind).vectors) {
            assert!((got[0] - want[0]).norm() < 1e-12, "{name}: {got:?} against {want:?}");
        }
    }
    assert_close(reduced.plot("sens").vector("omega")[0], Complex64::new(560.0, -1360.0) / 169.0, 1e-8);
    let summary = Folder::with_deck(BIQUAD).run("check deck.cir").expect_code(0).stdout;
    assert!(summary.contains("4 unknowns") && summary.contains("{0 1 3 5}") && summary.contains("{0 2}"), "{summary}");
}

#[test]
fn each_output_and_each_input_has_its_plot() {
    // At 1000 rad/s, v(out) = (v1 + 1k i1) / (1 + j).
    let run = simulate(format!(
        "t\n.param r1=1k\nV1 in 0 AC 2\nI1 0 out AC 1m\nR1 in out {{r1}}\nC1 out 0 1u\n.sens v(out) i(c1) ac lin 1 {0} {0}",
        1e3 / TAU
    ));
    let pole = Complex64::new(1.0, 1.0);
    assert_close(named(&run, "Sensitivity Analysis of v(out)").vector("v(out)")[0], 3.0 / pole, 1e-9);
    assert_close(named(&run, "Sensitivity Analysis of i(c1)/i1").vector("i(c1)")[0], Complex64::I / pole, 1e-9);
    let plot = named(&run, "Sensitivity Analysis of v(out)/v1");
    assert_close(plot.vector("param:r1")[0], -1e-3 * Complex64::I / (pole * pole), 1e-8);
    assert_close(plot.vector("c1_norm")[0], -Complex64::I / pole, 1e-9);
    assert_close(plot.vector("c1_db")[0], -0.1 / 10f64.ln(), 1e-9);
    assert_close(plot.vector("c1_deg")[0], -0.005f64.to_degrees(), 1e-9);
    assert_close(plot.vector("group_delay")[0], 0.5e-3, 1e-9);
}

#[test]
fn a_large_circuit_derives_only_the_vectors_that_it_prints() {
    let chain: String = (0..250).map(|k| format!("R{k} {} {} 1\n", k + 1, (k + 2) % 251)).collect();
    let run = simulate(format!("t\nV1 1 0 AC 1\n{chain}.sens v(2) ac lin 1 1 1\n.print sens r0_norm"));
    assert_close(run.plot("sens").vector("r0_norm")[0], -1.0 / 250.0, 1e-9);
    assert!(run.plot("sens").find("r1_norm").is_none());
}

#[test]
fn transfer_functions_take_currents_at_either_end() {
    let run = simulate("t\nI1 0 a 1m\nR1 a 0 1k\nR2 a b 3k\nVm b 0 0\n.tf i(vm) i1");
    for (name, want) in [("transfer_function", 0.25), ("i1#input_impedance", 750.0), ("vm#output_impedance", 4e3)] {
        assert_near(run.plot("tf").value(name), want, 1e-9 * want);
    }
}

#[test]
fn the_noise_of_an_rc_adds_up_to_kt_over_c() {
    let run = simulate("t\nV1 in 0 AC 1\nR1 in out 9k\nR2 out 0 1k\nC1 out 0 1n\n.noise v(out) v1 dec 50 1m 100G");
    let (totals, want) = (named(&run, "Integrated Noise"), (1.380649e-23 * 300.15 / 1e-9f64).sqrt());
    assert_near(totals.value("onoise_total"), want, 2e-4 * want);
    assert_eq!(totals.vectors[2].0, "onoise_total_r2");
    assert_near(totals.value("onoise_total_r2"), want * 0.9f64.sqrt(), 2e-4 * want);
}

#[test]
fn shot_and_flicker_noise_follow_the_current() {
    let run = simulate("t\nI1 0 a 1m AC 1\nD1 a 0 d\n.model d D kf=1e-14\n.noise v(a) i1 dec 1 100 100");
    let want = (2.0 * 1.602176634e-19 * 1e-3 + 1e-14 * 1e-3 / 100f64).sqrt();
    assert_near(run.plot("noise").value("inoise_spectrum"), want, 1e-4 * want);
}

#[test]
fn a_polynomial_gives_its_textbook_products() {
    let (a, b) = (0.1, Complex64::from_polar(0.2, 30f64.to_radians()));
    let run = simulate(
        "t\nV1 in 0 DISTOF1 0.1 DISTOF2 0.2 30\nB1 out 0 V=v(in)+3*v(in)*v(in)+5*v(in)*v(in)*v(in)\nR1 out 0 1\n\
         .disto lin 1 1k 1k\n.disto lin 1 1k 1k 0.9",
    );
    for (name, want) in [
        ("2nd harmonic", (3.0 * a * a / 2.0).into()),
        ("3rd harmonic", (5.0 * a * a * a / 4.0).into()),
        ("IM: f1+f2", 3.0 * a * b),
        ("IM: f1-f2", 3.0 * a * b.conj()),
        ("IM: 2f1-f2", 5.0 * 0.75 * a * a * b.conj()),
    ] {
        assert_close(named(&run, &format!("DISTORTION - {name}")).vector("v(out)")[0], want, 1e-12);
    }
}

#[test]
fn a_capacitance_and_its_charge_distort_alike() {
    let [capacitance, charge] = ["C={1n*exp(v(a))}", "Q={1n*exp(v(a))}"]
        .map(|law| simulate(format!("t\nV1 in 0 1 DISTOF1 0.1\nR1 in a 1k\nC1 a 0 {law}\n.disto lin 1 50k 50k")));
    for kind in ["hd2", "hd3"] {
        assert!(charge.plot(kind).vector("v(a)")[0].norm() > 1e-7);
        assert_close(capacitance.plot(kind).vector("v(a)")[0], charge.plot(kind).vector("v(a)")[0], 1e-5);
    }
}
