//! Devices through the binary, against closed forms and against values from ngspice 39.

pub mod common;

use std::f64::consts::TAU;

use common::{Run, assert_near, simulate};
use num_complex::Complex64;

fn run(cards: &str) -> Run {
    simulate(format!("Devices under test\n{cards}\n.end\n"))
}

/// The impedance from node `a` to ground at 1 rad/s.
fn impedance(cards: &str) -> Complex64 {
    let hertz = 1.0 / TAU;
    run(&format!("iprobe 0 a ac 1\n{cards}\n.ac lin 1 {hertz} {hertz}")).plot("ac").vector("v(a)")[0]
}

#[test]
fn linear_elements_have_their_textbook_impedances() {
    let (j, one) = (Complex64::I, Complex64::ONE);
    let parallel = |a: Complex64, b: Complex64| a * b / (a + b);
    for (cards, want) in [
        ("r1 a 0 100 m=4 scale=2", 50.0 * one),
        ("r1 a 0 100 ac=30", 30.0 * one),
        ("r1 a 0 100 tc=0.01,0.001 temp=37", 120.0 * one),
        ("r1 a 0 sheet l=22u w=3u\n.model sheet r rsh=5 narrow=0.5u short=1u", 50.0 * one),
        ("r1 a 0 0", 1e-3 * one),
        ("c1 a 0 plate l=2 w=3\n.model plate c cj=0.5 cjsw=0.1", -0.25 * j),
        ("c1 a 0 0.5 rser=3 lser=5 rpar=7 cpar=1 m=2", parallel(parallel(3.0 + 3.0 * j, 7.0 * one), -j) / 2.0),
        ("l1 a 0 2 rser=3 rpar=7 m=2", parallel(3.0 + 2.0 * j, 7.0 * one) / 2.0),
        ("l1 a 0 1\nl2 b 0 4\nr2 b 0 3\nk1 l1 l2 0.5", j + 1.0 / (3.0 + 4.0 * j)),
        ("l1 a b 1\nl2 b c 1\nl3 c 0 1\nk1 l1 l2 l3 0.5", 6.0 * j),
        ("v1 a 0 1 rser=2 cpar=1", parallel(2.0 * one, -j)),
        ("g1 a 0 a 0 0.1 m=2", 5.0 * one),
        ("v1 a b 0\nh1 b 0 v1 7", 7.0 * one),
        ("t1 a 0 b 0 z0=50 td=1.5707963267948966\nr1 b 0 100", 25.0 * one),
        ("r1 a b 5\nr2 b c 9\ne1 c 0 opamp 0 b", 5.0 * one),
        ("b1 a 0 i=v(a)+2*ddt(v(a))", 1.0 / (1.0 + 2.0 * j)),
        ("b1 a 0 i=v(a)+2*idt(v(a))", 1.0 / (1.0 - 2.0 * j)),
        ("vb b 0 3\nr1 a 0 r={2*v(b)} m=2", 3.0 * one),
        ("vb b 0 3\nr1 a 0 1\nc1 a 0 c={v(b)}", 1.0 / (1.0 + 3.0 * j)),
        ("vb b 0 3\nr1 a 0 1\nc1 a 0 q={v(b)*v(a)}", 1.0 / (1.0 + 3.0 * j)),
        ("vb b 0 3\nl1 a 0 l={v(b)}", 3.0 * j),
        ("vb b 0 3\nl1 a 0 flux={v(b)*tanh(i(l1))} m=2", 1.5 * j),
        ("vb b 0 0.5\ns1 a 0 b 0 soft\n.model soft vswitch ron=4 roff=100", 20.0 * one),
        ("ib 0 b 2m\nvb b 0 0\nw1 a 0 vb hard\n.model hard csw it=1m ron=6", 6.0 * one),
    ] {
        let got = impedance(cards);
        assert!((got - want).norm() < 1e-8 * want.norm(), "{cards}: {got}, not {want}");
    }
}

