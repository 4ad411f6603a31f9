//! Time integration against closed forms, through the library.

mod events;
mod generated;
mod small_errors;

use std::f64::consts::TAU;

use cirtui::{Results, Simulator};

fn run(cards: &str) -> Results {
    Simulator::from_text(&format!("test\n{cards}")).unwrap().run().unwrap()
}

/// `(time, value)` for each point.
fn wave(results: &Results, name: &str) -> Vec<(f64, f64)> {
    let plot = &results.plots[0];
    plot.real("time").unwrap().iter().copied().zip(plot.real(name).unwrap().iter().copied()).collect()
}

fn worst_error(points: &[(f64, f64)], exact: impl Fn(f64) -> f64) -> f64 {
    assert!(points.len() > 5);
    points.iter().map(|&(time, value)| (value - exact(time)).abs()).fold(0.0, f64::max)
}

const DISCHARGE: &str = "R1 a 0 1k\nC1 a 0 1u IC=1\n";

#[test]
fn each_method_has_its_order() {
    for (method, order) in [("be", 1.0), ("fe", 1.0), ("trap", 2.0), ("gear", 2.0)] {
        let [coarse, fine] = ["40u", "20u"].map(|step| {
            let results = run(&format!("{DISCHARGE}.options method={method} fixedstep\n.tran {step} 2m uic\n"));
            worst_error(&wave(&results, "v(a)"), |time| (-time / 1e-3).exp())
        });
        assert!(((coarse / fine).log2() - order).abs() < 0.1, "{method}: {coarse} then {fine}");
    }
}

#[test]
fn forward_euler_follows_its_recurrence_and_its_limit_is_pointed_out() {
    for (step, is_stable) in [(1.5e-3, true), (2.5e-3, false)] {
        let results = run(&format!("{DISCHARGE}.options method=fe\n.tran {step} {} uic\n", 8.0 * step));
        for (k, (_, volts)) in wave(&results, "v(a)").into_iter().enumerate() {
            assert!((volts / f64::powi(1.0 - step / 1e-3, k as i32) - 1.0).abs() < 1e-4, "step {k}: {volts}");
        }
        assert_eq!(results.warnings.iter().any(|warning| warning.text.contains("limit of 2.00 ms")), !is_stable);
        assert_eq!(results.warnings.is_empty(), is_stable);
    }
    let tank = run("L1 a 0 1m\nC1 a 0 1u IC=1\n.options method=fe\n.tran 1u 100u uic\n");
    assert!(tank.warnings[0].text.contains("lossless"));
}

#[test]
fn the_local_error_finds_a_time_constant_far_below_the_step() {
    for method in ["trap", "gear", "be"] {
        let results = run(&format!("{DISCHARGE}.options method={method} reltol=1e-4\n.tran 1 10 uic\n"));
        let points = wave(&results, "v(a)");
        assert!(worst_error(&points, |time| (-time / 1e-3).exp()) < 1e-2 && points.len() < 600, "{method}");
    }
}

#[test]
fn a_capacitor_across_a_source_does_not_ring_after_its_corners() {
    let results = run("V1 a 0 PWL(0 0 1m 0 2m 1 5m 1)\nC1 a 0 1u\n.tran 50u 5m\n");
    let exact = |time: f64| if time > 1.000_000_1e-3 && time < 2.000_000_1e-3 { -1e-3 } else { 0.0 };
    assert!(worst_error(&wave(&results, "i(v1)"), exact) < 1e-9);
}

#[test]
fn a_tank_keeps_its_energy_beside_a_clock() {
    let results = run("C1 a 0 1u IC=1\nL1 a 0 1m\nV1 b 0 PULSE(0 1 0 1u 1u 99u 200u)\nR1 b 0 1k\n.tran 4u 10m uic\n");
    let (volts, amperes) = (wave(&results, "v(a)"), wave(&results, "i(l1)"));
    let energy = volts.last().unwrap().1.powi(2) + 1e3 * amperes.last().unwrap().1.powi(2);
    assert!((energy - 1.0).abs() < 1e-2, "{energy}");
}

