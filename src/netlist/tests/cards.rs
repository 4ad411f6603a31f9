//! Analysis, option, output and measurement cards, and `.control` blocks.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::*;
use crate::linalg::{Preconditioner, SolverKind};

const CIRCUIT: &str = ".param p=1\n.model n npn\nV1 in 0 1\nR1 in out 1k\nQ1 out in 0 n\n";

fn commands(cards: &str) -> Commands {
    load(&format!("{CIRCUIT}{cards}")).commands
}

fn analysis(card: &str) -> Analysis {
    commands(card).analyses.remove(0).analysis
}

#[track_caller]
fn assert_points(got: &[f64], want: &[f64]) {
    assert_eq!(got.len(), want.len(), "{got:?}");
    got.iter().zip(want).for_each(|(&got, &want)| assert_close(got, want));
}

#[test]
fn frequencies_are_those_of_ngspice() {
    let table: [(&str, &[f64]); 9] = [
        (".ac dec 3 1 50", &[1.0, 2.186724, 4.781762, 10.45640, 22.86525, 50.0]),
        (".ac oct 2 1 5", &[1.0, 2f64.sqrt(), 2.0, 2.828427, 4.0]),
        (".ac oct 1 1 3.999", &[1.0, 2.0, 4.0]),
        (".noise v(out) v1 dec 3 1 50", &[1.0, 2.154435, 4.641589, 10.0, 21.54435, 46.41589]),
        (".disto lin 3 1 5", &[1.0, 2.0, 3.0, 4.0, 5.0]),
        (".ac lin 1 7 7", &[7.0]),
        (".AC LOG 1 1Hz 100Hz", &[1.0, 10.0, 100.0]),
        (".ac lin 2 10 20 list 1 10 lin 2 1 2 rad/s", &[1.0 / TAU, 2.0 / TAU, 1.0, 10.0, 20.0]),
        (".sens v(out) i(v1) ac list 1krad/s", &[1e3 / TAU]),
    ];
    for (card, want) in table {
        let (Analysis::Ac(frequencies)
        | Analysis::Noise { frequencies, .. }
        | Analysis::Distortion { frequencies, .. }
        | Analysis::Sensitivity { frequencies: Some(frequencies), .. }) = analysis(card)
        else {
            panic!("{card}")
        };
        assert_points(&frequencies.hertz, want);
    }
    let pspice = commands(".noise v(out) v1 10\n.ac lin 1 7 7").analyses;
    assert!(matches!(&pspice[1].analysis, Analysis::Noise { frequencies, .. } if frequencies.hertz == [7.0]));
}

#[test]
fn sweeps_of_every_target_and_spacing() {
    let named = |name: &str| SweepTarget::Parameter(name.into());
    let source = || SweepTarget::Element(ElementId(0));
    let table: [(&str, SweepTarget, &[f64]); 9] = [
        ("v1 -0.1 0.2 0.1", source(), &[-0.1, 0.0, 0.1, 0.2]),
        ("lin v1 1 0 0.4", source(), &[1.0, 0.6, 0.2]),
        ("v1 2 2 0", source(), &[2.0]),
        ("dec r1 1 100 1", SweepTarget::Element(ElementId(1)), &[1.0, 10.0, 100.0]),
        ("temp list 0 {2*p}", SweepTarget::Temperature, &[0.0, 2.0]),
        ("oct param p 1 4 1", named("p"), &[1.0, 2.0, 4.0]),
        ("p lin 3 0 1", named("p"), &[0.0, 0.5, 1.0]),
        ("npn n(bf) list 50", named("n:bf"), &[50.0]),
        ("v1:dcv0 start=0 stop=1 step=1", source(), &[0.0, 1.0]),
    ];
    for (text, target, values) in table {
        let step = commands(&format!(".step {text}")).steps.remove(0);
        assert_eq!(step.target, target);
        assert_points(&step.values, values);
        assert_eq!(analysis(&format!(".dc {text}")), Analysis::Dc(vec![step]));
    }
    assert!(matches!(analysis(".dc v1 0 1 1 temp 0 50 25"), Analysis::Dc(sweeps) if sweeps.len() == 2));
    assert!(matches!(analysis(".param v1=2\n.dc v1 0 1 1"), Analysis::Dc(sweeps) if sweeps[0].target == source()));
    assert_eq!(commands(".temp 0 25").steps[0].values, [0.0, 25.0]);
    assert_eq!(commands(".tran 1n 1u sweep p 1 2 1").steps[0].target, named("p"));
    assert_eq!(value(&load("R1 a 0 {r}\n.step param r list 5 6"), "r1"), 5.0);
}

