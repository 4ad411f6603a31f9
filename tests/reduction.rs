//! `cirtui reduce`, and its models in place of the networks that they stand for.

pub mod common;

use std::f64::consts::TAU;

use common::{Folder, Plot, Run, assert_near, simulate};
use num_complex::Complex64;

type Impedance = fn(Complex64) -> Complex64;

/// `net` is sixteen sections of a lossy line, behind a bond wire. It has no DC path to ground.
const LINE: &str = "line
.subckt one a b
r1 a m 4
l1 m b 0.2n
c1 b 0 0.1p
.ends
.subckt four a e
x1 a b one
x2 b c one
x3 c d one
x4 d e one
.ends
.subckt net in out
lbond in a 0.3n
x1 a b four
x2 b c four
x3 c d four
x4 d out four
.ends
";

const INVERTER: &str = "vdd vdd 0 2
vin g 0 pulse(2 0 0.2n 0.2n 0.2n 2n)
mp a g vdd vdd pch w=200u l=1u
mn a g 0 0 nch w=100u l=1u
.model pch pmos vto=-0.5 kp=50u
.model nch nmos vto=0.5 kp=100u
cload b 0 0.2p
.tran 5p 4n
";

fn reduce(deck: &str, arguments: &str) -> Run {
    Folder::with_deck(deck).run(&format!("reduce deck.cir {arguments}"))
}

fn model(deck: &str, arguments: &str) -> String {
    reduce(deck, &format!("{arguments} -o -")).expect_code(0).stdout
}

/// A run in which nothing is amiss.
fn quietly(deck: String) -> Run {
    let run = simulate(&deck).expect_code(0);
    assert_eq!(run.stderr, "", "{deck}");
    run
}

/// `tolerance` is a share of the vector's largest value.
#[track_caller]
fn assert_alike(full: &Plot, reduced: &Plot, name: &str, tolerance: f64) {
    let largest = full.vector(name).iter().map(|value| value.norm()).fold(0.0, f64::max);
    for (x, value) in full.axis().into_iter().zip(full.vector(name)) {
        let other = reduced.at(name, x);
        assert!((other - value).norm() <= tolerance * largest, "{name} at {x:e} is {other}, not {value}");
    }
}

#[test]
fn an_exported_model_stands_in_for_its_subcircuit() {
    let source = "vin s 0 dc 1 ac 1 pulse(1 2 0.1n 0.2n 0.2n 1n)\nrs s a 30\nrload b 0 200\n";
    let linear = format!("{source}.op\n.ac dec 10 1Meg 5G\n.tran 1p 2n\n");
    for method in ["sprim", "prima"] {
        let model = model(LINE, &format!("--subckt net --band 1Meg:40G --tolerance 1e-4 --method {method}"));
        let both = |bench: &str| {
            [format!("{LINE}x1 a b net\n{bench}"), format!("bench\n{model}x1 a b reduced\n{bench}")].map(quietly)
        };
        let [full, reduced] = both(&linear);
        assert_near(reduced.plot("op").value("v(b)"), 200.0 / (30.0 + 16.0 * 4.0 + 200.0), 1e-3);
        let [driven_full, driven_reduced] = both(INVERTER);
        assert_near(driven_reduced.plot("tran").at("v(b)", 2.2e-9).re, 2.0, 0.02);
        for name in ["v(a)", "v(b)"] {
            assert_alike(full.plot("ac"), reduced.plot("ac"), name, 1e-3);
            assert_alike(full.plot("tran"), reduced.plot("tran"), name, 1e-3);
            assert_alike(driven_full.plot("tran"), driven_reduced.plot("tran"), name, 1e-2);
        }
    }
}

