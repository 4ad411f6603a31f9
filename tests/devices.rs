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
        ("g1 a 0 laplace {v(a)} = {(s+2)/(s**2+3*s+5)}", (4.0 + 3.0 * j) / (2.0 + j)),
        ("g1 a 0 a 0 laplace=1 + 2/s + 3*s**3", 1.0 / (1.0 - 5.0 * j)),
        ("b1 a 0 i=2*v(a) laplace=(1+s)**-2 m=2", 0.5 * j),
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
fn a_laplace_source_has_the_step_response_of_its_poles() {
    let run = run("v1 a 0 pwl(0 1 1p 2)\ne1 b 0 laplace {v(a)} {3/(1+s*1u)^2}\nr1 b 0 1\n.tran 10n 5u");
    for t in [0.0f64, 1.0, 4.0] {
        assert_near(run.plot("tran").at("v(b)", t * 1e-6).re, 6.0 - 3.0 * (1.0 + t) * (-t).exp(), 1e-3);
    }
}

#[test]
fn other_spellings_of_the_plain_models() {
    let current = |cards: &str| run(&format!("v1 a 0 0.6\n{cards}")).plot("op").real("i(v1)")[0];
    assert_near(current("r1 a 0 m\n.model m r resistance=2"), -0.3, 1e-9);
    let junction = -1e-14 * (0.6f64 / 0.025_864_93).exp();
    assert_near(current("d1 a 0 m\n.model m d level=2") / junction, 1.0, 1e-3);
    assert_near(current("q1 a a 0 m\n.model m npn level=2 is=1e-14") / junction, 1.01, 1e-3);
}

#[test]
fn a_resistor_model_sets_the_temperature_of_its_noise() {
    for (celsius, kelvin) in [(126.85, 400.0f64), (-273.15, 0.0)] {
        let run = run(&format!("i1 0 a ac 1\nr1 a 0 m 1k\n.model m res t_abs={celsius}\n.noise v(a) i1 lin 2 1 2"));
        assert_near(run.plot("noise").real("onoise_spectrum")[0] * 1e9, (4.0 * 1.380_649e-2 * kelvin).sqrt(), 1e-4);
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
        ("m1 a a 0 0 big\n.model big nmos level=44", &["level 44", "EKV"][..]),
        ("m1 a a 0 0 big\n.model big ldmos", &["LDMOS"]),
        ("q1 a a 0 big\n.model big npn level=4", &["VBIC"]),
        ("d1 a 0 thin\n.model thin d level=2 tox=100", &["Fowler-Nordheim"]),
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
    deck("bvbe=5 ibvbe=2").expect_words(&["warning", "`bvbe`, `ibvbe`"]);
    assert_eq!(deck("vceo=30 icrating=1 mfg=acme").stderr, "");
}

/// Terminal voltages, then the current into the first terminal and the capacitance seen at the second.
type Point<'a> = (&'a [f64], f64, f64);

