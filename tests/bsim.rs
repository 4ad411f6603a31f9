//! BSIM3 and BSIM4 through the binary: ngspice's values, closed forms, and the messages for bad cards.

pub mod common;

use std::f64::consts::TAU;
use std::fmt::Write;

use common::{Run, assert_near, simulate};

const MODEL: &str = ".model n nmos level=54 vth0=0.4 toxe=2n ndep=1e18 k1=0.45 k3=2 dvt0=1 lpe0=3e-8 u0=0.03";

#[track_caller]
fn assert_close(got: f64, want: f64, share: f64) {
    assert_near(got, want, share * want.abs());
}

fn value(run: &Run, plot: &str, name: &str) -> f64 {
    run.plot(plot).real(name)[0]
}

/// The format and the bench are described at the top of the data.
#[test]
fn currents_capacitances_and_noise_agree_with_ngspice() {
    let mut deck = String::from("bench\n.temp 77\n.options gmin=1e-15 reltol=1e-7\nVout out o 0\nRo o 0 1 noisy=0\n");
    let (mut base, mut case, mut rows) = ("", "", Vec::new());
    for line in include_str!("bsim/ngspice.txt").lines().filter(|line| !line.starts_with('#')) {
        let n = rows.len();
        if let Some(parameters) = line.strip_prefix("base ") {
            base = parameters;
        } else if !line.starts_with(' ') {
            case = line;
        } else {
            let numbers: Vec<f64> = line.split_whitespace().map(|word| word.parse().unwrap()).collect();
            let ((model, instance), [d, g, b]) = (case.split_once('|').unwrap(), [0, 1, 2].map(|i| numbers[i]));
            let (kind, changes) = model.split_at(4);
            writeln!(deck, ".model k{n} {kind} {base} {changes}\nM{n} d{n} g{n} 0 b{n} k{n} {instance}").unwrap();
            writeln!(deck, "Vd{n} d{n} 0 {d} ac 0.37\nVg{n} g{n} 0 {g} ac 1\nVb{n} b{n} 0 {b} ac -0.61").unwrap();
            writeln!(deck, "F{n} out 0 Vd{n} 1").unwrap();
            rows.push((case, numbers));
        }
    }
    assert!(rows.len() > 200);
    let run = simulate(deck + ".op\n.ac lin 1 100meg 100meg\n.noise v(out) Vg0 lin 2 1 1g\n").expect_code(0);
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    let (op, ac, noise) = (run.plot("op"), run.plot("ac"), run.plot("noise"));
    for (n, (case, numbers)) in rows.iter().enumerate() {
        let sources = ["d", "g", "b"].map(|terminal| format!("i(v{terminal}{n})"));
        let currents = sources.each_ref().map(|name| op.real(name)[0]);
        let admittances = sources.each_ref().map(|name| ac.find(name).unwrap()[0]);
        let capacitances = admittances.map(|y| y.im / (TAU * 1e8));
        let got = [&currents[..], &[admittances[0].re], &capacitances, &noise.real(&format!("onoise_m{n}"))].concat();
        let floors = [1e-12, 1e-12, 1e-12, 1e-10, 1e-19, 1e-19, 1e-19, 1e-17, 1e-17];
        for (column, ((got, want), floor)) in got.iter().zip(&numbers[3..]).zip(floors).enumerate() {
            let is_near = (got - want).abs() <= 2e-4 * want.abs() + floor;
            assert!(is_near, "{case} at {:?}, column {column}: {got:e} against {want:e}", &numbers[..3]);
        }
    }
}

/// Each as ngspice 39 prints it for this deck.
#[test]
fn operating_quantities_are_those_of_ngspice() {
    let wanted = [
        ("id", 2.193966e-04),
        ("gm", 7.647435e-04),
        ("gds", 6.754258e-05),
        ("gmbs", 1.626076e-04),
        ("vth", 4.729807e-01),
        ("vdsat", 3.551825e-01),
        ("vgs", 3.000000e-01),
        ("vds", -6.000000e-01),
        ("vbs", -8.000000e-01),
        ("cgg", 4.944224e-15),
        ("cgs", -4.738100e-15),
        ("cgd", -8.143385e-18),
        ("cgb", -1.979801e-16),
        ("cdg", -1.614859e-15),
        ("cdd", 1.187543e-17),
        ("cds", 1.923730e-15),
        ("csg", -2.406941e-15),
        ("css", 2.882169e-15),
        ("cbg", -9.224237e-16),
        ("cbb", 9.971071e-16),
        ("capbd", 2.810456e-15),
        ("capbs", 3.216405e-15),
        ("igs", 3.790733e-14),
        ("igd", 6.791763e-13),
        ("igb", 5.148156e-13),
        ("igcs", 3.347661e-12),
        ("igcd", 2.988026e-12),
    ];
    let probes: Vec<_> = wanted.iter().map(|(name, _)| format!("@m1[{name}]")).collect();
    let model = MODEL.replace("nmos", "pmos").replace("vth0=", "igcmod=1 igbmod=1 pigcd=1 dlcig=1e-8 vth0=-");
    let cards = "Vd d 0 0.6\nVg g 0 -0.3\nVb b 0 0.8\nM1 d g 0 b n w=2u l=0.2u ad=1p as=2p pd=5u ps=6u";
    let run = simulate(format!("reversed\n{model}\n{cards}\n.op\n.save {}\n", probes.join(" "))).expect_code(0);
    for (probe, (_, want)) in probes.iter().zip(wanted) {
        assert!((value(&run, "op", probe) / want - 1.0).abs() < 1e-4, "{probe} is {}", value(&run, "op", probe));
    }
}