#[test]
fn series_inductance_and_double_poles_are_exported_and_take_a_voltage_source() {
    let cases: [(&str, Impedance); 3] = [
        ("l1 n1 a 2\nr1 a 0 3", |s| 2.0 * s + 3.0),
        ("r1 n1 0 7", |_| 7.0.into()),
        ("r0 n1 a 1\nr1 a 0 0.5\nl1 a 0 1\nc1 a 0 1", |s| 1.0 + s / (s + 1.0) / (s + 1.0)),
    ];
    for (cards, impedance) in cases {
        let model = model(&format!("small\n{cards}\n"), "--ports n1 --band 0.01:10 --tolerance 1e-9");
        let run = quietly(format!("bench\n{model}x1 a reduced\nv1 a 0 dc 1 ac 1\n.op\n.ac lin 1 0.2 0.2\n"));
        assert_near(run.plot("op").value("i(v1)"), -1.0 / impedance(0.0.into()).re, 1e-9);
        assert_near(
            (run.plot("ac").vector("i(v1)")[0] * impedance(Complex64::new(0.0, 0.2 * TAU)) + 1.0).norm(),
            0.0,
            1e-8,
        );
    }
}

#[test]
fn loads_and_supplies_go_into_the_model() {
    let loads = "x1 in out net\nvdd s 0 1.5\nrs s in 20\n\
        i1 x1.b 0 pulse(1m 3m 0.2n 0.2n 0.2n 0.5n 2n)\ni2 x1.d 0 pulse(0 5m 0.2n 0.2n 0.2n 0.5n 2n)\n\
        i3 0 x1.c pwl(0 1m 1n 1m 1.3n -2m 2n 4m)\ni4 out 0 sin(1m 1m 700Meg 0 0 30)\n.tran 4p 3n\n";
    let full = quietly(format!("{LINE}{loads}"));
    for method in ["sprim", "prima"] {
        let folder = Folder::with_deck(format!("{LINE}{loads}"));
        let call = "reduce deck.cir --ports in,out --band 1Meg:10G --tolerance 1e-3 --loads --transient --format json";
        let report = folder.run(&format!("{call} --method {method} -o model")).expect_code(0).json();
        assert_eq!(report["loads"], 3);
        let reduced =
            quietly(format!("bench\n{}x1 in out reduced\n.save v(in) v(out)\n.tran 4p 3n\n", folder.read("model")));
        ["v(in)", "v(out)"].iter().for_each(|name| assert_alike(full.plot("tran"), reduced.plot("tran"), name, 2e-3));
        for side in ["full", "reduced"] {
            let last = report["transient"][side][1].as_array().unwrap().last().unwrap().as_f64().unwrap();
            assert_near(last, full.plot("tran").at("v(out)", 3e-9).re, 3e-3);
        }
    }
}

#[test]
fn the_comparison_and_the_matrices_hold_the_closed_form() {
    let folder = Folder::with_deck("rc\nr1 a 0 1k\nc1 a 0 1u\n");
    let call = "reduce deck.cir --ports a --band 1:10k --order 1";
    let table = folder.run(&format!("{call} --format csv --matrices rc")).expect_code(0).stdout;
    let mut lines = table.lines();
    assert_eq!(lines.next(), Some("frequency,error,full re z(a:a),full im z(a:a),reduced re z(a:a),reduced im z(a:a)"));
    assert!(lines.clone().count() > 20);
    for row in lines.map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>()) {
        let z = 1e3 / Complex64::new(1.0, TAU * row[0] * 1e-3);
        row[2..].iter().zip([z.re, z.im, z.re, z.im]).for_each(|(&got, want)| assert_near(got, want, 1e-9));
    }
    for (name, want) in [("G", 1e-3), ("C", 1e-6), ("B", 1.0)] {
        let text = folder.read(&format!("rc.{name}.mtx"));
        assert!(text.starts_with("%%MatrixMarket matrix coordinate real general\n"));
        assert_near(text.rsplit_once("\n1 1 1\n1 1 ").unwrap().1.trim().parse().unwrap(), want, 1e-12 * want);
    }
    let report = folder.run(&format!("{call} --format json")).json();
    ["stable", "passive", "reciprocal"].iter().for_each(|field| assert_eq!(report[field], true));
}