/// Each is an element's letter and parameters, its model, and what ngspice 39 gives at 85 °C.
const NGSPICE: &[(&str, &str, &str, &[Point])] = &[
    (
        "d",
        "area=2",
        "d is=20p n=1.3 rs=2 trs=1m cjo=2p vj=0.7 m=0.4 tt=5n bv=5 ibv=0.1m",
        &[
            (&[0.6, 0.0], 2.203637e-2, 1.087105e-9),
            (&[-2.0, 0.0], -1.261647e-8, 2.373237e-12),
            (&[-5.2, 0.0], -1.079050e-2, 8.120560e-10),
        ],
    ),
    (
        "d",
        "pj=3 m=2",
        "d ikf=1m isr=1n nr=2 jsw=1p ns=1.6 cjp=1p php=0.6",
        &[(&[0.3, 0.0], 9.158219e-6, 8.910429e-12), (&[0.8, 0.0], 1.114504e-1, 1.466140e-11)],
    ),
    (
        "q",
        "2",
        "npn is=2f vaf=50 var=10 ikf=10m ikr=5m ise=0.1p isc=0.1p br=3 xtb=1.5 rb=50 re=1 rc=5 cje=1p \
             cjc=2p xcjc=0.4 cjs=1p mjs=0.4 tf=1n xtf=3 vtf=4 itf=20m tr=10n",
        &[
            (&[5.0, 0.6, 0.0, -1.0], 1.772927e-3, 5.555500e-11),
            (&[0.1, 0.65, 0.0, 0.0], 4.207240e-3, 2.204028e-10),
            (&[0.0, 0.6, 3.0, -1.0], -2.685501e-3, 1.981208e-10),
        ],
    ),
    ("q", "m=3", "pnp is=2f c2=100 rb=100 cjs=1p", &[(&[-5.0, -0.6, 0.0, 0.0], -2.754012e-3, 2.692958e-12)]),
    ("q", "", "npn is=2f rb=100 rbm=10 irb=1m cjc=1p xcjc=0", &[(&[5.0, 0.7, 0.0, 0.0], 1.637865e-2, 5.381204e-13)]),
    (
        "j",
        "2",
        "njf vto=-1.8 beta=1m lambda=0.02 b=0.7 rd=10 rs=20 cgs=2p cgd=1p vtotc=-2m betatce=-0.5",
        &[(&[5.0, 0.0, 0.0], 5.149336e-3, 4.668365e-12), (&[0.0, -0.5, 0.3], -9.866286e-4, 4.765460e-12)],
    ),
    (
        "m",
        "l=2u w=10u ad=20p as=30p pd=10u ps=12u",
        "pmos tox=30n nsub=1e16 uo=250 nss=1e10 lambda=0.03 cj=3e-4 mj=0.4 cjsw=2e-10 js=1e-3 rsh=20 \
             cgso=1e-10 cgdo=2e-10 cgbo=3e-10",
        &[
            (&[-4.0, -3.0, 0.0, 1.0], -4.246132e-4, 1.885511e-14),
            (&[-0.5, -5.0, 0.0, 0.0], -2.539089e-4, 2.659967e-14),
            (&[0.0, -3.0, -2.0, 0.0], 4.351180e-4, 2.443789e-14),
        ],
    ),
    (
        "m",
        "l=2u w=10u ad=20p as=30p pd=10u ps=12u",
        "nmos level=2 vto=0.7 tox=25n nsub=2e16 xj=0.3u ld=0.2u delta=1 uexp=0.1",
        &[(&[4.0, 2.0, 0.0, -2.0], 2.009271e-4, 1.473341e-14), (&[0.5, 5.0, 0.0, 0.0], 6.096320e-4, 2.206214e-14)],
    ),
    (
        "m",
        "l=2u w=10u ad=20p as=30p pd=10u ps=12u",
        "nmos level=2 vto=0.7 tox=25n nsub=2e16 xj=0.3u ld=0.2u delta=1 nfs=5e11 vmax=6e4 neff=2 \
             uexp=0.1 cj=3e-4 mj=0.4 cjsw=2e-10 js=1e-3 rsh=20 cgso=1e-10 cgdo=2e-10 cgbo=3e-10",
        &[
            (&[4.0, 3.0, 0.0, -1.0], 6.239284e-4, 1.808791e-14),
            (&[0.5, 5.0, 0.0, 0.0], 5.209002e-4, 2.537350e-14),
            (&[1.0, 0.5, 0.0, 0.0], 7.069949e-8, 1.678240e-14),
            (&[1.0, 1.5, 0.0, 0.3], 1.340139e-4, 1.815412e-14),
        ],
    ),
    (
        "m",
        "l=2u w=10u ad=20p as=30p pd=10u ps=12u",
        "nmos level=3 vto=0.7 tox=25n nsub=2e16 xj=0.3u ld=0.2u delta=1 kappa=1",
        &[(&[4.0, 2.0, 0.0, -2.0], 2.589022e-4, 1.473341e-14), (&[1.0, 2.5, 0.0, 0.0], 5.333672e-4, 2.064337e-14)],
    ),
    (
        "m",
        "l=2u w=10u ad=20p as=30p pd=10u ps=12u",
        "nmos level=3 vto=0.7 tox=25n nsub=2e16 xj=0.3u ld=0.2u delta=1 nfs=5e11 vmax=1.5e5 theta=0.1 \
             eta=0.05 cj=3e-4",
        &[
            (&[4.0, 3.0, 0.0, -1.0], 5.819654e-4, 1.473341e-14),
            (&[0.5, 5.0, 0.0, 0.0], 5.331522e-4, 2.203270e-14),
            (&[1.0, 0.5, 0.0, 0.0], 6.232597e-8, 1.316069e-14),
        ],
    ),
];