#[test]
fn copies_and_fingers_equal_transistors_in_parallel() {
    let one = "n w=1u l=0.2u";
    let cards = format!("M1 a g 0 0 {one}\nM2 b g 0 0 {one} m=3\nM3 c g 0 0 n w=3u l=0.2u nf=3");
    let run = simulate(format!("t\n{MODEL}\nVg g 0 1\nVa a 0 1\nVb b 0 1\nVc c 0 1\n{cards}\n.op\n")).expect_code(0);
    for source in ["i(vb)", "i(vc)"] {
        assert_close(value(&run, "op", source), 3.0 * value(&run, "op", "i(va)"), 1e-7);
    }
}

/// At a small `vds`, and with no series resistance, the current is proportional to the mobility.
#[test]
fn stress_and_well_proximity_scale_the_mobility() {
    let model = format!("{MODEL} rdsw=0 delta=0 ku0=-2e-8 wpemod=1 ku0we=-0.01");
    let mut deck = format!("t\n{model}\nVg g 0 1\n.options gmin=1e-18\n.op\n");
    for (n, layout) in ["", "sa=0.4u sb=0.15u", "sca=5"].iter().enumerate() {
        writeln!(deck, "V{n} d{n} 0 1u\nM{n} d{n} g 0 0 n w=1u l=0.2u {layout}").unwrap();
    }
    let run = simulate(deck).expect_code(0);
    let ratio = |n: usize| value(&run, "op", &format!("i(v{n})")) / value(&run, "op", "i(v0)");
    assert_close(ratio(1), (1.0 - 2e-8 * (1.0 / 0.5e-6 + 1.0 / 0.25e-6)) / (1.0 - 2e-8 * 2.0 / 1.1e-6), 2e-4);
    assert_close(ratio(2), 1.0 - 0.01 * 5.0, 2e-4);
}

/// The gate shares a node with capacitors alone, so after each pulse of the drain it must return to where it began.
#[test]
fn a_floating_gate_keeps_its_charge() {
    let cards = "Vd d 0 pulse(0 1.2 1n 0.1n 0.1n 1n 3n)\nM1 d g 0 0 n w=2u l=0.2u\nCg g 0 2f\n.ic v(g)=0.4";
    let run = simulate(format!("t\n{MODEL}\n{cards}\n.tran 10p 30n\n")).expect_code(0);
    let gate = |time| run.plot("tran").at("v(g)", time).re;
    assert!(gate(28.6e-9) > 0.55);
    assert_near(gate(29.9e-9), 0.4, 1e-4);
}

/// With no other dependence on the drawn size, `xl` is the same as drawing the channel that much longer.
#[test]
fn an_hspice_card_of_version_3_1_has_its_length_offset() {
    let models = ".model a nmos level=49 version=3.1 acm=12 xl=-0.1u\n.model b nmos level=49 version=3.1 acm=12";
    let cards = "Vgnd gnd 0 0\nVg g 0 2\nVa a 0 1\nVb b 0 1\nM1 a g gnd gnd a w=2u l=0.6u\nM2 b g 0 0 b w=2u l=0.5u";
    let run = simulate(format!("t\n{models}\n{cards}\n.op\n")).expect_code(0);
    assert_close(value(&run, "op", "i(va)"), value(&run, "op", "i(vb)"), 1e-9);
    assert_eq!(value(&run, "op", "i(vgnd)"), 0.0);
}

#[test]
fn bsim3_is_unchanged_by_the_instance_parameters_of_bsim4() {
    let cards = "Vg g 0 2\nVa a 0 1\nVb b 0 1\nM1 a g 0 0 n w=2u l=1u nf=4 rbodymod=1\nM2 b g 0 0 n w=2u l=1u";
    let run = simulate(format!("t\n.model n nmos level=49\n{cards}\n.op\n")).expect_words(&["`nf`", "`rbodymod`"]);
    assert_close(value(&run, "op", "i(va)"), value(&run, "op", "i(vb)"), 1e-12);
}

