//! The forms that other simulators and spreadsheets write, and device quantities as probes.

pub mod common;

use common::{Folder, Run, assert_near, simulate, simulate_file};

fn run(cards: &str) -> Run {
    simulate(format!("Forms\n{cards}\n.end\n"))
}

/// A vector's first value in each plot.
#[track_caller]
fn in_each_plot(run: Run, name: &str, wanted: &[f64]) {
    let run = run.expect_code(0);
    assert_eq!(run.plots.len(), wanted.len(), "{}", run.stderr);
    run.plots.iter().zip(wanted).for_each(|(plot, &want)| assert_near(plot.real(name)[0], want, 1e-8));
}

const DIVIDER: &str = ".param low=1k\nv1 a 0 4\nr1 a b 1k\nr2 b 0 low\n";

#[test]
fn each_alter_block_adds_to_those_before_it() {
    let blocks = "\
.op
.alter a parameter
.param low=3k
.alter an element, and the same analysis again
v1 a 0 8
.op
.alter a new element, model and subcircuit
r3 b 0 sheet
.model sheet r r=3k
x1 b load
.subckt load p
r1 p 0 1.5k
.ends
.alter and others in their place
.model sheet r r=1.5k
.subckt load p
r1 p 0 1k
.ends";
    let altered = run(&format!("{DIVIDER}{blocks}"));
    assert!(!altered.stderr.contains("warning"), "{}", altered.stderr);
    in_each_plot(altered, "v(b)", &[2.0, 3.0, 6.0, 24.0 / 7.0, 8.0 / 3.0]);
    run(&format!("{DIVIDER}.alter\nr2 b 0 nothing")).expect_code(2).expect_words(&["`nothing`"]);
    run(&format!("{DIVIDER}.alter\n.temp 0 50")).expect_code(2).expect_words(&["cannot change what the deck steps"]);
}

#[test]
fn an_alter_block_changes_the_corner_and_may_probe_more() {
    let folder = Folder::with_deck(
        "Corners\n.lib kit tt\ni1 0 a 1\nr1 a 0 sheet\n.op\n.alter\n.del lib kit tt\n.lib kit ff\n.probe i(r1)\n",
    );
    folder.write("kit", ".lib tt\n.model sheet r r=2\n.endl\n.lib ff\n.model sheet r r=3\n.endl\n");
    let run = simulate_file(&folder.path().join("deck.cir"));
    assert_near(run.plots[1].value("i(r1)"), 1.0, 1e-9);
    in_each_plot(run, "v(a)", &[2.0, 3.0]);
}

#[test]
fn a_data_block_is_swept_a_row_at_a_time() {
    let deck = format!("{DIVIDER}.data rows low v1\n1k 2\n+ 3k 8\n.enddata\n");
    in_each_plot(run(&format!("{deck}.step data=rows")), "v(b)", &[1.0, 6.0]);
    in_each_plot(run(&format!("{deck}.tran 1 2 sweep data=rows")), "v(b)", &[1.0, 6.0]);
    assert_near(run(&format!("{deck}.dc data=rows")).plot("dc").real("v(b)")[1], 6.0, 1e-9);
    run(&format!("{DIVIDER}.data rows low v1 1 2 3\n.enddata")).expect_code(2).expect_words(&["whole rows"]);
}

#[test]
fn small_liberties_of_other_simulators_are_read() {
    for cards in [
        "v1 a 0 2\n.connect a c\n.connect c a\nr1 c b 1\nr2 b 0 1",
        "v1 a 0 2 *1.8\nr1 = a b 1\nx1 b one * the load\n.subckt one p * comment\n.pininfo p:I\nr1 p 0 1\n.ends",
        "i1 0 b 1\nr1 b 0 m\n.model m r (tc1=0 * first\n+ r=1 * second\n)\n.op all 0",
        "v1 b 0 {2 * .5}\nr1 b 0 1",
    ] {
        in_each_plot(run(cards), "v(b)", &[1.0]);
    }
    run("v1 a 0 1\nr1 a 0 10x").expect_code(0).expect_words(&["in millions"]);
    assert!(!run("v1 a 0 sin(0 1 10m)\nr1 a 0 1\n.tran 1 100").stderr.contains("warning"));
}

