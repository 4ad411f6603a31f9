//! `.meas` and `.four` against closed forms.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, TAU};

use serde_json::Value;

use crate::common::{Folder, Run, assert_near};
use crate::{DIVIDER, LOW_PASS};

/// Up to 2 V at 1 s and 5 s, and down to -2 V at 3 s.
const TRIANGLE: &str = "t\nv1 a 0 pwl(0 0 1 2 3 -2 5 2 6 0)\nr1 a 0 2\n.tran 10m 6\n";

fn measure(deck: &str, analysis: &str, cards: &[&str]) -> (Run, Vec<Value>) {
    let cards: String = cards.iter().map(|card| format!(".meas {analysis} {card}\n")).collect();
    let run = Folder::with_deck(format!("{deck}{cards}")).run("run deck.cir --format json").expect_code(0);
    let results = run.json()["measurements"].as_array().unwrap().clone();
    (run, results)
}

#[track_caller]
fn expect(deck: &str, analysis: &str, tolerance: f64, cards: &[(&str, f64)]) {
    let (run, results) = measure(deck, analysis, &cards.iter().map(|card| card.0).collect::<Vec<_>>());
    assert_eq!((results.len(), run.stderr.as_str()), (cards.len(), ""));
    for (result, (card, want)) in results.iter().zip(cards) {
        let got = result["value"].as_f64().unwrap();
        assert!((got - want).abs() <= tolerance * want.abs().max(1.0), "{card}: got {got}, wanted {want}");
    }
}

#[test]
fn places_on_a_transient() {
    let cards = [
        ("first when v(a)=1", 0.5),
        ("second when v(a)=1 cross=2", 1.5),
        ("up when v(a)=1 rise=2", 4.5),
        ("down when v(a)=1 fall=last", 5.5),
        ("delayed when v(a)=1 td=2", 4.5),
        ("meet when v(a)=i(r1) fall=1", 2.0),
        ("value find v(a) at=2.2525", -0.505),
        ("start find v(a) at=0", 0.0),
        ("finish find v(a) at=6", 0.0),
        ("current find i(r1) when v(a)=-1", -0.5),
        ("slope deriv v(a) at=2.999", -2.0),
        ("gain deriv v(a) when v(a)=1 rise=2", 2.0),
        ("width trig v(a) val=1 rise=1 targ v(a) val=-1 rise=1", 3.0),
        ("since trig at=1 targ v(a) val=-1 fall=1", 1.5),
    ];
    expect(TRIANGLE, "tran", 1e-9, &cards);
}

#[test]
fn statistics_over_a_window() {
    let cards = [
        ("mean avg v(a) from=0 to=2", 1.0),
        ("area integ v(a) from=0.5025 to=1", 1.0 - 0.5025 * 0.5025),
        ("heat rms v(a)", 2.0 / 3f64.sqrt()),
        ("low min v(a)", -2.0),
        ("edge max v(a) from=1.7525 to=4", 0.495),
        ("trough min_at v(a)", 3.0),
        ("crest max_at v(a) from=2", 5.0),
        ("swing pp v(a)", 4.0),
    ];
    expect(TRIANGLE, "tran", 1e-4, &cards);
}

#[test]
fn later_cards_read_earlier_results_and_parameters() {
    let cards = [
        ("top max v(a)", 2.0),
        ("half when v(a)={top/2} fall=1", 1.5),
        ("ratio param={k*top/half}", 4.0),
        ("scaled find {v(a)*ratio} at=1", 8.0),
    ];
    expect(&format!("{TRIANGLE}.param k=3\n"), "tran", 1e-9, &cards);
}

#[test]
fn an_exponential_has_its_half_time_and_slope() {
    let deck = "t\nv1 a 0 1\nr1 a b 1\nc1 b 0 1\n.tran 10m 2 uic\n";
    expect(deck, "tran", 2e-4, &[("half when v(b)=0.5", LN_2), ("slope deriv v(b) when v(b)=0.5", 0.5)]);
}