#[test]
fn nearly_equal_corners_leave_no_sliver() {
    let sources = "V1 a 0 PULSE(0 1 1u 1u 1u 3u 10u)\nV2 b 0 PULSE(0 1 1.0000001u 1u 1u 3u 10u)\n";
    let points = wave(&run(&format!("{sources}R1 a c 1k\nR2 b c 1k\nC1 c 0 1n\n.tran 100n 50u\n")), "v(c)");
    assert!(points.windows(2).all(|pair| pair[1].0 - pair[0].0 > 1e-10));
}

#[test]
fn no_step_is_longer_than_the_card_allows_and_output_begins_at_its_start() {
    let points = wave(&run("V1 a 0 1\nR1 a b 1k\nC1 b 0 1u\n.tran 1m 10m 3.3m 70u\n"), "v(b)");
    assert!(points.windows(2).all(|pair| pair[1].0 - pair[0].0 <= 70.001e-6));
    assert_eq!((points[0].0, points.last().unwrap().0), (3.3e-3, 10e-3));
}

#[test]
fn a_fast_sine_is_not_aliased_by_a_long_step() {
    let points = wave(&run("V1 a 0 SIN(0 1 1k)\nR1 a 0 1k\n.tran 1m 50m\n"), "v(a)");
    assert!(worst_error(&points, |time| (TAU * 1e3 * time).sin()) < 1e-9);
    assert!(points.iter().any(|&(time, volts)| time > 45e-3 && volts > 0.97));
}

#[test]
fn initial_conditions_hold_with_and_without_uic() {
    for tran in [".tran 10u 3m", ".tran 10u 3m uic"] {
        let results = run(&format!("V1 a 0 5\nR1 a b 1k\nC1 b 0 1u\n.ic v(b)=2\n{tran}\n"));
        assert!(worst_error(&wave(&results, "v(b)"), |time| 5.0 - 3.0 * (-time / 1e-3).exp()) < 1e-4, "{tran}");
    }
    let shared = run("C1 a 0 1u IC=4\nC2 a 0 3u IC=0\nR1 a 0 1k\n.tran 20u 4m uic\n");
    assert!(worst_error(&wave(&shared, "v(a)"), |time| (-time / 4e-3).exp()) < 1e-4);
}

#[test]
fn a_matched_line_delays_a_ramp_and_keeps_its_corners() {
    let results = run("V1 a 0 PWL(0 0 1n 0 2n 2)\nR1 a b 50\nT1 b 0 c 0 Z0=50 TD=3.37n\nR2 c 0 50\n.tran 0.5n 20n\n");
    let points = wave(&results, "v(c)");
    assert!(worst_error(&points, |time| ((time - 4.37e-9) / 1e-9).clamp(0.0, 1.0)) < 1e-6);
    assert!([4.37e-9, 5.37e-9].iter().all(|corner| points.iter().any(|(time, _)| (time - corner).abs() < 1e-15)));
}

#[test]
fn a_relaxation_oscillator_has_the_period_of_its_thresholds() {
    let model = ".model trip SW(VT=5 VH=2 RON=1 ROFF=1e12)\n";
    let results = run(&format!("V1 s 0 10\nR1 s a 10k\nC1 a 0 100n\nS1 a 0 a 0 trip\n{model}.tran 20u 10m uic\n"));
    let points = wave(&results, "v(a)");
    let is_peak = |three: &&[(f64, f64)]| three[1].1 > 6.9 && three[1].1 > three[0].1 && three[1].1 > three[2].1;
    let peaks: Vec<f64> = points.windows(3).filter(is_peak).map(|three| three[1].0).collect();
    let period = (peaks[peaks.len() - 1] - peaks[0]) / (peaks.len() - 1) as f64;
    assert!((period / (1e-3 * f64::ln(7.0 / 3.0)) - 1.0).abs() < 5e-3, "{period}");
}

#[test]
fn startup_raises_the_supplies_over_twenty_microseconds() {
    let results = run("V1 a 0 5\nR1 a 0 1k\n.tran 0 100u startup\n");
    assert!(worst_error(&wave(&results, "v(a)"), |time| 5.0 * (time / 20e-6).min(1.0)) < 1e-9);
}

