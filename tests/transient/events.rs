//! Switches, formulas and jumps against closed forms.

use super::{run, wave, worst_error};

/// The integral of a formula from 0 to 10 ms, in millivolt seconds, with a ramp of 1 V a millisecond as `v(x)`.
fn integral(formula: &str, tran: &str) -> f64 {
    let results = run(&format!("Vx x 0 PWL(0 0 10m 10)\nB1 0 y I={formula}\nC1 y 0 1m\nR1 y 0 1e12\n{tran} uic\n"));
    assert!(results.warnings.iter().all(|warning| warning.text.contains("only")), "{formula}: {:?}", results.warnings);
    wave(&results, "v(y)").last().unwrap().1
}

#[test]
fn every_kind_of_discontinuity_is_located_whatever_the_step() {
    let cases = [
        ("v(x)>3.001 & v(x)<3.004", 0.003),
        ("time>=1.2345m && time<=1.234501m", 1e-6),
        ("u(0.002-abs(v(x)-7.77))", 0.004),
        ("if((v(x)-4.321)**2<1e-4,1,0)", 0.02),
        ("sgn(v(x)-5.001)", -0.002),
        ("floor(v(x)*3.3)", 160.0),
        ("ceil(v(x)*3.3)", 170.0),
        ("round(v(x)*0.77)", (28.0 + 8.0 * 0.2) / 0.77),
        ("v(x)%0.3<0.01", 0.34),
        ("max(0,1-100*abs(v(x)-2.345))", 0.01),
        ("limit(1e4*(0.003-abs(v(x)-5.37)),0,1)", 0.0059),
        ("table(v(x),6.001,0,6.002,1,6.004,0)", 0.0015),
        ("exp(-((time-3.217m)/1u)**2)", 1.772_453_85e-3),
        ("tanh((v(x)-4.2)*1e4)-tanh((v(x)-4.203)*1e4)", 0.006),
        ("sin(2*pi*5k*time)**2", 5.0),
    ];
    for (formula, exact) in cases {
        for tran in [".tran 1m 10m", ".tran 10m"] {
            let got = integral(formula, tran);
            assert!((got / exact - 1.0).abs() < 5e-3, "{formula} under {tran}: {got}, not {exact}");
        }
    }
}

#[test]
fn a_control_that_rests_on_its_threshold_does_not_chatter() {
    let source = "V1 s 0 PULSE(0 3.3 1u 0.7u 0.9u 2u 10u)\nR1 s a 470\nR2 a 0 330\n";
    let loads = "B1 b 0 V=v(a)>0\nR3 b c 1k\nS1 c 0 a 0 s\n.model s SW(ron=1k)\n";
    let results = run(&format!("{source}{loads}.tran 0.1u 50u\n"));
    let points = wave(&results, "v(b)");
    assert_eq!(points.windows(2).filter(|pair| (pair[1].1 - pair[0].1).abs() > 0.5).count(), 10);
    assert!(results.warnings.is_empty());
}

/// `o = 5 tanh(20 (o / 2 - x))` folds where its slope is 1: at `o = 5 sqrt(0.98)`, `x = o / 2 - atanh(o / 5) / 20`.
#[test]
fn a_smooth_schmitt_trigger_jumps_at_its_folds_and_nowhere_else() {
    let fold = 2.5 * 0.98f64.sqrt() - 0.98f64.sqrt().atanh() / 20.0;
    let results = run("V1 x 0 SIN(0 4 1k 0 0 -90)\nB1 o 0 V=5*tanh(20*(v(o)/2-v(x)))\n.tran 100u 5m\n");
    let (input, output) = (wave(&results, "v(x)"), wave(&results, "v(o)"));
    let jumps: Vec<usize> = (1..output.len()).filter(|&k| output[k].1 * output[k - 1].1 < 0.0).collect();
    assert_eq!(jumps.len(), 10);
    assert!(jumps.iter().all(|&k| (input[k].1 + fold.copysign(output[k].1)).abs() < 0.01));
    assert!(output.iter().all(|(_, volts)| volts.abs() > 4.9));
}

/// The imbalance grows as `exp(t / 1 ns)`, so the latch has decided within a thousandth of the longest step.
#[test]
fn a_latch_falls_to_the_side_of_its_imbalance_however_long_the_step() {
    for (start, end) in [("1m", 1.0), ("-1m", -1.0)] {
        let latch = format!("B1 0 a I=1m*tanh(10*v(a))\nR1 a 0 1k\nC1 a 0 9p IC={start}\n");
        let points = wave(&run(&format!("{latch}.tran 100u 10m uic\n")), "v(a)");
        let late: Vec<_> = points.into_iter().filter(|(time, _)| *time > 100e-9).collect();
        assert!(worst_error(&late, |_| end) < 1e-3);
    }
}

