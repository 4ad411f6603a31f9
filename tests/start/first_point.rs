//! Operating points and first points that are hard to reach, not unique, or missing.

use crate::common::assert_near;
use crate::{assert_warns, run, try_run, vector, warnings};

/// `v (V - v) / R = P`. The higher root is the stable one.
#[test]
fn a_constant_power_load_gets_the_higher_of_its_roots() {
    for (volts, ohms, watts) in [(9.0, 2.0, 1.0), (48.0, 0.1, 100.0), (400.0, 1.0, 3e4), (-12.0, 1.0, 20.0f64)] {
        let root = 0.5 * volts * (1.0 + (1.0 - 4.0 * ohms * watts / (volts * volts)).sqrt());
        for load in [format!("B1 b 0 I={watts}/v(b)"), format!("R2 b 0 {{v(b)*v(b)/{watts}}}")] {
            let results = run(&format!("V1 a 0 {volts}\nR1 a b {ohms}\n{load}\n.op\n"));
            assert_near(vector(&results, "v(b)")[0] / root, 1.0, 1e-4);
        }
    }
}

/// `v = 48 - kT/q ln(P / (v Is))`, by substitution.
#[test]
fn a_constant_power_load_starts_behind_a_diode() {
    for watts in [0.01, 10.0, 1000.0] {
        let results = run(&format!("V1 a 0 48\nD1 a b d\n.model d D\nB1 b 0 I={watts}/v(b)\n.op\n"));
        let root = (0..5).fold(48.0, |v: f64, _| 48.0 - 0.025865 * (watts / v / 1e-14).ln());
        assert_near(vector(&results, "v(b)")[0], root, 1e-3);
    }
}

#[test]
fn a_chain_of_divisions_starts_and_a_true_zero_over_zero_stays_zero() {
    let chain =
        "V1 a 0 2\nB1 b 0 V=1/v(a)\nB2 c 0 V=3/v(b)\nB3 0 d I=12m/v(c)\nR1 d 0 1k\nV2 z 0 0\nB4 e 0 V=v(z)/v(z)\n";
    for analysis in [".op", ".tran 1u 10u uic"] {
        let results = run(&format!("{chain}{analysis}\n"));
        assert_near(vector(&results, "v(d)")[0], 2.0, 1e-3);
        assert_eq!(vector(&results, "v(e)")[0], 0.0);
    }
}

#[test]
fn a_pole_at_the_first_point_leaves_no_trace_in_the_later_ones() {
    let results = run("V1 a 0 1\nB1 b 0 V=v(a)/v(z)\nV2 z 0 PWL(0 0 1u 1)\nR1 b 0 1\n.tran 0.1u 1u\n");
    let points = vector(&results, "time").iter().zip(vector(&results, "v(b)")).skip(1);
    points.for_each(|(time, volts)| assert_near(volts * time, 1e-6, 2e-9));
}

/// With no flux in their loop, `L1 i1 = L2 i2`.
#[test]
fn parallel_inductors_share_a_current_as_they_do_after_switching_on() {
    for second in ["L2 a 0 3m", "L2 0 a 3m", "V0 a b 0\nL2 b 0 3m"] {
        let results = run(&format!("I1 0 a 4\nL1 a 0 1m\n{second}\n.op\n"));
        assert_near(vector(&results, "i(l1)")[0], 3.0, 1e-9);
        assert_warns(&results, "no flux");
    }
}

#[test]
fn a_loop_that_conflicts_is_an_error_however_its_voltage_comes_about() {
    let decks = [
        "V1 a 0 1\nL1 a 0 1m\n.tran 1u 10u\n",
        "V1 a 0 0\nL1 a 0 1m\n.dc V1 0 1 0.5\n",
        "V1 c 0 1\nE1 a 0 c 0 2\nL1 a 0 1m\n.op\n",
        "V1 c 0 1\nB1 a 0 V=v(c)*v(c)\nL1 a 0 1m\n.tran 1u 10u\n",
        "V1 a 0 DC 1 SIN(0 1 1k)\nL1 a 0 1m\n.tran 1u 10u\n.op\n",
    ];
    for deck in decks {
        let error = try_run(deck).unwrap_err();
        assert!(error.contains("has no DC solution") && error.contains("l1"), "{deck}{error}");
    }
    assert_near(vector(&run("V1 a 0 1\nV2 b 0 1\nL1 a b 1m\nR1 b 0 1\n.op\n"), "i(v2)")[0], -1.0, 1e-9);
}