#[test]
fn an_ac_sweep_is_measured_by_magnitude() {
    let cards = [
        ("corner when vdb(out)=-3.0103", 1e3),
        ("size find v(out) at=1k", FRAC_1_SQRT_2),
        ("lag find vp(out) at=1k", -45.0),
        ("peak max v(out)", 1.0),
        ("band when v(out)={peak/sqrt(2)}", 1e3),
    ];
    expect(&format!("{LOW_PASS}.ac dec 100 1 100k\n"), "ac", 1e-4, &cards);
}

#[test]
fn a_dc_sweep_may_fall() {
    let cards =
        [("trip when v(out)=1.2", 1.6), ("gain deriv v(out) at=2.5", 0.75), ("mean avg v(out) from=3 to=1", 1.5)];
    expect(&format!("{DIVIDER}.dc v1 4 0 -1\n"), "dc", 1e-9, &cards);
}

#[test]
fn an_operating_point_is_measured_without_an_axis() {
    expect(DIVIDER, "op", 1e-9, &[("level find v(out)", 3.0), ("ohms param={level/i(r2)}", 3e3)]);
}

#[test]
fn each_curve_of_a_nested_sweep_is_measured() {
    let (_, results) = measure(&format!("{DIVIDER}.dc v1 0 4 2 r2 1k 3k 2k\n"), "dc", &["top max v(out)"]);
    assert_eq!(results.len(), 2);
    for (result, (curve, want)) in results.iter().zip([(1.0, 2.0), (2.0, 3.0)]) {
        assert_eq!(result["step"]["curve"], curve);
        assert_near(result["value"].as_f64().unwrap(), want, 1e-9);
    }
}

#[test]
fn a_measurement_that_cannot_be_made_says_why() {
    let cards = [
        ("a1 when v(a)=5", "never crosses"),
        ("a2 when v(a)=1 rise=3", "only 2 times"),
        ("a3 find v(a) at=7", "outside"),
        ("a4 avg v(a) from=8 to=9", "no point"),
        ("a5 param={2*a1}", "needs a1"),
    ];
    let (run, results) = measure(TRIANGLE, "tran", &cards.map(|card| card.0));
    assert_eq!(results.len(), cards.len());
    for (result, (_, reason)) in results.iter().zip(cards) {
        assert!(result["value"].is_null() && result["error"].as_str().unwrap().contains(reason), "{result}");
    }
    run.expect_words(&["warning: a1 has no value", "deck.cir:5:"]);
    measure(TRIANGLE, "tran", &["long integ v(a) to=9"]).0.expect_words(&["warning", "covers only"]);
    measure(TRIANGLE, "ac", &["idle max v(a)"]).0.expect_words(&["warning", "idle"]);
}

#[test]
fn fourier_finds_harmonics_phases_and_distortion() {
    let deck = "t\nv1 a b sin(0.5 2 1k)\nv2 b 0 sin(0 0.2 3k 0 0 30)\nr1 a 0 1\n.tran 1u 2m\n.four 1k v(a)\n\
                .meas tran slope deriv v(a,b) at=1m\n";
    let (_, results) = measure(deck, "tran", &[]);
    let value = |name: &str| results.iter().find(|it| it["name"] == name).unwrap()["value"].as_f64().unwrap();
    let wanted =
        [("dc", 0.5), ("mag1", 2.0), ("phase1", 0.0), ("mag2", 0.0), ("mag3", 0.2), ("phase3", 30.0), ("thd", 10.0)];
    for (part, want) in wanted {
        assert_near(value(&format!("four(1k,v(a)).{part}")), want, 1e-3);
    }
    assert_near(value("slope"), 2e3 * TAU, 0.1);
    let printed = Folder::with_deck(deck).run("-b -r out.raw deck.cir").expect_code(0).stdout;
    assert!(
        printed.contains("slope  =  1.2566") && printed.contains("THD") && printed.lines().count() < 20,
        "{printed}"
    );
}