#[test]
fn operators_have_ltspices_meanings_in_its_netlists_alone() {
    let cards = "vp p 0 2\nvq q 0 .1\nb1 x 0 v=v(p)>1^v(q)>1\nb2 and 0 v=v(p)&v(q)\nb3 cube 0 v=(-v(p))**3\n\
                 e1 f 0 p 0 laplace=3/(s^2+s+3)\n.op\n";
    let ltspice = run(&format!("{cards}.backanno"));
    for (name, volts) in [("v(x)", 1.0), ("v(and)", 0.0), ("v(cube)", -8.0), ("v(f)", 2.0)] {
        assert_near(ltspice.plot("op").value(name), volts, 1e-6);
    }
    assert!(!ltspice.stderr.contains("warning"), "{}", ltspice.stderr);
    let unknown = run("vp p 0 2\nvq q 0 3\nb1 x 0 v=v(p)^v(q)").expect_words(&["exclusive or"]);
    assert_near(unknown.plot("op").value("v(x)"), 8.0, 1e-6);
    assert!(Folder::with_deck("* a.asc\nr1 a 0 1\nr2 a 0 1").run("check deck.cir").stdout.contains("LTspice"));
}

fn with_pwl(file: &str) -> Run {
    let folder = Folder::with_deck("PWL\nv1 a 0 pwl file=points\nr1 a 0 1\n.tran .5m 2m\n");
    folder.write("points", file);
    simulate_file(&folder.path().join("deck.cir"))
}

#[test]
fn a_pwl_file_is_read_however_it_was_saved() {
    for file in [
        "0 0\n1m 1.5 ; the peak\n* a comment\n+1m 0\n",
        "0 0 1m 1.5 2m 0",
        "+0.0E0,+0.0E0\n+1.0E-3,+1.5E0\n+2.0E-3,+0.0E0\n",
        "0\t0\n0,001\t1,5\n0,002\t0\n",
        "Scope 3\n\nTime (ms);U (mV)\n0;0\n1;1500\n2;0\n",
        "time [ms] v\n0 0\n1 1.5\n2 0\n",
        ",volts,time\n0,0,0\n1,1.5,1e-3\n2,0,2e-3\n",
        "(0, 0)\n(1m, {3/2})\n(2m, 0)\n",
    ] {
        let run = with_pwl(file);
        assert_eq!(run.code, Some(0), "{file}: {}", run.stderr);
        assert_near(run.plot("tran").at("v(a)", 1.5e-3).re, 0.75, 1e-9);
    }
    for (file, cause) in [
        ("0,0\n#DIV/0!,1\n2,0\n", "`#DIV/0!` is not a number"),
        ("t,v\n0,0\n1,\n", "a cell is empty"),
        ("t,a,b\n0,0,0\n1,1,1\n", "3 columns"),
        ("0;0\n1;1.500\n", "decimals or thousands"),
    ] {
        with_pwl(file).expect_code(2).expect_words(&[cause, "points:"]);
    }
}

#[test]
fn probes_take_the_forms_of_ngspice_xyce_hspice_and_kicad() {
    let cards =
        "v1 a 0 4\nr1 a net-_r1-pad2_ 1\nx1 net-_r1-pad2_ load\n.subckt load p\nr1 p m 1\nr2 m 0 2\n.ends\n.tran 1 2";
    for (probe, want) in [
        ("vd(r1)", 1.0),
        ("vd(r1:2:1)", -1.0),
        ("vd(r1:1,x1.r2:1)", 2.0),
        ("i(r1,2)", -1.0),
        ("p(x1)", 3.0),
        ("v(x1.p)", 3.0),
        ("v(x1:p,x1:m)", 1.0),
        ("power", 4.0),
        ("x1:r2:r", 2.0),
        ("r1:power", 1.0),
        ("abs(net-_r1-pad2_-a)", 1.0),
    ] {
        let run =
            run(&format!("{cards}\n.meas tran m find {probe} at=1\n.meas tran twice=param('2*m')")).expect_code(0);
        assert_near(measured(&run, "twice"), 2.0 * want, 1e-6);
    }
    let fet = run(
        "vd d 0 3\nvs s 0 1\nm1 d d s 0 n\n.model n nmos\n.meas op across find vds(m1)\n.meas op drain find vd(m1)",
    );
    assert_eq!([measured(&fet, "across"), measured(&fet, "drain")], [2.0, 3.0]);
}