#[test]
fn semiconductors_give_ngspices_currents_and_capacitances() {
    for (letter, instance, model, points) in NGSPICE {
        for &(volts, amperes, farads) in *points {
            let source = |(i, v): (usize, &f64)| format!("v{i} n{i} 0 {v} ac {}\n", u8::from(i == 1));
            let sources: String = volts.iter().enumerate().map(source).collect();
            let nodes: String = (0..volts.len()).map(|i| format!(" n{i}")).collect();
            let device = format!("{letter}1{nodes} x {instance}\n.model x {model}");
            let run = run(&format!("{sources}{device}\n.temp 85\n.options reltol=1e-7\n.op\n.ac lin 1 10meg 10meg"));
            let current = -run.plot("op").value("i(v0)");
            let capacitance = -run.plot("ac").vector("i(v1)")[0].im / (TAU * 1e7);
            for (got, want) in [(current, amperes), (capacitance, farads)] {
                assert!((got / want - 1.0).abs() < 1e-4, "{device} at {volts:?}: {got}, not {want}");
            }
        }
    }
}

#[test]
fn a_short_solenoid_has_nagaokas_inductance() {
    // Nagaoka's table gives 0.6884 for a coil as long as it is wide.
    let long_coil = 1e-7 * (TAU / 2.0 * 100.0).powi(2);
    assert_near(impedance("l1 a 0 coil\n.model coil l nt=100 dia=1 length=1").im / long_coil, 0.6884, 1e-4);
}

#[test]
fn excess_phase_delays_the_collector_current() {
    let hertz = 0.1 / (TAU * 1e-9);
    let run =
        run(&format!("vb b 0 0.7 ac 1\nvc c 0 5\nq1 c b 0 q\n.model q npn tf=1n ptf=30\n.ac lin 1 {hertz} {hertz}"));
    assert_near((-run.plot("ac").vector("i(vc)")[0]).arg().to_degrees(), -3.0, 1e-4);
}

#[test]
fn quasi_saturation_gives_ngspices_currents() {
    let run = |instance: &str, model: &str, [vc, vb, celsius]: [f64; 3]| {
        run(&format!(
            "vc c 0 {vc}\nvb b 0 {vb} ac 1\nq1 c b 0 q {instance}\n.temp {celsius}\n.options reltol=1e-7\n\
             .model q {model} is=10f rc=1 rco=20 vo=5 gamma=1n qco=1p\n.op\n.ac lin 1 1meg 1meg"
        ))
    };
    for (instance, model, point, amperes) in [
        ("m=2", "npn", [0.3, 0.75, 27.0], 6.202493e-2),
        ("", "npn", [2.0, 0.7, 85.0], 6.883859e-2),
        ("", "npn quasimod=1", [2.0, 0.7, 85.0], 8.747953e-2),
        ("3", "pnp quasimod=1", [-2.0, -0.7, 85.0], -8.668538e-2),
    ] {
        assert_near(-run(instance, model, point).plot("op").value("i(vc)") / amperes, 1.0, 1e-4);
    }
    // ngspice's derivatives of this layer are approximate.
    let farads = -run("", "npn", [2.0, 0.8, 27.0]).plot("ac").vector("i(vb)")[0].im / (TAU * 1e6);
    assert_near(farads / 1.53404e-9, 1.0, 1e-2);
}

/// The values are ngspice 39's.
#[test]
fn a_bjts_coefficients_drift_with_temperature() {
    let model = "is=1f br=2 ise=.1p isc=1p iss=10f ns=1.1 nf=1.02 nr=1.05 ne=1.6 nc=1.7 rb=100 rbm=10 irb=10u cje=1p \
                 cjc=2p cjs=3p mjs=.3 tf=1n xtf=2 itf=1m xtb=1.5 tnom=25";
    for (drift, name, want) in [
        ("tnf1=1m tnf2=1u", "i(q1)", 5.273817e-5),
        ("tnr1=1m tnr2=1u", "i(q1:2)", 4.239855e-6),
        ("tne1=1m tne2=1u", "i(q1:2)", 5.224085e-6),
        ("tnc1=1m tnc2=1u", "i(q1:2)", 5.514505e-6),
        ("tirb1=5m tirb2=1u", "@q1[gx]", 1.471546e-2),
        ("titf1=5m", "@q1[cpi]", 9.075808e-12),
        ("tmjc1=3m", "@q1[cmu]", 3.41075e-12),
        ("tlevc=1 cts=3m", "@q1[csub]", 3.604531e-12),
        ("tlevc=1 tvjc=2m", "@q1[cmu]", 2.927823e-12),
    ] {
        let bench = "vb b 0 .55\nvc c 0 .1\nvs s 0 .05\nq1 c b 0 s q\n.temp 100\n.option reltol=1e-7";
        let run = run(&format!("{bench}\n.model q npn {model} {drift}\n.save {name}"));
        assert_near(run.plot("op").value(name) / want, 1.0, 1e-5);
    }
}