#[test]
fn squares_and_products_are_right_on_few_points() {
    let triangle = "t\nv1 a 0 pulse(-1 1 0 5 5 1u 10.000001)\nr1 a 0 2\n.tran 5 400\n";
    let cards = [
        ("heat rms v(a)", 1.0 / 3f64.sqrt()),
        ("power avg p(r1)", 1.0 / 6.0),
        ("rectified avg abs(v(a))", 0.5),
        ("duty avg {v(a)>0.5}", 0.25),
        ("quarter when {v(a)*v(a)}=0.25 rise=1", 3.75),
        ("square find {v(a)*v(a)} at=3", 0.04),
    ];
    expect(triangle, "tran", 1e-3, &cards);
    expect(triangle, "tran", 1e-6, &cards[..1]);
    let sine = "t\nv1 a 0 sin(0 1 1)\nr1 a 0 2\n.tran 20m 20\n";
    expect(sine, "tran", 4e-4, &[("heat rms v(a)", FRAC_1_SQRT_2), ("power avg p(r1)", 0.25)]);
}

/// The phase is -360° f / 1 kHz, and no point of the sweep lies on a wrap.
const DELAY: &str = "t\nv1 in 0 ac 1\nt1 in 0 out 0 z0=50 td=1m\nr1 out 0 50\n.ac lin 20 70 1970\n";

#[test]
fn a_phase_is_interpolated_round_the_circle() {
    let cards = [
        ("before find vp(out) at=490", -176.4),
        ("after find vp(out) at=520", 172.8),
        ("turn when vp(out)=0", 1000.0),
        ("half when vp(out)=-180", 500.0),
        ("opposite when vp(out)=180 fall=2", 1500.0),
        ("margin when {180+vp(out)}=0", 500.0),
        ("slope deriv vp(out) at=505", -0.36),
        ("size find vm(out) when vp(out)=170", 1.0),
        ("whole find cph(v(out)) at=1520", -547.2),
        ("later when cph(v(out))=-540", 1500.0),
        ("again find cph(v(out)) when cph(v(out))={whole+90}", -457.2),
    ];
    expect(DELAY, "ac", 1e-9, &cards);
}

#[test]
fn a_printed_cph_is_continuous() {
    let (run, _) = measure(&format!("{DELAY}.print ac cph(v(out)) vp(out)\n"), "ac", &[]);
    let last = &run.json()["plots"][0]["rows"][19];
    assert_near(last[1].as_f64().unwrap(), -709.2, 1e-6);
    assert_near(last[2].as_f64().unwrap(), 10.8, 1e-6);
}

#[test]
fn noise_adds_in_power() {
    // Each resistor gives 4kT R / 4 at the output, which is scaled here to be near 1.
    let deck = "t\nv1 in 0 ac 1\nr1 in a 1k\nr2 a 0 1k\ne1 out 0 a 0 1g\n.noise v(out) v1 dec 2 1 10k\n";
    let share = 1e9 * (1.380649e-23 * 300.15 * 1e3_f64).sqrt();
    let (density, band) = (share * 2f64.sqrt(), 9999f64.sqrt());
    let cards = [
        ("all integ v(onoise)", density * band),
        ("part integ v(onoise) from=20 to=120", density * 10.0),
        ("one integ v(r1)", share * band),
        ("input integ {1g*v(onoise)/gain}", 2.0 * density * band),
        ("power integ {v(onoise)**2}", density * density * 9999.0),
        ("spot find v(onoise) at=50", density),
        ("twice param={2*all}", 2.0 * density * band),
        ("total find onoise_total", density * band),
        ("same param={total/all}", 1.0),
    ];
    expect(deck, "noise", 1e-5, &cards);
    expect(deck, "", 1e-5, &[cards[0], cards[6]]);
    measure(&deck.replace("dec 2 1 10k", "lin 1 1 1"), "noise", &[cards[7].0]).0.expect_words(&["one frequency"]);
}

#[test]
fn fourier_takes_the_periods_that_it_is_given() {
    let deck = |counts: &str| {
        format!("t\nv1 a b sin(0 1 1k)\nv2 b 0 sin(0 .5 1.1k)\nr1 a 0 1\n.tran 2u 10.3m\n.four 1k {counts} v(a)\n")
    };
    for counts in ["3 10", "3 -1"] {
        assert_near(measure(&deck(counts), "tran", &[]).1[1]["value"].as_f64().unwrap(), 1.0, 1e-4);
    }
    measure(&deck("3 11"), "tran", &[]).0.expect_words(&["shorter than 11 periods"]);
    measure(&deck("3 1.5"), "tran", &[]).0.expect_words(&["whole number of periods"]);
}