/// `C dv/dt = -Is exp(v/vt)` gives `exp(-v/vt) = exp(-v0/vt) + Is t / (C vt)`.
#[test]
fn a_capacitor_discharges_through_a_bypassed_diode_as_the_closed_form_says() {
    let circuit = "C1 a 0 1u IC=0.7\nD1 a 0 d\n.model d D(IS=1e-14)\n.options temp=16.96295 tnom=16.96295\n";
    let exact = |time: f64| -0.025 * f64::ln((-0.7f64 / 0.025).exp() + 1e-14 * time / (1e-6 * 0.025));
    for bypass in [0, 1] {
        let results = run(&format!("{circuit}.options bypass={bypass}\n.tran 0.2u 200u uic\n"));
        assert!(worst_error(&wave(&results, "v(a)"), exact) < 3e-5, "bypass={bypass}");
    }
}

#[test]
fn stepped_runs_arrive_in_order_and_each_is_right() {
    let results = run(".param r=1\nR1 a 0 {r}\nC1 a 0 1u IC=1\n.step param r 1k 8k 1k\n.tran 1u 5m uic\n");
    assert_eq!(results.plots.len(), 8);
    for (plot, kilohms) in results.plots.iter().zip(1..) {
        assert_eq!(plot.step(), [("r".to_owned(), 1e3 * f64::from(kilohms))]);
        assert!((plot.real("v(a)").unwrap().last().unwrap() - f64::exp(-5.0 / f64::from(kilohms))).abs() < 1e-6);
    }
}

#[test]
fn a_line_and_a_gate_start_from_their_own_initial_conditions() {
    let line = run("R1 a 0 20\nT1 a 0 b 0 Z0=50 TD=2n IC=1,0,1,0\nR2 b 0 100\n.tran .01n 10n uic\n");
    assert!((wave(&line, "v(a)")[0].1 - 20.0 / 70.0).abs() < 1e-9);
    assert!((wave(&line, "v(b)")[0].1 - 100.0 / 150.0).abs() < 1e-9);
    let transistor = "M1 o g 0 0 n L=10u W=100u IC=2,3,0\n.model n NMOS VTO=1 TOX=30n CBD=1p\n";
    let gate = run(&format!("VD d 0 5\nR1 d o 100k\nR2 g 0 100k\n{transistor}.tran .2n 4n uic\n"));
    assert!((wave(&gate, "v(g)")[0].1 - 3.0).abs() < 1e-3);
}

#[test]
fn a_freewheeling_switch_closes_in_the_same_instant_that_the_main_one_opens() {
    let models = ".model main SW(VT=0.5 RON=1u ROFF=1G)\n.model ideal SW(VT=0 RON=1u ROFF=1G)\n";
    let switches = "S1 a b on 0 main\nS2 0 b 0 b ideal\nVC on 0 PULSE(1 0 1m 1u 1u 1 2)\n";
    let results = run(&format!("V1 a 0 10\nL1 b c 10m\nR1 c 0 10\n{switches}{models}.tran 10u 3m\n"));
    assert!(worst_error(&wave(&results, "i(l1)"), |time| f64::exp(-(time - 1.0005e-3).max(0.0) / 1e-3)) < 1e-4);
}

#[test]
fn a_switch_with_no_hysteresis_slides_along_its_threshold() {
    let shunt = "S1 a 0 a 0 trip\n.model trip SW(VT=5 RON=300 ROFF=1e12)\n";
    let points = wave(&run(&format!("V1 s 0 10\nR1 s a 1k\nC1 a 0 1u\n{shunt}.tran 20u 5m uic\n")), "v(a)");
    assert!(worst_error(&points, |time| f64::min(10.0 * (1.0 - (-time / 1e-3).exp()), 5.0)) < 0.01);
    assert!(points.len() < 30_000);
}

#[test]
fn a_run_that_could_never_end_says_why() {
    let deck = "tank\nI1 0 a PULSE(0 1 1u 10p 10p 1 2)\nC1 a 0 50p\nL1 a 0 50p\n.tran 1m 1\n";
    let error = Simulator::from_text(deck).unwrap().run().unwrap_err().to_string();
    assert!(error.contains("no headway") && (error.contains("v(a)") || error.contains("i(l1)")), "{error}");
}