/// The values are ngspice 39's.
#[test]
fn a_power_mosfet_follows_each_of_its_effects() {
    for (model, gate, drain, celsius, amperes) in [
        ("", 2.5, 5.0, 27, 4.50959058e-7),
        ("ksubthres=.3 subshift=.2", 2.5, 5.0, 27, 7.70955657e-4),
        ("theta=.1 mtriode=2 lambda=.1", 6.0, -0.3, 27, -2.1825),
        ("mu=-1 tcvth=5m", 6.0, 5.0, 127, 9.18864801),
        ("tksubthres1=5m", 3.0, 5.0, 127, 7.02274226e-3),
        ("rd=1 trd1=5m texp0=2", 6.0, 1e-3, 127, 4.9166843e-4),
        ("rs=1 trs1=5m", 6.0, 1e-3, 127, 5.69271414e-4),
        ("rd=.1 rq=1 vq=2", 6.0, 2.0, 27, 2.56215234),
        ("is=1n rb=1 trb1=5m", 0.0, -1.0, 127, -0.47381687),
        ("is=1n bv=20 ibv=1m nbv=2 n=1.5", 0.0, 20.1, 27, 6.90589611e-3),
    ] {
        let bench = format!("vg g 0 {gate}\nvd d 0 {drain}\nm1 d g 0 0 m\n.temp {celsius}\n.option reltol=1e-7 gmin=0");
        let run = run(&format!("{bench}\n.model m vdmos vto=3 kp=2 is=1e-30 {model}"));
        assert_near(-run.plot("op").value("i(vd)") / amperes, 1.0, 1e-4);
    }
    for (volts, farads) in [(-2.0, 0.6804647e-9), (2.0, 1.8238012e-9)] {
        let run = run(&format!("vg g 0 {volts}\nm1 0 g 0 m\n.model m vdmos cgdmax=2n cgdmin=.1n a=.5\n.save @m1[cgd]"));
        assert_near(run.plot("op").value("@m1[cgd]") / farads, 1.0, 1e-6);
    }
}

#[test]
fn tiny_resistances_do_not_swamp_small_currents() {
    for ohms in [1e-15, 1e-9, 9e-6] {
        let divider = run(&format!("v1 a 0 10\nr1 a b 1g\nr2 b c {ohms}\nr3 c 0 3g\n.op")).expect_code(0);
        assert_near(divider.plot("op").real("v(c)")[0], 7.5, 1e-9);
        let diode = run(&format!("va a 0 -1.5\nvc c 0 3\nd1 a c dd\n.model dd d is=1n rs={ohms} minr=1m\n.op"));
        assert!(!diode.stderr.contains("warning"), "{}", diode.stderr);
        assert_near(diode.plot("op").real("i(va)")[0], 1e-9 + 4.5e-12, 1e-13);
        assert_near(impedance(&format!("r1 a 0 {ohms} m=2")).re, ohms / 2.0, 1e-9 * ohms);
        assert_near(impedance(&format!("r1 a 0 5 ac={ohms}")).re, ohms, 1e-14);
    }
}

#[test]
fn tiny_resistors_keep_their_noise_and_sensitivity() {
    for ohms in [1e-9, 9e-6, 1.5e-5] {
        let cards = format!("i1 0 a 2 ac 1\nr1 a 0 {ohms}");
        let noise = run(&format!("{cards}\n.noise v(a) i1 lin 2 1 2")).plot("noise").real("onoise_spectrum")[0];
        assert_near(noise / f64::sqrt(4.0 * 1.380_649e-23 * 300.15 * ohms), 1.0, 1e-5);
        assert_near(run(&format!("{cards}\n.sens v(a)")).plot("sens").real("r1")[0], 2.0, 1e-6);
    }
}

#[test]
fn a_voltage_lost_to_rounding_is_warned_of() {
    let stderr = |ohms| run(&format!("v1 a 0 1\nr1 a b {ohms}\nr2 b c 1m\nr3 c 0 {ohms}\n.op")).stderr;
    assert!(stderr("1t").contains("rounding may spoil"));
    assert!(!stderr("1meg").contains("warning"));
}
