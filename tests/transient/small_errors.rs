//! Errors that are small in each step, or small beside the bias, and still spoil what a person looks at.

use std::f64::consts::TAU;

use super::{run, wave, worst_error};

#[test]
fn a_lossless_tank_keeps_its_phase_for_a_hundred_periods_with_no_step_given() {
    let points = wave(&run("L1 a 0 1m\nC1 a 0 1n IC=1\n.tran 628u uic\n"), "v(a)");
    assert!(worst_error(&points, |time| (1e6 * time).cos()) < 0.05);
}

#[test]
fn a_millivolt_step_on_a_hundred_volts_rings_as_the_closed_form_says() {
    let results = run("V1 a 0 PWL(0 100 1m 100 1.000001m 100.001)\nR1 a b 400\nL1 b c 10m\nC1 c 0 10n\n.tran 1m 50m\n");
    let (decay, omega) = (2e4, f64::sqrt(1e10 - 4e8));
    let step = |t: f64| 1.0 - (-decay * t).exp() * ((omega * t).cos() + decay / omega * (omega * t).sin());
    assert!(worst_error(&wave(&results, "v(c)"), |time| 100.0 + 1e-3 * step((time - 1e-3).max(0.0))) < 5e-5);
}

/// The square law gives the error term `-(a sin)²`. Bypass must see it although the supply has risen by volts.
#[test]
fn a_small_signal_keeps_its_distortion_after_a_large_start() {
    let stage =
        "Vd d 0 5\nVb b 0 PWL(0 0 0.1m 2)\nVi g b SIN(0 3m 1k)\nM1 o g 0 0 m\nRd d o 2k\n.model m NMOS(vto=1 kp=1m)\n";
    let points = wave(&run(&format!("{stage}.tran 2u 4m 2m\n")), "v(o)");
    assert!(worst_error(&points, |time| 5.0 - (1.0 + 3e-3 * (TAU * 1e3 * time).sin()).powi(2)) < 2e-7);
}

/// A ramp 300.5 periods long leaves a ring of 2 / (300.5 x 2 pi) of its height: a third of `reltol` at this setting.
#[test]
fn ringing_below_the_tolerances_is_not_followed() {
    let ramp = 300.5 * TAU * 1e-9;
    let points = wave(
        &run(&format!("V1 a 0 PWL(0 0 {ramp} 10)\nL1 a b 1n\nC1 b 0 1n\n.options reltol=3e-3\n.tran 10u 1m\n")),
        "v(b)",
    );
    assert!(worst_error(&points, |time| 10.0 * (time / ramp).min(1.0)) < 0.03);
    assert!(points.len() < 20_000, "{}", points.len());
}

#[test]
fn rounding_in_a_row_of_thousands_of_terms_is_not_taken_for_error() {
    let branches: String = (0..4000).map(|k| format!("R{k} hub n{k} 1k\nC{k} n{k} 0 1p\n")).collect();
    let results =
        run(&format!("V1 s 0 PULSE(0 1 0 1u 1u 10u 20u)\nRs s hub 1\n{branches}.save v(hub)\n.tran 1u 10u\n"));
    let points = wave(&results, "v(hub)");
    assert!((points.last().unwrap().1 - 1.0).abs() < 1e-6 && points.len() < 200);
}

#[test]
fn a_default_edge_is_the_step_unless_the_pulse_has_no_room_for_it() {
    for (tran, edge) in [(".tran 1u 100u", 1e-6), (".tran 4u 100u", 5e-8), (".tran 100u", 5e-8)] {
        let points = wave(&run(&format!("V1 a 0 PULSE(0 1 0 0 0 5u 10u)\nR1 a 0 1\n{tran}\n")), "v(a)");
        let risen = points.iter().find(|(_, volts)| *volts > 1.0 - 1e-9).unwrap().0;
        assert!((risen / edge - 1.0).abs() < 1e-6, "{tran}: {risen}");
    }
}

/// `E`, `R2`, `C2` and `R3` give `1 - s 40 ns`, and a pole at +2.5e13 rad/s that must not be followed.
#[test]
fn the_unstable_pole_of_a_macromodel_s_negative_capacitor_is_left_alone() {
    let zero = "E1 e 0 b 0 1e6\nR2 e o 1\nC2 e o -40n\nR3 o 0 1u\n";
    let results = run(&format!("V1 a 0 PWL(0 0 1n 0 1.01n 1)\nR1 a b 1k\nC1 b 0 10p\n{zero}.tran 50p 40n\n"));
    let late: Vec<_> = wave(&results, "v(o)").into_iter().filter(|(time, _)| *time > 1.1e-9).collect();
    assert!(worst_error(&late, |time| 1.0 - 5.0 * (-(time - 1.005e-9) / 10e-9).exp()) < 0.01);
}

/// Each pulse of half a period adds `2 I sqrt(L/C)` to the amplitude, in phase with those before it.
#[test]
fn a_tank_that_is_struck_every_twenty_periods_adds_the_strokes_up() {
    let tank = format!("L1 a 0 {0}\nC1 a 0 {0}\n", 1e-6 / TAU);
    let points = wave(&run(&format!("I1 0 a PULSE(0 1 0 1n 1n 499n 20u)\n{tank}.tran 300u\n")), "v(a)");
    let peak = points.iter().map(|point| point.1).fold(0.0, f64::max);
    assert!((peak / 30.0 - 1.0).abs() < 0.01, "{peak}");
}

/// Van der Pol's amplitude is `sqrt(4 g / 3 b)`.
#[test]
fn an_oscillator_starts_from_a_seed_far_below_the_tolerances() {
    let oscillator = "B1 a 0 I=-0.3m*v(a)+0.1m*v(a)*v(a)*v(a)\nL1 a 0 25u\nC1 a 0 1n IC=1n\n";
    let points = wave(&run(&format!("{oscillator}.options method=gear\n.tran 4u 200u uic\n")), "v(a)");
    let peak = points.iter().map(|point| point.1).fold(0.0, f64::max);
    assert!((peak - 2.0).abs() < 0.02, "{peak}");
}

#[test]
fn backward_euler_says_that_it_damps_a_resonance() {
    let results = run("I1 0 a SIN(0 1 159.155)\nL1 a 0 1m\nC1 a 0 1m\nR1 a 0 100\n.options method=be\n.tran 0.2\n");
    assert!(results.warnings[0].text.contains("resonance at 159.2 Hz"), "{:?}", results.warnings);
}