#[test]
fn transient_forms() {
    let spec = TransientSpec {
        step: None,
        stop: 5e-3,
        start: 0.0,
        max_step: None,
        use_initial_conditions: false,
        startup: false,
    };
    let full =
        TransientSpec { step: Some(1e-6), start: 1e-3, max_step: Some(2e-6), use_initial_conditions: true, ..spec };
    let started = TransientSpec { startup: true, ..spec };
    for (card, want) in
        [(".tran 5m", spec), (".tran 0 5m 0 0", spec), (".tran 5m startup", started), (".TRAN 1u 5m 1m 2u UIC", full)]
    {
        assert_eq!(analysis(card), Analysis::Transient(want));
    }
}

#[test]
fn faulty_analyses_are_refused() {
    let table = [
        (".dc v2 0 1 1", "did you mean `v1`"),
        (".dc v1 0 1 0", "increment is zero"),
        (".dc v1 0 1 1f", "the limit is 10000000"),
        (".dc v1 0 1 .1m r1 1 2 .1m", "points together"),
        (".dc temp -300 0 100", "absolute zero"),
        (".ac dec 10 0 1k", "zero"),
        (".ac dec 1e300 1 1k", "the limit"),
        (".ac 10 1 1k", "the card's form is"),
        (".tran 1f 1", "time steps"),
        (".tran 1n 1u 2u", "after the start"),
        (".tf v(out) r1", "not a V or I source"),
        (".tf vdb(out) v1", "not a voltage or a current"),
        (".pz in 0 uot 0 vol pz", "did you mean `out`"),
        (".step param p 0 1 1m\n.step v1 0 1 1m", "runs"),
    ];
    for (card, words) in table {
        refused(&format!("{CIRCUIT}{card}"), &[words]);
    }
}

#[test]
fn options_are_checked_and_overridden() {
    let deck = deck_with(
        "R1 a 0 1\n.temp 50\n.opti nopage acct itl5=0 SPD ITER SPARSE temp=10 rshunt=1g\n.options timeint reltol = 1e-5 method=gear\n\
         .option solver=cg, precond=ic0 fixedstep bypass=0 formulation=two-graph\n.width out=80",
        &[],
    );
    let options = vec![("ITL1".to_owned(), "7".to_owned())];
    let (netlist, said) = outcome(&deck, &Overrides { options, ..Overrides::default() });
    let mut want = Options {
        temp: 50.0,
        gshunt: 1e-9,
        reltol: 1e-5,
        itl1: 7,
        fixed_step: true,
        bypass: false,
        ..Options::default()
    };
    (want.integration, want.formulation) = (Integration::Gear2, Formulation::TwoGraph);
    (want.solver.kind, want.solver.preconditioner) = (SolverKind::Cg, Some(Preconditioner::Ic0));
    assert_eq!((netlist.unwrap().options, &*said), (want, ""));
    assert_eq!(load("R1 a 0 1\n.Method LU").options.solver.kind, SolverKind::Lu);
    warned("R1 a 0 1\n.options retol=1m other", &["retol, other", "did you mean `reltol`"]);
    refused("R1 a 0 1\n.options reltol=-1 method=magic", &["<-1>", "<magic>", "trap"]);
}

