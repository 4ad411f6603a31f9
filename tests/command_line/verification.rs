//! `--verify`, on circuits whose errors have closed forms.

use std::f64::consts::{LN_2, PI};

use serde_json::Value;

use crate::LOW_PASS;
use crate::common::{Folder, Run, assert_near};

fn verify(deck: &str) -> (Run, Value) {
    let run = Folder::with_deck(deck).run("run deck.cir --format json --verify").expect_code(0);
    let verification = run.json()["verification"].clone();
    (run, verification)
}

fn signal<'a>(verification: &'a Value, name: &str) -> &'a Value {
    verification["plots"][0]["signals"].as_array().unwrap().iter().find(|signal| signal["name"] == name).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn sound_results_hold_and_stay_as_they_are() {
    let deck = format!(
        "{}.op\n.ac dec 5 10 100k\n.tran 10u 5m\n.step param k list 1 2\n.param k=1\n.meas tran mean avg v(out) from=3m\n\
         .four 1k v(out)\n",
        LOW_PASS.replace("ac 1", "ac 1 sin(0 {k} 1k)")
    );
    let (run, verification) = verify(&deck);
    assert_eq!((run.stderr.as_str(), &verification["holds"]), ("", &true.into()), "{verification:#}");
    assert_eq!(verification["plots"].as_array().unwrap().len(), 6);
    assert_eq!(verification["plots"][5]["compared"], 3);
    let plain = Folder::with_deck(&deck).run("run deck.cir --format json").json();
    assert!(plain["verification"].is_null() && plain["plots"] == run.json()["plots"]);
}

/// Each backward Euler step of `h` multiplies the amplitude of a lossless tank by `(1 + h²)^(-1/2)`.
#[test]
fn numerical_damping_is_found_in_the_signal_and_in_its_measurement() {
    let deck =
        "t\nl1 a 0 1\nc1 a 0 1 ic=1\n.options method=be fixedstep\n.tran 0.05 7 uic\n.meas tran peak max v(a) from=5\n";
    let amplitude = |h: f64, time: f64| (1.0 + h * h).powf(-0.5 * time / h);
    let (run, verification) = verify(deck);
    let [peak, tight] = [0.05, 0.05 / 8.0].map(|h| amplitude(h, 2.0 * PI));
    let (measured, voltage) = (&verification["measurements"][0], signal(&verification, "v(a)"));
    assert_near(number(&measured["value"]), peak, 2e-3);
    assert_near(number(&measured["tight"]), tight, 2e-3);
    assert_near(number(&voltage["change"]), tight - peak, 4e-3);
    assert_near(number(&voltage["share"]), (tight - peak) / (1.0 + amplitude(0.05, PI)), 3e-3);
    assert_near(number(&voltage["at"]), 2.0 * PI, 0.3);
    assert!(verification["holds"] == false && measured["moved"] == true && voltage["moved"] == true);
    run.expect_words(&["warning", "2 signals and 1 measurement moved", "peak from"]);

    let text = Folder::with_deck(deck).run("-b -r out.raw --verify deck.cir").expect_code(0).stdout;
    assert!(text.lines().any(|line| line.starts_with("  v(a)") && line.ends_with("moved")), "{text}");
    let csv = Folder::with_deck(deck).run("run deck.cir --format csv --verify").expect_code(0).stdout;
    assert!(csv.lines().last().unwrap().starts_with("measurement,,peak,true,0.12"), "{csv}");
}

/// Backward Euler is late at the half-way point of an exponential by `h ln(2) / 2`. The fixed step hides the rest.
#[test]
fn a_sharp_edge_that_comes_a_little_later_is_a_shift() {
    let deck =
        "t\nv1 in 0 1\nr1 in a 1\nc1 a 0 1\nb1 out 0 v=5*(v(a)>0.5)\n.options method=be fixedstep\n.tran 2m 4 uic\n";
    let (_, verification) = verify(deck);
    let edge = signal(&verification, "v(out)");
    assert!(number(&edge["share"]) < 1e-4 && (2e-4..2.5e-3).contains(&number(&edge["shift"])), "{edge}");
    assert_near(number(&edge["shift_at"]), LN_2, 5e-3);
    assert_eq!(verification["holds"], true);
}

#[test]
fn a_pulse_that_falls_between_the_points_is_a_change_of_its_whole_height() {
    let deck = "t\nv1 a 0 pulse(0 2 0.52 1m 1m 0.04 2)\nr1 a 0 1\n.options fixedstep\n.tran 0.1 1\n.meas tran up when v(a)=1\n";
    let (_, verification) = verify(deck);
    assert_near(number(&signal(&verification, "v(a)")["change"]), 2.0, 1e-9);
    let measured = &verification["measurements"][0];
    assert!(measured["value"].is_null() && measured["moved"] == true, "{measured}");
}

#[test]
fn a_run_that_fails_or_has_nothing_to_compare_is_not_verified() {
    let no_root = "t\nv1 in 0 0\nb1 out 0 i=v(out)^2+2*v(out)+v(in)\nr1 out 0 1t\n.dc v1 0 2 0.4\n";
    let run = Folder::with_deck(no_root).run("run deck.cir --verify").expect_code(1).expect_words(&["not verified"]);
    assert!(run.stdout.contains("compared only as far as 800.0m"), "{}", run.stdout);
    assert_eq!(verify(&format!("{LOW_PASS}.tf v(out) v1\n")).1["holds"], false);
}

#[test]
fn a_script_is_verified_with_its_changes_and_prints_once() {
    let script = ".control\noption method=be\nalter c1 4\ntran 0.1 14 uic\nplot v(a)*2\nmeas tran peak max v(a) from=10\necho done\n.endc\n";
    let deck = format!("t\nl1 a 0 1\nc1 a 0 1 ic=1\n.options fixedstep\n{script}");
    let (_, verification) = verify(&deck);
    assert_eq!(verification["plots"].as_array().unwrap().len(), 1);
    // Steps of 0.1 / 8 are 0.05 / 8 radians each, and the second peak comes after 2 pi of those.
    let angle: f64 = 0.05 / 8.0;
    assert_near(number(&verification["measurements"][0]["tight"]), (1.0 + angle * angle).powf(-PI / angle), 2e-3);
    let text = Folder::with_deck(deck).run("-b -r out.raw --verify deck.cir").expect_code(0).stdout;
    assert_eq!(text.matches("done").count(), 1, "{text}");
}
