//! The rescue of a failed operating point and the warning of an unstable one, in each front end.

use cirtui::{Outcome, Simulator};

use crate::common::{Folder, assert_near};

/// Each fails with its own options. The answers: a root of x^3 - 2x + 2; ngspice; the square law, by bisection;
/// 100 tan(0.5) - 300.
const FAILING: [(&str, &str, f64); 4] = [
    (include_str!("../../netlists/newton_cycle.cir"), "v(x)", -1.769),
    (include_str!("../../netlists/diode_overflow.cir"), "v(b)", 1.012),
    (include_str!("../../netlists/inverter_midpoint.cir"), "v(out)", 3.915),
    (include_str!("../../netlists/saturating_core.cir"), "v(coil)", -245.37),
];
const HOPELESS: &str = include_str!("../cases/convergence/no_solution.cir");

/// With a capacitor, `C dx/dt = x - x^3`: 0 is unstable, and -1 and 1 are stable.
fn bistable(start: f64) -> String {
    format!("bistable\nb1 x 0 i=v(x)*v(x)*v(x)-v(x)\n.nodeset v(x)={start}\n.op\n")
}

/// What the hint says to use, and the iterations that it promises.
fn advised(stderr: &str) -> (&str, usize) {
    let (_, rest) = stderr.split_once(" converges in ").unwrap_or_else(|| panic!("no rescue in:\n{stderr}"));
    (rest.split('`').nth(1).unwrap(), rest.split(' ').next().unwrap().parse().unwrap())
}

fn finish(mut newton: cirtui::Newton) -> cirtui::Newton {
    while newton.step().is_none() {}
    newton
}

#[test]
fn newton_advises_flags_that_converge_as_promised() {
    for (deck, name, answer) in FAILING {
        let folder = Folder::with_deck(deck);
        let failed = folder.run("newton deck.cir --format json").expect_code(1);
        let (flags, iterations) = advised(&failed.stderr);
        assert_eq!(folder.run("newton deck.cir").expect_code(1).stderr, failed.stderr);
        let rescued = folder.run(&format!("newton deck.cir --format json {flags}")).expect_code(0).json();
        assert!(rescued["rescue"].is_null() && rescued["iterations"][iterations + 1].is_null());
        assert_near(rescued["iterations"][iterations]["values"][name].as_f64().unwrap() / answer, 1.0, 1e-3);

        let rescue = &failed.json()["rescue"];
        let flags = ["method", "damping", "continuation"].map(|it| format!("--{it} {}", rescue[it].as_str().unwrap()));
        let again = folder.run(&format!("newton deck.cir --format json {}", flags.join(" "))).expect_code(0).json();
        assert!(again == rescued && rescue["iterations"] == iterations);
    }
}

#[test]
fn substitution_is_rescued_by_newtons_method() {
    let folder = Folder::with_deck("t\nv1 a 0 1\nr1 a x 1\nb1 x 0 i=5*v(x)+v(x)*v(x)*v(x)\n");
    let run = folder.run("newton deck.cir --method substitution --continuation none").expect_code(1);
    assert_eq!(advised(&run.stderr).0, "--method newton");
}

#[test]
fn the_library_finds_settings_that_converge() {
    for (deck, name, answer) in FAILING {
        let simulator = Simulator::from_text(deck).unwrap();
        let mut newton = simulator.newton();
        assert_eq!(newton.rescue(), None, "it has not failed yet");
        newton.set_settings(finish(newton.clone()).rescue().unwrap());
        let mut newton = finish(newton);
        assert_eq!((newton.step(), newton.rescue()), (Some(Outcome::Converged), None));
        assert_near(newton.value(name).unwrap() / answer, 1.0, 1e-3);
    }
}

#[test]
fn a_circuit_with_no_solution_has_no_rescue() {
    let run = Folder::with_deck(HOPELESS).run("newton deck.cir --format json").expect_code(1);
    assert_eq!(run.json().get("rescue"), Some(&serde_json::Value::Null));
    assert!(!run.expect_words(&["v(hopeless)"]).stderr.contains("converges in"));
    assert_eq!(finish(Simulator::from_text(HOPELESS).unwrap().newton()).rescue(), None);
}

#[test]
fn only_the_middle_of_three_solutions_is_unstable() {
    for (root, is_unstable) in [(-1.0, false), (0.0, true), (1.0, false)] {
        let deck = bistable(root + 0.1);
        let newton = finish(Simulator::from_text(&deck).unwrap().newton());
        assert_near(newton.value("v(x)").unwrap(), root, 1e-3);
        assert_eq!(newton.is_unstable(), is_unstable);
        let run = Folder::with_deck(deck).run("newton deck.cir --format json").expect_code(0);
        assert_eq!(run.json()["unstable"], is_unstable);
        assert_eq!(run.stderr.contains("warning: the operating point is unstable"), is_unstable);
    }
}

#[test]
fn run_advises_options_that_converge() {
    for (deck, name, answer) in FAILING {
        let failed = Folder::with_deck(deck).run("run deck.cir").expect_code(1);
        let (card, _) = advised(&failed.stderr);
        let error = Simulator::from_text(deck).unwrap().run().unwrap_err();
        assert_eq!(advised(&error.to_string()), advised(&failed.stderr));
        let results = Simulator::from_text(&deck.replace("\n.op\n", &format!("\n{card}\n.op\n"))).unwrap().run();
        assert_near(results.unwrap().plots[0].real(name).unwrap()[0] / answer, 1.0, 1e-3);
    }
    let run = Folder::with_deck(HOPELESS).run("run deck.cir").expect_code(1);
    assert!(!run.expect_words(&["v(hopeless)"]).stderr.contains("converges in"));
}

#[test]
fn run_warns_of_a_latch_between_its_states() {
    let latch = include_str!("../../netlists/latch.cir");
    Folder::with_deck(latch).run("run deck.cir").expect_code(0).expect_words(&["warning", "is unstable", ".nodeset"]);
    let settled = latch.replace("\n.op\n", "\n.nodeset v(q)=5 v(qb)=0\n.op\n");
    assert_eq!(Folder::with_deck(settled).run("run deck.cir").expect_code(0).stderr, "");
}
