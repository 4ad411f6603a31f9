//! `cirtui newton` against worked iterations.

use serde_json::Value;

use crate::common::{Folder, assert_near};

/// 100 mV, 500 ohm, Is = 1 uA and kT/q = 25 mV.
const DIODE: &str = include_str!("../cases/core/diode_resistor.cir");
const OVERDRIVEN: &str = include_str!("../cases/convergence/overdriven_diode.cir");
/// `x^3 - 2x + 2 = 0`, on which Newton goes 0, 1, 0, 1.
const CYCLE: &str = include_str!("../cases/convergence/newton_cycle.cir");
const PLAIN: &str = "--start zero --continuation none --damping none";

fn trace(deck: &str, flags: &str, code: i32) -> Value {
    Folder::with_deck(deck).run(&format!("newton deck.cir --format json {flags}")).expect_code(code).json()
}

#[track_caller]
fn assert_follows(trace: &Value, name: &str, iterates: &[f64]) {
    for (k, &want) in iterates.iter().enumerate() {
        assert_eq!(trace["iterations"][k]["k"], k);
        assert_near(trace["iterations"][k]["values"][name].as_f64().unwrap(), want, 2e-6);
    }
}

#[test]
fn both_methods_follow_the_worked_table() {
    assert_follows(&trace(DIODE, PLAIN, 0), "v(2)", &[0.0, 0.098039, 0.086704, 0.085338, 0.085323]);
    let substitution = trace(DIODE, &format!("{PLAIN} --method substitution"), 0);
    assert_follows(&substitution, "v(2)", &[0.0, 0.1, 0.073201, 0.091155, 0.081336]);
    assert!(substitution["outcome"] == "converged" && substitution["period"].is_null());
}

#[test]
fn gamma_and_kappa_shape_the_log_step() {
    let flags = "--start zero --continuation none --damping log --gamma 1.1 --kappa 5 --max-iterations 1";
    let trace = trace(OVERDRIVEN, flags, 1);
    assert_follows(&trace, "v(a)", &[0.0, 1.1 / 5.0 * 5001f64.ln()]);
    assert!(trace["outcome"] == "limit" && trace["iterations"][2].is_null());
}

#[test]
fn a_cycle_is_printed_and_diagnosed() {
    let trace = trace(CYCLE, PLAIN, 1);
    assert!(trace["outcome"] == "cycle" && trace["period"] == 2);
    let run = Folder::with_deck(CYCLE).run(&format!("newton deck.cir {PLAIN}")).expect_code(1);
    assert!(run.expect_words(&["error", "period 2", "v(x)", "hint"]).stdout.contains("not converged"));
}

#[test]
fn a_guess_is_the_start() {
    assert_follows(&trace(CYCLE, &format!("{PLAIN} --guess X=-2"), 0), "v(x)", &[-2.0, -1.8]);
    for (guess, words) in [("xx=1", "no node `xx`"), ("0=1", "ground"), ("x", "NAME=VALUE")] {
        Folder::with_deck(CYCLE).run(&format!("newton deck.cir --guess {guess}")).expect_code(2).expect_words(&[words]);
    }
}

#[test]
fn a_continuation_ends_on_the_unmodified_circuit() {
    for (continuation, field, unmodified) in [("source", "source_scale", 1.0), ("gmin", "gmin", 0.0)] {
        let trace = trace(DIODE, &format!("--continuation {continuation}"), 0);
        let iterations = trace["iterations"].as_array().unwrap();
        assert!(iterations[1][field] != unmodified && iterations[iterations.len() - 1][field] == unmodified);
    }
}

#[test]
fn the_table_ends_with_the_solution_and_nodesets_hold_it() {
    let folder = Folder::with_deck(DIODE);
    let table = folder.run(&format!("newton deck.cir {PLAIN}")).expect_code(0).stdout;
    assert!(["98.039", "86.70", "converged in", "85.32"].iter().all(|text| table.contains(text)), "{table}");
    let cards = folder.run("newton deck.cir --nodeset").expect_code(0).stdout;
    assert!(cards.starts_with(".nodeset v(1)=100m\n.nodeset v(2)=85.32"), "{cards}");
}

#[test]
fn a_race_succeeds_if_any_strategy_does() {
    let trace = trace(CYCLE, "--race --start zero", 0);
    let entry = |name: &str| trace["race"].as_array().unwrap().iter().find(|it| it["strategy"] == name).unwrap();
    assert!(entry("undamped")["outcome"] == "cycle" && entry("undamped")["solution"].is_null());
    assert_near(entry("pseudo-transient")["values"]["v(x)"].as_f64().unwrap(), -1.769292, 1e-3);
    let hopeless = Folder::with_deck(include_str!("../cases/convergence/no_solution.cir"));
    hopeless.run("newton deck.cir --race").expect_code(1).expect_words(&["error", "hopeless"]);
}

#[test]
fn a_race_points_out_different_operating_points() {
    // The roots are -1, 0 and 1. From 0.9 Newton finds 1, while source stepping starts at 0 and stays there.
    let folder = Folder::with_deck("latch\nb1 x 0 i=v(x)*v(x)*v(x)-v(x)\n");
    let table = folder.run("newton deck.cir --race --guess x=0.9").expect_code(0).stdout;
    assert!(table.contains("different operating points") && table.contains("1.0000 V"), "{table}");
}