const HOLDER: &str = "V1 s 0 3\nR2 s b 1k\nC2 b 0 1\nB1 d 0 V=v(s)>4 ? 5 : v(q)\nR1 d q 100\nC1 q 0 10n\n";

#[test]
fn a_point_that_is_not_unique_is_chosen_for_a_transient_and_not_for_op() {
    for (card, volts) in [("", 0.0), (".nodeset v(q)=2 v(d)=2\n", 2.0)] {
        let results = run(&format!("{HOLDER}{card}.tran 1u 10u\n"));
        assert_warns(&results, "not unique");
        assert_near(vector(&results, "v(q)")[0], volts, 1e-4);
        assert_near(vector(&results, "v(b)")[0], 3.0, 1e-6);
    }
    assert!(try_run(&format!("{HOLDER}.op\n")).unwrap_err().contains("singular"));
}

#[test]
fn a_relaxation_oscillator_starts_from_rest_and_has_no_op() {
    let oscillator = "V1 a 0 10\nR1 a c 10k\nC1 c 0 100n\nS1 c 0 c 0 s\n.model s sw(ron=1 roff=1g vt=4 vh=2)\n";
    let results = run(&format!("{oscillator}.tran 10u 0.5m\n"));
    assert_warns(&results, "starts as under `uic`");
    assert_near(*vector(&results, "v(c)").last().unwrap(), 10.0 * (1.0 - (-0.5f64).exp()), 2e-3);
    assert!(try_run(&format!("{oscillator}.op\n")).is_err());
}

/// The tank swings to `V sqrt(C/L)` amperes, and the rest of the circuit starts from its operating point.
#[test]
fn a_voltage_that_an_inductor_shorts_is_set_after_the_operating_point() {
    let results =
        run("L1 b 0 1m\nC1 b 0 1u Rser=1m\nV1 s 0 3\nR1 s r 1k\nC2 r 0 1\n.ic v(b)=1 v(s)=7\n.tran 1u 0.1m\n");
    assert_near(vector(&results, "i(l1)").iter().copied().fold(0.0, f64::max), 1e-3f64.sqrt(), 1e-4);
    assert_near(vector(&results, "v(r)")[0], 3.0, 1e-6);
    assert_warns(&results, "an inductor shorts v(b)");
    assert_warns(&results, "`.ic` of v(s) has no effect");
}

/// Each decays with a time constant of 1 ms.
#[test]
fn currents_and_voltages_between_nodes_start_with_or_without_uic() {
    for uic in ["", "uic"] {
        let cards = "V1 a 0 5\nC1 a b 1n\nR1 b 0 1meg\nR2 a c 1\nL1 c 0 1m ic=9\n.ic v(a,b)=3 i(L1)=1\n";
        let results = run(&format!("{cards}.tran 10u 1m {uic}\n"));
        assert_near(*vector(&results, "v(b)").last().unwrap(), 2.0 / 1f64.exp(), 1e-3);
        assert_near(*vector(&results, "i(l1)").last().unwrap(), 5.0 - 4.0 / 1f64.exp(), 2e-3);
    }
}

/// The matrix of coefficients has the determinant `1 - 2 k^2` without K3, which is negative above 0.707.
#[test]
fn couplings_are_judged_together() {
    let coils = "V1 a 0 0\nR1 a p 1\nL1 p 0 1m\nL2 s 0 4m\nL3 t 0 9m\nR2 s 0 1\nR3 t 0 1\n.op\n";
    let creates_energy = |cards: &str| warnings(&run(&format!("{coils}{cards}"))).contains("creates energy");
    assert!(creates_energy("K1 L1 L2 0.71\nK2 L1 L3 0.71\n") && creates_energy("K1 L1 L2 L3 -0.6\n"));
    assert!(!creates_energy("K1 L1 L2 0.7\nK2 L1 L3 0.7\n") && !creates_energy("K1 L1 L2 L3 1\n"));
}