/// 1 mA through a diode makes it kT/qI, and a transconductance of 10 mS passes that on to 1 kilohm, one way.
#[test]
fn unfit_elements_are_named_unless_linearised() {
    let deck = "biased\ni1 0 a 1m\nd1 a 0 plain\n.model plain d\ng1 0 b a 0 10m\nr1 b 0 1k\nc1 b 0 1p\n";
    let call = "--ports a,b --band 1:1k --tolerance 1e-6";
    reduce(deck, call).expect_code(2).expect_words(&["`d1` is nonlinear", "deck.cir:3", "--linearise"]);
    let report = reduce(deck, &format!("{call} --linearise --format json")).expect_code(0).json();
    assert!(report["passive"].is_null() && report["reciprocal"] == false);
    for (row, column, ohms) in [(0, 0, 25.865), (1, 0, 258.65), (0, 1, 0.0), (1, 1, 1e3)] {
        assert_near(report["responses"][0]["reduced"][row][column][0].as_f64().unwrap(), ohms, 0.01 + 1e-3 * ohms);
    }
    for (card, words) in
        [("e1 b 0 a 0 2", "`e1` is active"), ("c2 a b -1p", "negative"), ("t1 a 0 b 0 z0=50 td=1n", "`t1` is a pure")]
    {
        reduce(&format!("unfit\nr1 a 0 1\nr2 b 0 1\n{card}\n"), call).expect_code(2).expect_words(&[words]);
    }
}

/// The amplifier doubles the 5 ohms at its input, and its output has no impedance of its own.
#[test]
fn an_ideal_amplifier_needs_its_input_among_the_ports() {
    let deck = "amplifier\nr1 a 0 5\nc1 a 0 1n\ne1 b 0 a 0 2\nl1 b c 1u\nr2 c 0 3\n";
    let call = "--band 1:1G --tolerance 1e-6 --linearise --format json --ports";
    reduce(deck, &format!("{call} b")).expect_code(1).expect_words(&["zero at every port"]);
    for method in ["sprim", "prima"] {
        let report = reduce(deck, &format!("{call} a,b --method {method}")).expect_code(0).json();
        assert_near(report["responses"][0]["reduced"][1][0][0].as_f64().unwrap(), 10.0, 1e-4);
    }
}

#[test]
fn a_subcircuit_is_measured_against_its_reference_pin() {
    let deck = ".subckt divider a b ref\nr1 a b 3\nr2 b ref 4\n.ends\n";
    let call = "--subckt divider --band 1:10 --order 2 --format json";
    reduce(deck, call).expect_code(2).expect_words(&["--ground"]);
    let report = reduce(deck, &format!("{call} --ground ref")).expect_code(0).json();
    assert_eq!(report["ports"], serde_json::json!(["a", "b"]));
    assert_near(report["responses"][0]["reduced"][0][0][0].as_f64().unwrap(), 7.0, 1e-9);
}

#[test]
fn a_bad_call_is_refused_and_a_missed_tolerance_writes_nothing() {
    let folder = Folder::with_deck(format!("{LINE}x1 input output net\n"));
    let run = |arguments: &str| folder.run(&format!("reduce deck.cir {arguments}"));
    for (arguments, words) in [
        ("--ports input,outptu --band 1:2 --order 4", "`output`"),
        ("--ports input,INPUT --band 1:2 --order 4", "twice"),
        ("--ports 0 --band 1:2 --order 4", "ground"),
        ("--subckt nte --band 1:2 --order 4", "`net`"),
        ("--ports input --band 1M:1G --order 4", "Meg"),
        ("--ports input --band 2:1 --order 4", "above its start"),
        ("--ports input --band 1:2", "--tolerance"),
        ("--ports input --band 1:2 --order 4 -o deck.cir", "overwritten"),
    ] {
        run(arguments).expect_code(2).expect_words(&[words]);
    }
    run("--ports input --band 1Meg:50G --tolerance 1e-6 --max-order 6 -o model")
        .expect_code(1)
        .expect_words(&["cannot be met", "order 6"]);
    assert!(!folder.path().join("model").exists());
}