#[test]
fn a_gate_with_no_dc_path_is_reported() {
    simulate(format!("t\n{MODEL}\nVd d 0 1\nM1 d g 0 0 n w=1u l=1u\nC1 g d 1p\n.op\n")).expect_words(&["no DC path"]);
}

#[test]
fn sensitivities_equal_differences_of_two_solutions() {
    let deck = |extra: &str, analysis: &str| {
        let cards = "Vs s 0 1.2\nVg g 0 0.6\nR1 s d 5k\nM1 d g 0 0 n w=2u l=0.2u\n.options reltol=1e-8";
        simulate(format!("t\n{MODEL} {extra}\n{cards}\n{analysis}\n")).expect_code(0)
    };
    let [below, above] = ["vth0=0.3999", "vth0=0.4001"].map(|extra| value(&deck(extra, ".op"), "op", "v(d)"));
    assert_close(value(&deck("", ".sens v(d)"), "sens", "m1:vth0"), (above - below) / 2e-4, 1e-4);
}

#[test]
fn bad_cards_name_their_cause() {
    for (model, instance, code, words) in [
        ("level=54 trnqsmod=1", "", 1, &["trnqsmod=1 is not supported"][..]),
        ("level=54", "acnqsmod=1", 1, &["acnqsmod=1 is not supported"]),
        ("level=54 mobmod=3", "", 1, &["mobmod=3 is not supported", "0, 1, 2, 4, 5, 6"]),
        ("level=49 nqsmod=1", "", 1, &["BSIM3 with nqsmod=1"]),
        ("level=49 version=4.5", "", 1, &["BSIM3 version 4.5", "level 54"]),
        ("level=9 vto=1 kappa=0.2", "", 1, &["MOS9"]),
        ("level=54 lint=0.6u", "", 1, &["channel length is not positive", "lint"]),
        ("level=49 tox=0", "", 1, &["`tox` must be positive"]),
        ("level=54 lu0=-1", "", 1, &["`u0` must be positive"]),
        ("level=54", "nf=0", 1, &["`nf` must be"]),
        ("level=49 toxe=2n", "", 0, &["unknown parameter `toxe`"]),
        ("level=54 vsta=1e5", "", 0, &["did you mean `vsat`"]),
        ("level=54 nfacor=1", "", 0, &["did you mean `nfactor`"]),
        ("level=54 nfacter=1", "", 0, &["did you mean `nfactor`"]),
        ("level=49", "nf=2", 0, &["BSIM3 has no `nf`"]),
        ("level=54 version=4.5 agisl=1e-6", "", 0, &["version 4.5, which ignores `agisl`"]),
    ] {
        let run = simulate(format!("t\n.model n nmos {model}\nV1 a 0 1\nM1 a a 0 0 n w=1u l=1u {instance}\n.op\n"));
        assert_eq!(run.code.map(|code| code.min(1)), Some(code), "{model}");
        run.expect_words(words);
    }
}

/// As ngspice 39 prints them for this deck, in which the transistor takes the default size of 5 µm by 5 µm.
#[test]
fn bsim3_charges_include_overlaps_and_junctions() {
    let deck = "charges
.model n nmos level=49 version=3.3 cgso=2e-10 cgdo=3e-10 cgbo=1e-9 cgsl=1e-10 k1=0.5 k2=0 vth0=0.5
Vd d 0 -0.4
Vg g 0 0.5
Vb b 0 -0.6
M1 d g 0 b n ad=2p as=3p pd=12u ps=13u
.save @m1[qg] @m1[qd] @m1[qb]
.op
";
    let run = simulate(deck).expect_code(0);
    for (name, want) in [("@m1[qg]", 4.256191e-14), ("@m1[qd]", -4.258247e-15), ("@m1[qb]", -3.911511e-14)] {
        assert_close(value(&run, "op", name), want, 1e-4);
    }
}

#[test]
fn a_missing_size_is_5_microns_unless_an_option_gives_it() {
    let current = |options: &str, size: &str| {
        let deck = format!("size\n{MODEL}\n{options}\nVd d 0 1\nM1 d d 0 0 n {size}\n.op\n");
        value(&simulate(deck).expect_code(0), "op", "i(vd)")
    };
    assert_close(current("", ""), current("", "l=5u w=5u"), 1e-9);
    assert_close(current(".options defw=100u", ""), current("", "l=5u w=100u"), 1e-9);
}