#[track_caller]
fn measured(run: &Run, name: &str) -> f64 {
    let said = format!("{}{}", run.stdout, run.stderr);
    let value = |line: &str| line.trim().strip_prefix(name)?.split_whitespace().find_map(|word| word.parse().ok());
    said.lines().find_map(value).unwrap_or_else(|| panic!("no {name} in {said}"))
}

#[test]
fn a_statistic_can_run_from_one_crossing_to_another() {
    // v(a) is the time. v(b) rises through 1 at 1 and 5, and falls through it at 3 and 7.
    let cards = "va a 0 pwl(0 0 8 8)\nvb b 0 pwl(0 0 2 2 4 0 6 2 8 0)\nr1 a b 1\n.tran .3 8\n.meas tran result";
    for (measurement, want) in [
        ("integ v(a) trig v(b) val=1 rise=1 targ v(b) val=1 fall=1", 4.0),
        ("avg v(a) trig v(b)=1 rise=last targ v(b)=1 cross=last", 6.0),
        ("min v(a) trig v(b) val=1 fall=1", 3.0),
        ("max v(a) targ v(b) val=1 rise=2", 5.0),
        ("pp v(a) trig at=1.01 targ at=1.51", 0.5),
    ] {
        let got = measured(&run(&format!("{cards} {measurement}\n.meas tran shown param=result+1")), "shown");
        assert_near(got, want + 1.0, 1e-6);
    }
    let backwards = run(&format!("{cards} avg v(a) trig at=2 targ at=1"));
    assert!(format!("{}{}", backwards.stdout, backwards.stderr).contains("TARG comes before TRIG"));
}

/// The values are ngspice 39's.
#[test]
fn operating_quantities_have_ngspices_values_and_signs() {
    let mos = "kp=100u lambda=.02 gamma=.4 tox=20n cgso=1n cgdo=2n cgbo=3n cj=1m cjsw=1n";
    let size = "w=10u l=1u ad=20p as=30p pd=10u ps=12u";
    let cards = format!(
        "vd d 0 2\nvg g 0 1.5\nvb b 0 -.5\nvpd pd 0 -2\nvpg pg 0 -1.5\nvpb pb 0 .5\nvbe be 0 .7\n\
         mr 0 g d b n {size}\nmp pd pg 0 pb p {size}\n.model n nmos vto=.7 {mos}\n.model p pmos vto=-.7 {mos}\n\
         q1 d be 0 q m=2\n.model q npn is=1f vaf=50 rb=100 rc=10 re=1 cje=1p cjc=2p cjs=3p tf=1n xcjc=.6 isc=1n\n\
         d1 be 0 d m=2\n.model d d rs=10 cjo=1p tt=1n\n.options reltol=1e-6\n.op\n.ac lin 1 1 1\n.tran 1 2"
    );
    let wanted = [
        ("@mr[id]", -2.47798e-4),
        ("@mr[gm]", 7.17928e-4),
        ("@mr[gds]", 4.76535e-6),
        ("@mr[cgd]", 3.15105e-14),
        ("@mr[cbd]", 2.35339e-14),
        ("@mp[id]", 2.47798e-4),
        ("@mp[gmb]", 1.36903e-4),
        ("@mp[von]", -0.809685),
        ("@mp[vdsat]", -0.690315),
        ("@mp[cgs]", 2.15105e-14),
        ("@mp[cbs]", 3.29475e-14),
        ("@q1[gm]", 0.0430768),
        ("@q1[go]", 2.1732e-5),
        ("@q1[gx]", 0.02),
        ("@q1[cpi]", 4.63291e-11),
        ("@q1[cmu]", 1.72367e-12),
        ("@q1[cbx]", 1.14922e-12),
        ("@q1[csub]", 6e-12),
        ("@d1[cd]", 1.82412e-10),
    ];
    let run = run(&format!("{cards}\n.save {}", wanted.map(|(name, _)| name).join(" ")));
    for (kind, (name, want)) in ["op", "ac", "tran"].into_iter().flat_map(|kind| wanted.map(|it| (kind, it))) {
        assert_near(run.plot(kind).vector(name)[0].re / want, 1.0, 1e-5);
    }
}

