//! Going round folds: on the way to an operating point, and in a DC sweep.

use cirtui::{Continuation, Outcome, Simulator};

use crate::common::{Folder, assert_near};
use crate::{CUBIC, assert_warns, run, try_run, vector, warnings};

/// The swept values at which the sweep turns back.
fn folds(swept: &[f64]) -> Vec<f64> {
    swept.windows(3).filter(|it| (it[1] - it[0]) * (it[2] - it[1]) < 0.0).map(|it| it[1]).collect()
}

#[track_caller]
fn assert_folds(swept: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(folds(swept).len(), expected.len(), "{:?}", folds(swept));
    folds(swept).into_iter().zip(expected).for_each(|(got, &want)| assert_near(got, want, tolerance));
}

/// With `y = x - 2` the load takes `y^3 - 3y + 2`, which peaks at 4 A. So 20 A lies beyond two folds, at `y = 3`.
#[test]
fn arc_length_goes_round_folds_and_repeats_bit_for_bit() {
    let deck = "t\nI1 0 x 20m\nB1 x 0 I=1m*((v(x)-2)*(v(x)-2)*(v(x)-2)-3*(v(x)-2)+2)\n";
    let mut newton = Simulator::from_text(deck).unwrap().newton();
    let mut settings = newton.settings();
    settings.continuation = Continuation::ArcLength;
    newton.set_settings(settings);
    let mut copies = vec![newton.clone()];
    while newton.step().is_none() {
        copies.push(newton.clone());
    }
    assert_eq!(newton.step(), Some(Outcome::Converged));
    assert_near(newton.value("v(x)").unwrap(), 5.0, 1e-4);
    for mut copy in copies {
        while copy.step().is_none() {}
        assert_eq!((copy.iterations(), copy.value("v(x)")), (newton.iterations(), newton.value("v(x)")));
    }
}

/// `x^3 - 4.5x^2 + (6 + g)x = 3` has three roots for shunts `g` between 0.5 and 0.56 S, and none is near the last
/// beyond that.
#[test]
fn the_shunt_rises_again_between_two_folds() {
    let deck = "t\nI1 0 x 3m\nB1 x 0 I=1m*(v(x)*v(x)*v(x)-4.5*v(x)*v(x)+6*v(x))\n";
    let trace =
        Folder::with_deck(deck).run("newton deck.cir --continuation arclength --format json").expect_code(0).json();
    let iterations = trace["iterations"].as_array().unwrap();
    let x = iterations.last().unwrap()["values"]["v(x)"].as_f64().unwrap();
    assert_near(x * x * x - 4.5 * x * x + 6.0 * x, 3.0, 1e-4);
    assert_eq!(iterations.last().unwrap()["gmin"], 0.0);
    let effort = trace["effort"].as_array().unwrap();
    assert_eq!(effort.last().unwrap()["strategy"], "arc-length gmin stepping");
    assert_eq!(effort.iter().map(|it| it["iterations"].as_u64().unwrap()).sum::<u64>(), iterations.len() as u64 - 1);
}

#[test]
fn a_sweep_follows_the_whole_curve_in_either_direction() {
    for (card, turns) in [("-4 4 0.1", [2.0, -2.0]), ("4 -4 -1", [-2.0, 2.0]), ("-1.5 3 0.5", [2.0, -2.0])] {
        let results = run(&format!("{CUBIC}.nodeset v(x)=-2\n.dc I1 {card}\n.options sweep=arclength\n"));
        let [current, x, unstable] = ["i(i-sweep)", "v(x)", "unstable"].map(|name| vector(&results, name));
        assert_folds(current, &turns, 1e-3);
        for ((current, x), &unstable) in current.iter().zip(x).zip(unstable) {
            assert_near(x * x * x - 3.0 * x, *current, 1e-4);
            assert!((x.abs() - 1.0).abs() < 1e-3 || (unstable == 1.0) == (x.abs() < 1.0), "{x}");
        }
        assert_near(*current.last().unwrap(), card.split(' ').nth(1).unwrap().parse().unwrap(), 1e-12);
    }
}