#[test]
fn probes_name_voltages_and_terminal_currents() {
    let netlist = load(CIRCUIT);
    let (out, base) = (Quantity::Voltage(NodeId(2), NodeId::GROUND), Quantity::Current(ElementId(2), 1));
    let source = Quantity::Current(ElementId(0), 0);
    let table = [
        ("V(OUT)", out),
        ("out", out),
        ("v([out], gnd)", out),
        ("v(q1:c)", out),
        ("v(r1)", Quantity::Voltage(NodeId(1), NodeId(2))),
        ("ib(q1)", base),
        ("i(q1:b)", base),
        ("@q1[ib]", base),
        ("v1#branch", source),
        ("@v1[i]", source),
    ];
    for (text, want) in table {
        assert_eq!(Probe::parse(text, &netlist).and_then(|probe| probe.quantity()), Ok(want), "{text}");
    }
    let z = Complex64::new(0.0, 10.0);
    for (text, want) in
        [("vdb(out)", 20.0), ("vp(out)", 90.0), ("im(v(out))", 10.0), ("vr(out)+p", 1.0), ("out*out", -100.0)]
    {
        assert_eq!(Probe::parse(text, &netlist).unwrap().evaluate(&[z]), want.into(), "{text}");
    }
    assert_eq!(Probe::parse("p(r1)", &netlist).unwrap().evaluate(&[2.0.into(), 3.0.into()]), 6.0.into());
    for text in ["", "v(nowhere)", "id(q1)", "v(out) v(in)", "@q1[gds]"] {
        assert!(Probe::parse(text, &netlist).is_err_and(|fault| fault.span.is_none()), "{text}");
    }
}

#[test]
fn a_bad_probe_is_skipped_and_the_rest_kept() {
    let cards =
        ".plot tran v(out) (0,5) v(uot) format=csv gain=par('v(out)/v(in)') v (in) i(()) {v(in) + 1}\n.save all v(in)";
    let commands = warned(&format!("{CIRCUIT}{cards}"), &["<v(uot)>", "skipped", "did you mean `out`"]).commands;
    let texts: Vec<&str> = commands.prints[0].probes.iter().map(|probe| &*probe.text).collect();
    assert_eq!(texts, ["v(out)", "gain", "v (in)", "{v(in) + 1}"]);
    assert_eq!((commands.saves.len(), commands.probes.len()), (0, 1));
}

#[test]
fn a_control_block_is_read_ahead_for_its_analyses_and_outputs() {
    let cards = ".control\nset a=1\nrun\ntran 1n 1u\nplot v(out) - in i(v1) xlimit 0 1\nprint out > file.txt\n\
                 foreach x 1 2\nop\nend\ndc v1 0 $top 1\nshell rm file.txt\n.endc\n.op";
    let commands = commands(cards);
    assert_eq!((commands.script.lines.len(), commands.script.dot_analyses), (10, 1));
    assert!(matches!(&commands.analyses[..], [first, _, _] if first.analysis == Analysis::OperatingPoint));
    let texts: Vec<&str> = commands.prints.iter().flat_map(|print| &print.probes).map(|probe| &*probe.text).collect();
    assert_eq!(texts, ["v(out) - in", "i(v1)", "out"]);
    assert_eq!(commands.prints[0].analysis, Some(AnalysisKind::Transient));
}