#[test]
fn quantities_follow_a_swept_parameter_and_a_diode_takes_its_models_area() {
    let swept =
        run(".param w=1\nv1 d 0 2\nm1 d d 0 0 n w={w} l=1\n.model n nmos kp=1\n.dc w 1 3 1\n.save @m1[gm] @m1[w]");
    assert_eq!(swept.plot("dc").real("@m1[w]"), [1.0, 2.0, 3.0]);
    assert_near(swept.plot("dc").real("@m1[gm]")[2], 6.0, 1e-9);
    let diode = run("i1 0 a 1m\nd1 a 0 d\n.model d d area=4\n.save @d1[area]");
    assert_eq!(diode.plot("op").value("@d1[area]"), 4.0);
}

#[test]
fn a_diodes_current_limit_is_reached_from_a_soft_source() {
    // ilimit tanh(v / (ron ilimit)) = 1 mA
    let run = run("i1 0 a 1m\nd1 a 0 d\n.model d d ron=10 roff=1t vfwd=.5 ilimit=2m\n.options reltol=1e-7");
    assert_near(run.plot("op").value("v(a)"), 0.5 + 0.02 * 0.5f64.atanh(), 1e-6);
}

/// `|H|^-2 = 1 + e^2 T_n(w)^2`, where `w` is the frequency mapped to the low-pass prototype's.
#[test]
fn a_chebyshev_source_has_the_least_order_that_meets_its_template() {
    let band = |hertz: f64, low: f64, high: f64| (hertz - low * high / hertz).abs() / (high - low);
    type Mapping<'a> = &'a dyn Fn(f64) -> f64;
    let filters: [(&str, f64, Mapping); 4] = [
        ("lp 2k 3k 1db 30db", 6.0, &|hertz| hertz / 2e3),
        ("hp (2k 1k) 30 1", 4.0, &|hertz| 2e3 / hertz),
        ("bp 800 1.2k 2k 3k 1 35", 4.0, &|hertz| band(hertz, 1.2e3, 2e3)),
        ("br 800 1.2k 2k 3k 1 25", 3.0, &|hertz| 1.0 / band(hertz, 800.0, 3e3)),
    ];
    for (template, order, mapped) in filters {
        let run = run(&format!("v1 a 0 ac 1\ne1 b 0 chebyshev {{v(a)}} = {template}\n.ac lin 12 300 3.6k"));
        for (hertz, gain) in run.plot("ac").axis().into_iter().zip(run.plot("ac").vector("v(b)")) {
            let w = mapped(hertz);
            let polynomial = if w < 1.0 { (order * w.acos()).cos() } else { (order * w.acosh()).cosh() };
            assert_near(gain.norm(), (1.0 + (10f64.powf(0.1) - 1.0) * polynomial * polynomial).powf(-0.5), 1e-6);
        }
    }
    run("v1 a 0 1\ne1 b 0 chebyshev {v(a)} = lp 1k 1.001k 1 90").expect_code(2).expect_words(&["too high"]);
}

#[test]
fn xyces_fourier_measurement_is_a_four_card() {
    let cards = "v1 a 0 pulse(0 1 0 1u 1u .5m 1m)\nr1 a 0 1\n.tran 10u 2m\n";
    let outputs = [".four 1k 3 v(a)", ".meas tran f four v(a) at=1k numfreq=4"]
        .map(|card| Folder::with_deck(format!("Fourier\n{cards}{card}")).run("run deck.cir").expect_code(0).stdout);
    assert!(outputs[0].contains("THD") && outputs[0] == outputs[1], "{outputs:?}");
}

#[test]
fn a_wrapped_transistors_inner_nodes_go_by_its_instance() {
    let deck = "Wrapped\nv1 d 0 2\nxm1 d fet\n.subckt fet d\nm0 d d 0 0 n\n.model n nmos rd=10\n.ends\n";
    for name in ["xm1", "xm1.m0"] {
        let run = Folder::with_deck(deck)
            .run(&format!("newton deck.cir --format json --guess v({name}#drain)=1"))
            .expect_code(0);
        assert!(run.stdout.contains("v(xm1#drain)"), "{}", run.stdout);
    }
}