#[test]
fn an_ideal_amplifier_with_swapped_inputs_keeps_its_one_solution() {
    let amplifier = "V1 in 0 SIN(0 1 1k)\nR1 in p 1k\nR2 p o 2k\nE1 o 0 p 0 1e6\nD1 o k d\nR3 k 0 1k\n.model d D\n";
    let points = wave(&run(&format!("{amplifier}.tran 10u 2m\n")), "v(o)");
    assert!(worst_error(&points, |time| -2.0 * (std::f64::consts::TAU * 1e3 * time).sin()) < 1e-4);
}

/// The second gate sees the first through 1 ns, and so gives a pulse `ln 2` ns wide at each rising edge.
#[test]
fn a_nanosecond_of_delay_between_gates_counts_under_a_millisecond_step() {
    let gates = "B1 a 0 V=time>3.3m\nR1 a b 1k\nC1 b 0 1p\nB2 0 y I=v(a)>0.5 & v(b)<0.5\nC2 y 0 1n\nR2 y 0 1e15\n";
    let points = wave(&run(&format!("{gates}.tran 1m 50m uic\n")), "v(y)");
    assert!((points.last().unwrap().1 - 2f64.ln()).abs() < 0.02, "{:?}", points.last());
}

#[test]
fn chatter_gets_a_warning_that_names_its_element() {
    let results = run("Bheat 0 a I=v(a)<1?2m:0\nR1 a 0 1k\nC1 a 0 1u\n.tran 20u 1m uic\n");
    assert!(results.warnings[0].text.contains("`bheat` chatters from 693 us"), "{:?}", results.warnings);
    assert!(worst_error(&wave(&results, "v(a)"), |time| f64::min(2.0 * (1.0 - (-time / 1e-3).exp()), 1.0)) < 5e-3);
}

/// Each trips where its input passes half its output. Their two instabilities leave the determinant's sign alone.
#[test]
fn two_equal_schmitt_triggers_jump_together() {
    for law in ["limit(1e4*(v(p)-v(i)),-5,5)", "5*tanh(2e3*(v(p)-v(i)))"] {
        let trigger = format!(".subckt trigger i o\nE1 o 0 VALUE={{{law}}}\nR1 o p 1k\nR2 p 0 1k\n.ends\n");
        let results =
            run(&format!("{trigger}V1 x 0 SIN(0 4 1k 0 0 -90)\nX1 x a trigger\nX2 x b trigger\n.tran 100u 2m\n"));
        let input = wave(&results, "v(x)");
        for output in ["v(a)", "v(b)"].map(|name| wave(&results, name)) {
            let jumps: Vec<usize> = (1..output.len()).filter(|&k| output[k].1 * output[k - 1].1 < 0.0).collect();
            assert_eq!(jumps.len(), 4, "{law}");
            assert!(jumps.iter().all(|&k| (input[k].1.abs() - 2.5).abs() < 0.01), "{law}");
            assert!(output.iter().all(|(_, volts)| volts.abs() > 4.9), "{law}");
        }
        assert!(results.warnings.is_empty(), "{:?}", results.warnings);
    }
}

#[test]
fn a_limit_holds_when_its_input_jumps() {
    let results = run("V1 x 0 PWL(0 0 1m 0 1m 3 2m 3 2m -3)\nB1 o 0 V=limit(1e3*v(x),-1,1)\nR1 o 0 1\n.tran 3m\n");
    let points = wave(&results, "v(o)");
    assert!(points.iter().all(|(_, volts)| volts.abs() < 1.001) && points.last().unwrap().1 == -1.0);
}

#[test]
fn a_window_of_nanoseconds_is_found_late_in_a_run_of_seconds() {
    let points = wave(&run("B1 a 0 V=time>9 && time<9+5n\nR1 a b 5\nC1 b 0 1n\n.tran 10\n"), "v(b)");
    let peak = points.iter().map(|point| point.1).fold(0.0, f64::max);
    assert!((peak - (1.0 - f64::exp(-1.0))).abs() < 0.01, "{peak}");
}

/// The source sees the two capacitors in series or the first alone, so its current is at most `C w V`. The
/// trapezoidal rule alone overshoots that by half. Error control is on charges, so a few per cent may remain.
#[test]
fn the_current_of_a_diode_that_turns_on_into_a_capacitor_hardly_overshoots() {
    let doubler = "V1 a 0 SIN(0 100 50)\nC1 a b 10u\nD1 0 b d\nD2 b o d\nC2 o 0 10u\nR1 o 0 1meg\n.model d D\n";
    for stop in [0.05, 0.13, 0.3] {
        let points = wave(&run(&format!("{doubler}.tran 1m {stop}\n")), "i(v1)");
        let peak = points.iter().map(|point| point.1.abs()).fold(0.0, f64::max);
        assert!((0.29..1.1 * 0.314_16).contains(&peak), "{stop}: {peak}");
    }
}
