//! The built-in parts against the figures of their data sheets, and the library search path.

pub mod common;

use std::f64::consts::LN_2;
use std::ops::RangeInclusive;

use common::{Folder, Run, assert_near, simulate};

fn run(cards: &str) -> Run {
    simulate(format!("Built-in parts\n{cards}\n.end\n")).expect_words(&["generic stand-in"])
}

#[track_caller]
fn assert_within(value: f64, range: RangeInclusive<f64>, what: &str) {
    assert!(range.contains(&value), "{what}: {value} is not in {range:?}");
}

#[test]
fn diodes_drop_their_rated_voltages() {
    // A negative current is the test current in breakdown. Zeners have 2% here, within their tolerance of 5%.
    let zener = |volts: f64| -1.02 * volts..=-0.98 * volts;
    for (part, amperes, volts) in [
        ("1n4148", 5e-3, 0.62..=0.72),
        ("d1n914", 0.1, 0.85..=1.0),
        ("1n4148", -100e-6, -110.0..=-99.9),
        ("d1n4002", 1.0, 0.88..=1.1),
        ("1n4001", -5e-6, -60.0..=-50.0),
        ("1n4007", -5e-6, -1200.0..=-1000.0),
        ("bat54", 1e-3, 0.25..=0.32),
        ("bat54", 10e-3, 0.33..=0.4),
        ("1n5817", 1.0, 0.33..=0.45),
        ("1n5819", 1.0, 0.45..=0.6),
        ("d1n750", -20e-3, zener(4.7)),
        ("1n751", -20e-3, zener(5.1)),
        ("1n4099", -250e-6, zener(6.8)),
        ("1n4733", -49e-3, zener(5.1)),
        ("1n4742", -21e-3, zener(12.0)),
        ("d02cz5_1", -5e-3, zener(5.1)),
    ] {
        assert_within(run(&format!("i1 0 a {amperes}\nd1 a 0 {part}")).plot("op").value("v(a)"), volts, part);
    }
}

#[test]
fn transistors_have_their_gains_and_transition_frequencies() {
    for (part, amperes, gain, least_ft) in [
        ("q2n2222", 20e-3, 100.0..=300.0, 300e6),
        ("2n2222a", 0.5, 40.0..=150.0, 100e6),
        ("q2n2907a", -50e-3, 100.0..=300.0, 200e6),
        ("2n3904", 10e-3, 100.0..=300.0, 300e6),
        ("2n3906", -10e-3, 100.0..=300.0, 250e6),
        ("bc547b", 10e-3, 200.0..=450.0, 250e6),
        ("bc557", -10e-3, 180.0..=460.0, 150e6),
        ("q2n3055", 4.0, 20.0..=70.0, 2.5e6),
    ] {
        let supply = 10f64.copysign(amperes);
        let run = run(&format!("vc c 0 {supply}\nie e 0 {amperes}\nq1 c 0 e {part}\n.save @q1[beta] @q1[ft]"));
        assert_within(run.plot("op").value("@q1[beta]"), gain, part);
        assert_within(run.plot("op").value("@q1[ft]"), least_ft..=4.0 * least_ft, part);
    }
    let on = run("i1 0 d 20\nvg g 0 10\nm1 d g 0 0 irf150").plot("op").value("v(d)") / 20.0;
    assert_within(on, 0.04..=0.055, "irf150");
}

#[test]
fn op_amps_have_their_bandwidths_slew_rates_and_swings() {
    for (part, gbw, slew, swing) in [
        ("ua741", 1e6, 0.5e6, 13.9),
        ("tl082", 3e6, 13e6, 13.5),
        ("lf156/lt", 5e6, 12e6, 13.0),
        ("lm324", 1e6, 0.5e6, 13.5),
        ("ne5532", 10e6, 9e6, 13.2),
    ] {
        let ramp = 10.0 / slew;
        let run = run(&format!(
            "vp p 0 15\nvn n 0 -15\nvi i 0 0 ac 1\nx1 i a p n amplified {part}\nr1 amplified a 99k\nr2 a 0 1k\n\
             vs s 0 pulse(0 10 0 1n)\nx2 s follower p n follower {part}\nx3 p 0 p n high {part}\nr3 high 0 10k\n\
             .op\n.ac lin 1 {0} {0}\n.tran {1} {ramp}",
            gbw / 100.0,
            ramp / 50.0
        ));
        assert_near(run.plot("ac").vector("v(amplified)")[0].norm(), 70.7, 1.5);
        let follower = |share: f64| run.plot("tran").at("v(follower)", share * ramp).re;
        assert_near(follower(0.8) - follower(0.3), 5.0, 0.1);
        assert_near(run.plot("op").value("v(high)"), swing, 0.2);
    }
}

#[test]
fn the_timer_oscillates_at_its_data_sheet_period() {
    let run = run(
        "v1 p 0 9\nra p d 10k\nrb d c 20k\nc1 c 0 10n\nx1 0 c out p control c d p 555d\nrl out 0 10k\n.op\n.tran 2u 1.3m",
    );
    let (times, out) = (run.plot("tran").axis(), run.plot("tran").real("v(out)"));
    let falls: Vec<_> = (1..out.len()).filter(|&at| out[at - 1] > 4.0 && out[at] <= 4.0).map(|at| times[at]).collect();
    assert_near(falls[2] - falls[1], LN_2 * 50e3 * 10e-9, 4e-6);
}

#[test]
fn timed_switches_close_and_open() {
    let run = run("v1 a 0 1\nx1 a b sw_tclose tclose=1m\nrb b 0 1\nx2 a c sw_topen\nrc c 0 1\n.tran .1m 2m");
    for (name, time, volts) in [("v(b)", 0.9e-3, 0.0), ("v(b)", 1.1e-3, 1.0 / 1.01), ("v(c)", 1e-3, 0.0)] {
        assert_near(run.plot("tran").at(name, time).re, volts, 1e-4);
    }
}

#[test]
fn a_library_on_the_search_path_takes_the_place_of_a_stand_in() {
    let folder = Folder::with_deck("Search\n.lib C:\\parts\\mine.lib\ni1 0 a 1\nd1 a 0 1n4148\n.print op v(a)\n");
    for (place, ohms) in [("flag", 2), ("variable", 3), ("config/cirtui/near", 4)] {
        folder.write(&format!("{place}/Mine.lib"), format!(".model 1n4148 d ron={ohms}"));
    }
    folder.write("config/cirtui/config.toml", "library_path = ['near']");
    for (flag, variable, volts) in [("-L flag", "variable", "2.0"), ("", "none:variable", "3.0"), ("", "", "4.0")] {
        let mut command = folder.command(&format!("run deck.cir {flag}"));
        command.env("CIRTUI_LIBRARY_PATH", variable).env("XDG_CONFIG_HOME", folder.path().join("config"));
        let run = Run::from(command.output().unwrap());
        assert!(run.stdout.contains(volts) && run.stderr.is_empty(), "{run:?}");
    }
}

#[test]
fn a_triggered_timer_is_high_at_its_operating_point_and_warns_only_of_itself() {
    let run = run("v1 p 0 9\nx1 0 0 out p control 0 d p ne555\nrd p d 1k\nrl out 0 10k\n.op");
    assert_within(run.plot("op").value("v(out)"), 7.3..=7.9, "the high output");
    assert_eq!(run.stderr.matches("warning:").count(), 1, "{}", run.stderr);
}