#[test]
fn what_no_analysis_uses_gets_a_warning() {
    let unused = [
        ("C1 a 0 1u ic=1\n.tran 1u 10u\n", "`ic=` of c1 has no effect"),
        (".ic v(a)=1\n.op\n", "no transient"),
        (".options sweep=arclength\n.op\n", "`sweep` has no effect"),
        (".options kick=1m\n.op\n", "`kick` has no effect"),
        (".options kick=1m\n.tran 1u 10u\n", "first point is stable"),
        (".print ac v(a)\n.op\n", "analysis that the deck does not run"),
        ("D1 a 0 d\n.model d D(rth0=50)\n.op\n", "self-heating"),
        (".options pivtol=1e-13 acct gminsteps=0\n.op\n", "no effect here: pivtol, gminsteps"),
        (".options noopiter\n.op\n", "`noopiter` has no effect"),
    ];
    for (cards, text) in unused {
        assert_warns(&run(&format!("I1 0 a 1m\nR1 a 0 1k\n{cards}")), text);
    }
    assert_eq!(warnings(&run("I1 0 a 1m\nR1 a 0 1k\nC1 a 0 1u ic=1\n.tran 1u 10u uic\n")), "");
}

/// The `.nodeset` leaves the supply at zero, which puts 9 V across the diode.
#[test]
fn a_nodeset_that_forward_biases_a_junction_does_not_stop_a_continuation() {
    let cards = "V1 s 0 10\nR1 s a 1k\nR2 a 0 1k\nD1 a s d\n.model d D\n.nodeset v(a)=9\n.op\n";
    for continuation in ["gmin", "pseudo-transient", "arclength"] {
        assert_near(vector(&run(&format!("{cards}.options continuation={continuation}\n")), "v(a)")[0], 5.0, 1e-6);
    }
}

/// Van der Pol: the tank rings at `1 / (2 pi sqrt(LC))`, grows as `exp(G t / 2C)`, and ends at `sqrt(4 G / 3 a)`.
#[test]
fn an_oscillator_at_rest_is_pointed_out_and_can_be_kicked() {
    let tank = "L1 a 0 1m\nC1 a 0 1u\nB1 a 0 I=-4m*v(a)+1m*v(a)*v(a)*v(a)\n.tran 4u 8m\n";
    assert_warns(&run(tank), "an oscillation of 5.02 kHz grows at v(a)");
    let kicked = run(&format!("{tank}.options kick=1m\n"));
    assert_near(vector(&kicked, "v(a)")[0], 1e-3, 1e-6);
    assert_near(vector(&kicked, "v(a)").iter().copied().fold(0.0, f64::max), (16.0f64 / 3.0).sqrt(), 0.02);
    assert_eq!(warnings(&kicked), "");
}

#[test]
fn voltages_between_nodes_add_up_in_any_order() {
    let stack = "R1 a b 1k\nR2 b c 1k\nR3 c 0 1k\nC1 a b 1u\nC2 b c 1u\nC3 c 0 1u\n.tran .1m 1m uic\n";
    for conditions in ["v(a,b)=1 v(b,c)=2 v(c)=3", "v(c)=3 v(b,c)=2 v(a,b)=1", "v(b,a)=-1 v(c,b)=-2 v(a)=6"] {
        let results = run(&format!("{stack}.ic {conditions}\n"));
        for (name, volts) in [("v(a)", 6.0), ("v(b)", 5.0), ("v(c)", 3.0)] {
            assert_near(vector(&results, name)[0], volts, 1e-5);
        }
        assert_eq!(warnings(&results), "");
    }
}

/// C2 has no condition, so it starts uncharged.
#[test]
fn a_voltage_between_nodes_is_measured_from_a_source_or_gets_a_warning() {
    let load = "C1 a 0 1u\nR1 a b 1k\nC2 b c 1u\nR2 c 0 1k\n.tran .1m 1m uic\n";
    for source in ["V1 b 0 5", "V1 b m 2\nV2 0 m PWL(0 -3 1 0)"] {
        for condition in ["v(a,b)=1", "v(b,a)=-1"] {
            let results = run(&format!("{source}\n{load}.ic {condition}\n"));
            assert_near(vector(&results, "v(a)")[0], 6.0, 1e-5);
            assert_near(vector(&results, "v(c)")[0], 5.0, 1e-5);
            assert_eq!(warnings(&results), "");
        }
    }
    assert_warns(&run(&format!("V1 s 0 1\nE1 b 0 s 0 5\n{load}.ic v(a,b)=1\n")), "v(a,b) is not met");
}