#[test]
fn measurements_in_every_dialect() {
    let commands = commands(
        ".meas tran a TRIG v(in) VAL='p/2' RISE=2 TD=1n TARG v(out)=0.25 FALL=LAST\n.measure b AVG v(out) FROM 1m TO=2m\n\
         .meas ac c FIND vdb(out) AT 1k\n.meas d WHEN v(out)=v(in)\n.meas e PARAM='a*b'\n.four 1k 5 v(out)",
    );
    let [a, b, c, d, e] = &commands.measures[..] else { panic!("{commands:?}") };
    let MeasureKind::Interval(
        AxisPoint::Crossing { edge: CrossingEdge::Rise, count: Some(2), delay: Some(1e-9), level: half, .. },
        AxisPoint::Crossing { edge: CrossingEdge::Fall, count: None, level: quarter, .. },
    ) = &a.kind
    else {
        panic!("{a:?}")
    };
    assert_eq!([half.evaluate(&[]).re, quarter.evaluate(&[]).re], [0.5, 0.25]);
    assert_eq!((b.analysis, b.from, b.to), (None, Some(1e-3), Some(2e-3)));
    assert!(matches!(c.kind, MeasureKind::Find(_, AxisPoint::At(1e3))));
    assert!(matches!(
        d.kind,
        MeasureKind::When(AxisPoint::Crossing { edge: CrossingEdge::Either, count: Some(1), .. })
    ));
    assert!(matches!(&e.kind, MeasureKind::Expression(probe) if probe.inputs()[1] == ProbeInput::Named("b".into())));
    assert_eq!((commands.fouriers[0].fundamental, commands.fouriers[0].harmonics), (1e3, 5));
    warned(&format!("{CIRCUIT}.meas tran x median v(out)"), &["<median>", "measurement is skipped"]);
}

#[test]
fn the_later_starting_value_counts() {
    let commands = commands(".nodeset v(out)=0 all=1\n.nodeset v(out)=5\n.ic v(in)=1 v(in)=2");
    assert_eq!(commands.nodesets, [(NodeId(1), 1.0), (NodeId(2), 5.0)]);
    assert_eq!(commands.initial_conditions, [(NodeId(1), 2.0)]);
}

#[test]
fn a_sensitivity_is_printed_by_its_whole_name() {
    let prints = commands(".print sens q1:bf x1.r1 p").prints;
    let inputs: Vec<_> = prints[0].probes.iter().flat_map(Probe::inputs).cloned().collect();
    assert_eq!(inputs, ["q1:bf", "x1.r1", "p"].map(|name| ProbeInput::Named(name.into())));
}

#[test]
fn a_control_block_leaves_its_measurements_to_the_script() {
    let commands = commands(".control\ntran 1n 1u\nmeas tran top max v(out)\nprint top\nfourier 1meg v(out)\n.endc");
    assert_eq!((commands.measures.len(), commands.fouriers.len(), commands.prints.len()), (0, 0, 0));
    let prints = self::commands(".noise v(out) v1 dec 1 1 10\n.control\nrun\nplot onoise_spectrum\n.endc").prints;
    assert_eq!(prints[0].analysis, Some(AnalysisKind::Noise));
}

#[test]
fn lines_that_need_the_script_are_left_to_it_but_their_currents_are_probed() {
    let commands = commands(
        ".param top=2\n.csparam peak={2*top}\n.control\nlet n=5\nlet out=i(r1)\ndc v1 0 n 1\nplot 2*n\n\
         print tran1.v(out)\nprint v(out)\n.endc",
    );
    assert_eq!((commands.analyses.len(), commands.prints.len()), (0, 1));
    assert_eq!(commands.probes.iter().map(|probe| &*probe.text).collect::<Vec<_>>(), ["i(r1)", "v(out)"]);
    assert_eq!(commands.script.constants, [("peak".to_owned(), 4.0)]);
}

#[test]
fn a_control_block_without_its_end_gets_a_warning() {
    assert_eq!(warned(&format!("{CIRCUIT}.control\nop\n.end"), &["no `.endc`"]).commands.analyses.len(), 1);
}

#[test]
fn a_xyce_value_that_does_not_fit_is_skipped() {
    let cards = "R1 a 0 1\n.options timeint method=6 abstol=0 reltol=1e-4\n.options restart pack=0";
    let options = warned(cards, &["<6>", "<0>", "option is skipped"]).options;
    assert_eq!(options, Options { reltol: 1e-4, ..Options::default() });
}