/// A source of 9 V behind 2 ohm gives at most 81/8 W.
#[test]
fn a_parameter_is_followed_round_the_nose_of_a_constant_power_load() {
    let cards = ".param p=1\nV1 a 0 9\nR1 a b 2\nB1 b 0 I={p}/v(b)\n.dc p 1 12 1\n";
    let results = run(&format!("{cards}.options sweep=arclength\n"));
    let [watts, volts] = ["p", "v(b)"].map(|name| vector(&results, name));
    assert_folds(watts, &[10.125], 1e-3);
    watts.iter().zip(volts).for_each(|(watts, v)| assert_near(v * (9.0 - v) / 2.0, *watts, 1e-4));
    assert_near(*volts.last().unwrap(), 4.5 - 18.25f64.sqrt(), 1e-4);
    assert_warns(&results, "turns back");
    assert!(try_run(cards).is_err());
}

/// An amplifier that clips at 5 V, with a tenth fed back, has the thresholds `±(0.5 V - 5 V / gain)`.
#[test]
fn the_corners_of_a_clipping_amplifier_are_turned() {
    for gain in [20.0, 1e3, 1e5] {
        let cards = format!("V1 in 0 0\nB1 out 0 V=max(-5,min(5,{gain}*v(p,in)))\nR1 out p 9k\nR2 p 0 1k\n");
        let results = run(&format!("{cards}.dc V1 -1 1 0.1\n.options sweep=arclength\n"));
        assert_folds(vector(&results, "v(v-sweep)"), &[0.5 - 5.0 / gain, 5.0 / gain - 0.5], 1e-3);
    }
}

#[test]
fn a_curve_that_breaks_is_jumped_with_a_warning_and_nested_curves_get_a_plot_each() {
    let cards =
        "V1 in 0 0\nV2 k 0 1\nB1 out 0 V=v(in)>0.45 ? v(k) : 0\n.dc V1 0 1 0.1 V2 1 2 1\n.options sweep=arclength\n";
    let results = run(cards);
    assert_warns(&results, "the curve is lost at v1 = 450");
    let ends = results.plots.iter().map(|plot| (plot.step()[0].1, *plot.real("v(out)").unwrap().last().unwrap()));
    assert_eq!(ends.collect::<Vec<_>>(), [(1.0, 1.0), (2.0, 2.0)]);
}

#[test]
fn the_chart_names_the_unstable_part_and_the_folds() {
    let folder = Folder::with_deck(include_str!("../../netlists/schmitt_trigger.cir"));
    let chart = folder.run("run deck.cir --plot").expect_code(0).stdout;
    assert!(chart.contains("unstable") && chart.contains("fold"), "{chart}");
}

/// 12 V behind 1 ohm gives at most 36 W, which is one of the sweep's values.
#[test]
fn a_curve_that_goes_back_past_the_start_is_neither_lost_nor_followed_twice() {
    for card in ["1 50 7", "0 40 1"] {
        let nose = "V1 in 0 12\nR1 in o 1\nVp p 0 0\nB1 o 0 I=v(p)/v(o)\n.options sweep=arclength\n";
        let results = run(&format!("{nose}.dc Vp {card}\n"));
        assert_folds(vector(&results, "v(v-sweep)"), &[36.0], 1e-4);
        assert!(!warnings(&results).contains("lost"), "{}", warnings(&results));
    }
    let results = run(&format!("{CUBIC}.dc I1 0 4 1\n.options sweep=arclength\n"));
    assert_folds(vector(&results, "i(i-sweep)"), &[2.0, 0.0], 1e-4);
    assert_near(*vector(&results, "v(x)").last().unwrap(), 2.0 * (2f64.acosh() / 3.0).cosh(), 1e-4);
    assert_eq!(warnings(&results), "");
}

/// With `y = 20 v(o) - 3` the input is `0.4 + 0.05 (y^3 - 3y)`, which folds at 0.5 and 0.3 V.
#[test]
fn a_large_voltage_elsewhere_does_not_move_the_folds() {
    let y = "(20*v(o)-3)";
    let load = format!("V1 in 0 0\nR1 in o 100\nB1 o 0 I=(0.4+0.05*({y}*{y}*{y}-3*{y})-v(o))/100\n");
    let results = run(&format!("Vh h 0 400\nRh h 0 1k\n{load}.dc V1 0 20 1\n.options sweep=arclength\n"));
    assert_folds(vector(&results, "v(v-sweep)"), &[0.5, 0.3], 2e-5);
}