#[test]
fn each_copy_of_a_subcircuit_senses_its_own_current() {
    let cell = ".subckt cell p\nvs p q 0\nr1 q 0 6\nf1 p 0 vs 1\nb1 p 0 i=i(vs)\n.ends";
    assert_near(impedance(&format!("x1 a cell m=2\n{cell}")).re, 1.0, 1e-9);
}

#[test]
fn a_switch_remembers_its_state_within_the_hysteresis() {
    let run =
        run("vc c 0 pwl(0 0 1 1 2 0)\nv1 a 0 1\ns1 a b c 0 sw\nr1 b 0 1\n.model sw sw vt=0.5 vh=0.2\n.tran 0.1 2");
    for (time, volts) in [(0.69, 0.0), (0.71, 0.5), (1.69, 0.5), (1.71, 0.0)] {
        assert_near(run.plot("tran").at("v(b)", time).re, volts, 1e-6);
    }
}

#[test]
fn an_open_line_doubles_a_step_after_its_delay() {
    let run = run("v1 s 0 pwl(0 0 0.1n 1)\nr1 s a 50\nt1 a 0 b 0 z0=50 td=2n\nr2 b 0 1t\n.tran 0.05n 6n");
    for (node, time, volts) in [("a", 3.9e-9, 0.5), ("b", 1.9e-9, 0.0), ("b", 2.2e-9, 1.0), ("a", 4.2e-9, 1.0)] {
        assert_near(run.plot("tran").at(node, time).re, volts, 1e-4);
    }
}

#[test]
fn initial_conditions_and_integrals_start_where_they_are_told() {
    let cards = "c1 a 0 1 ic=2\nr1 a 0 1\nl1 b 0 1 ic=3\nr2 b 0 1\nb1 c 0 v=idt(v(a), 5)\nr3 c 0 1\n.tran 0.01 1 uic";
    let (run, decay) = (run(cards), (-1.0f64).exp());
    for (name, want) in [("v(a)", 2.0 * decay), ("i(l1)", 3.0 * decay), ("v(c)", 7.0 - 2.0 * decay)] {
        assert_near(run.plot("tran").at(name, 1.0).re, want, 1e-3);
    }
}

#[test]
fn the_idealised_diode_is_three_straight_lines() {
    let run = run("v1 a 0 0\nd1 a 0 d\n.model d d(ron=2 roff=1k vfwd=1 vrev=3 rrev=4)\n.dc v1 -5 5 5");
    for (got, want) in run.plot("dc").real("i(v1)").into_iter().zip([0.503, 0.0, -2.001]) {
        assert_near(got, want, 1e-9);
    }
}

#[test]
fn bad_cards_are_errors_that_name_the_cause() {
    for (cards, words) in [
        ("m1 a a 0 0 big\n.model big nmos level=49", &["level 49", "BSIM3"][..]),
        ("m1 a a 0 0 big\n.model big vdmos", &["VDMOS"]),
        ("q1 a a 0 big\n.model big npn level=4", &["VBIC"]),
        ("d1 a 0 big\n.model big npn", &["NPN", "diode"]),
        ("d1 a 0 d\n.model d d n=0", &["`n` must be positive"]),
        ("m1 a a 0 0 n l=1u\n.model n nmos ld=0.5u", &["m1", "length"]),
        ("m1 a a 0 0 n\n.model n nmos level=2 nsub=1e9", &["nsub"]),
        ("r1 a 0 1 temp=-300", &["absolute zero"]),
        ("t1 a 0 b 0 td=1n", &["z0"]),
        ("i1 a 0 pwl(0 0 2 1 1 0)", &["i1", "PWL"]),
    ] {
        run(&format!("v1 a 0 1\n{cards}")).expect_code(2).expect_words(words);
    }
}

#[test]
fn only_parameters_that_might_matter_are_warned_of() {
    let deck = |model: &str| run(&format!("v1 a 0 0.5\nq1 a a 0 q\n.model q npn({model})")).expect_code(0);
    deck("rco=5").expect_words(&["warning", "rco"]);
    assert_eq!(deck("vceo=30 icrating=1 mfg=acme").stderr, "");
}
