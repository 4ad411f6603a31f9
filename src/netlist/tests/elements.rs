//! Element and model cards.

use super::*;

fn parameters<'a>(netlist: &'a Netlist, name: &str) -> Vec<(&'a str, f64)> {
    pairs(&element(netlist, name).detail().parameters)
}

fn shape(card: &str) -> Vec<f64> {
    load(&format!(".param vdd=5 am=2\nV1 a 0 {card}")).elements[0]
        .detail()
        .signal
        .clone()
        .unwrap()
        .shape
        .unwrap()
        .arguments
}

#[test]
fn passives_in_every_spelling() {
    let netlist = load(
        ".param r=2k\n.model rm r\nR1 a b 1k\nR2 a b r\nR3 a b R = 2*r m=2\nR4 a b rm 1k tc=1,2\nR5 a b 1k rm\n\
         R6 a b rm l=2u w=1u\nC1 a b 1u ic=2 Rser=.1 mfg=\"Big Co\"\nL1 a b 1m G2",
    );
    assert!(element(&netlist, "r1").detail.is_none());
    assert_eq!(["r2", "r3", "r4", "r5"].map(|name| value(&netlist, name)), [2e3, 4e3, 1e3, 1e3]);
    assert_eq!(element(&netlist, "r3").detail().multiplier, 2.0);
    assert_eq!(parameters(&netlist, "r4"), [("tc", 1.0), ("tc2", 2.0)]);
    assert_eq!((element(&netlist, "r6").value, &*model(&netlist, "r6").name), (None, "rm"));
    assert_eq!(parameters(&netlist, "c1"), [("ic", 2.0), ("rser", 0.1)]);
}

#[test]
fn behavioural_passives() {
    let netlist = load("R1 a 0 R=1k*(1+v(a))\nC1 a b Q=1n*x*x\nL1 b 0 Flux=tanh(x)\nR2 a 0 {1+time}");
    assert_eq!(formula(&netlist, "r1").evaluate(&[1.0], 0.0, 27.0), 2e3);
    assert_eq!(formula(&netlist, "c1").inputs(), [FormulaInput::Voltage(NodeId(1), NodeId(2))]);
    assert_eq!(formula(&netlist, "l1").inputs(), [FormulaInput::Current(ElementId(2))]);
    assert_eq!([parameters(&netlist, "c1"), parameters(&netlist, "l1")], [[("q", 1.0)], [("flux", 1.0)]]);
    assert!(formula(&netlist, "r2").depends_on_time());
}

#[test]
fn misleading_suffixes_and_decimal_commas() {
    warned("R1 a 0 10M\nC1 a 0 1F\nV1 a 0 SIN(0 1 1MHz)", &["<10M>", "10Meg", "<1F>", "femto", "millihertz"]);
    load("R1 a 0 10m\nR2 a 0 10Meg\nC1 a 0 1fF\nC2 a 0 1f\nV1 a 0 SIN(0,1,5)\n.dc v1 0,5,1");
    warned("C1 a 0 100nF/50V", &["read as an expression"]);
    warned("V1 a 0 SIN(0 1,5 1k)", &["<1,5>", "decimal comma"]);
    warned("V1 a 0 1\n.tran 1u 1,5m", &["<1,5m>", "decimal comma"]);
    refused("R1 a 0 10 k", &["without a space"]);
    for card in ["R1 a 0 4,7k", "V1 a 0 DC 4,7", "E1 a 0 a 0 4,7", "C1 a 0 1n rser=4,7", ".param p=4,7k", "D1 a 0 d"] {
        refused(&format!("R9 a 0 1\n.model d d rs=4,7\n{card}"), &["<4,7", "decimal comma", "4.7"]);
    }
}

#[test]
fn sources_in_any_order() {
    let netlist = load("V1 a 0 ac 2 90 SINE(0 1 1k) 5 Rser=50 distof2 .1\nI1 a 0 dc=1mA AC\nV2 b 0");
    let signal = |name| element(&netlist, name).detail().signal.clone().unwrap();
    assert_eq!(signal("v1").ac, Some(Phasor { magnitude: 2.0, degrees: 90.0 }));
    assert_eq!(signal("v1").tones, [None, Some(Phasor { magnitude: 0.1, degrees: 0.0 })]);
    assert_eq!((value(&netlist, "v1"), parameters(&netlist, "v1")), (5.0, vec![("rser", 50.0)]));
    assert_eq!((value(&netlist, "i1"), signal("i1").ac.unwrap().magnitude), (1e-3, 1.0));
    assert_eq!(element(&netlist, "v2").value, None);
    assert_eq!(shape("pulse 0 vdd -{vdd} '1n*2' ac 1"), [0.0, 5.0, -5.0, 2e-9]);
    assert_eq!(shape("sin(0 am 1k)"), [0.0, 2.0, 1e3]);
    refused("V1 a 0 SIN(0 ampl 1k)", &["no parameter `ampl`"]);
    refused("V1 a 0 1 2", &["unexpected `2`"]);
}

#[test]
fn piecewise_linear_points() {
    for card in ["PWL(0 0 1 5 3 2)", "PWL (0 0) (1 5)(3,2)", "pwl 0,0 1,vdd 3,2 r=0", "PWL(0 0 +1 5 +2 2)"] {
        assert_eq!(shape(card), [0.0, 0.0, 1.0, 5.0, 3.0, 2.0], "{card}");
    }
    assert_eq!(
        shape("PWL TIME_SCALE_FACTOR=2 REPEAT FOR 2 (0,0) (1,1) (2,0) ENDREPEAT"),
        [0.0, 0.0, 2.0, 1.0, 4.0, 0.0, 6.0, 1.0, 8.0, 0.0]
    );
    assert_eq!(parameters(&load("V1 a 0 PWL REPEAT FOREVER (0 0 1 1 2 0) ENDREPEAT"), "v1"), [("r", 0.0)]);
    refused("V1 a 0 PWL(0 0 1)", &["a value to go with"]);
    assert_eq!(parameters(&load("V1 a 0 PWL td=2 r=0 0 0 1 1"), "v1"), [("td", 2.0), ("r", 0.0)]);
    refused("V1 a 0 PWL REPEAT FOR 1e12 (0 0 1 1) ENDREPEAT", &["10000000"]);
}

#[test]
fn controlled_sources() {
    let netlist = load(
        ".param k=3\nV1 a 0 1\nE1 o 0 (a,0) {k}\nF1 o 0 V1 {k}\nG1 o 0 VCCS a 0 k m=2\nE2 o 0 OPAMP a b\n\
         E3 o 0 poly value 3\nE4 o 0 VALUE { k*v(a) }\nG2 o 0 cur='k*v(a)' m=4\nH1 o 0 POLY(1) V1 0 3\n\
         E5 o 0 a 0 0 3\nG3 o 0 a 0 table=(0,0,2,6)\nB1 o 0 I = k * v(a) tc1=0\nE6 o 0 PWL(1) a 0 0,0 2,6",
    );
    assert_eq!(["e1", "f1", "g1", "e3"].map(|name| value(&netlist, name)), [3.0; 4]);
    assert_eq!(element(&netlist, "f1").detail().references, [ElementId(0)]);
    assert_eq!((element(&netlist, "e2").kind, nodes(&netlist, "e2")), (ElementKind::OpAmp, vec!["o", "0", "a", "b"]));
    for name in ["e4", "g2", "h1", "e5", "g3", "b1", "e6"] {
        let kind = if name.starts_with(['e', 'h']) { ElementKind::FormulaVoltage } else { ElementKind::FormulaCurrent };
        assert_eq!((element(&netlist, name).kind, formula(&netlist, name).evaluate(&[1.0], 0.0, 27.0)), (kind, 3.0));
    }
    assert_eq!(element(&netlist, "g2").detail().multiplier, 4.0);
    refused("Vsense a 0 0\nF1 a 0 Vsens 1", &["<Vsens>", "did you mean `vsense`"]);
    warned("E1 a 0 POLY(1) a 0 3", &["constant term"]);
}

#[test]
fn semiconductors_switches_and_lines() {
    let netlist = load(
        ".model 2n2222 npn\n.model 1n4148 d\n.model n nmos\n.model s sw\nD1 a 0 1N4148 2 off\nQ1 c b e 2N2222 3\n\
         Q2 c b e [sub] 2N2222 ic=.6,5\nM1 d g s b n 1u 2u\nS1 a 0 c 0 s ON\nT1 a 0 b 0 Z0=50 TD=1n\n\
         K1 L1 L2 L3 .9\nL1 a 0 1\nL2 b 0 1\nL3 c 0 1\nMP2 d g s b L = 2u W = 1u K = 0.01 Vt = -0.6",
    );
    assert_eq!((value(&netlist, "d1"), parameters(&netlist, "d1")), (2.0, vec![("off", 1.0)]));
    assert_eq!((nodes(&netlist, "q1").len(), value(&netlist, "q1"), nodes(&netlist, "q2")[3]), (3, 3.0, "sub"));
    assert_eq!(parameters(&netlist, "q2"), [("ic", 0.6), ("ic2", 5.0)]);
    assert_eq!(parameters(&netlist, "m1"), [("l", 1e-6), ("w", 2e-6)]);
    assert_eq!(parameters(&netlist, "t1"), [("z0", 50.0), ("td", 1e-9)]);
    assert_eq!((element(&netlist, "k1").detail().references.len(), value(&netlist, "k1")), (3, 0.9));
    let short = model(&netlist, "mp2");
    assert_eq!((&*short.kind, pairs(&short.parameters)), ("pmos", vec![("kp", 0.01), ("vto", -0.6)]));
    refused("L1 a 0 1\nLx a 0 1\nK1 L1 L2 1", &["no element `l2`"]);
    refused(".model qmod npn\nQ1 c b e qmdo", &["<qmdo>", "did you mean `qmod`"]);
    refused("R1 a 0 1\nr1 b 0 2", &["already an element", "deck.cir:2"]);
}

#[test]
fn a_syntax_error_recalls_the_form_of_the_card() {
    refused("D1 a", &["expected a node", "the card's form is: Dname anode cathode model"]);
    refused("T1 a 0 b 0 50", &["unexpected `50`", "the card's form is: Tname"]);
    refused(".model n nmos\nM1 d g s n l=1u", &["expected 4 nodes before the MOSFET's model, found 3", "Mname"]);
    refused("R1 a 0 {1+,}", &["the card's form is: Rname"]);
    // The class of the error decides, not the words in its message.
    let (_, said) = outcome(&deck_with("R1 a 0 {expected}", &[]), &Overrides::default());
    assert!(said.contains("`expected`") && !said.contains("form is"), "{said}");
}

#[test]
fn a_node_may_be_named_like_a_model() {
    let netlist = load(".model d d\n.model q npn\n.model w csw\nV1 a 0 1\nD1 a d d\nQ1 c b q sub q\nW1 a w V1 w");
    assert_eq!([nodes(&netlist, "d1"), nodes(&netlist, "w1")], [["a", "d"], ["a", "w"]]);
    assert_eq!(nodes(&netlist, "q1"), ["c", "b", "q", "sub"]);
    refused(".model d d\nD1 a d dd", &["no model `dd`"]);
}

#[test]
fn model_cards() {
    let netlist = load(
        ".param gain=50\n.model base NPN (IS=1f, BF = {2*gain} DEV 5% mfg=Philips\n+ vaf 74)\n\
         .model kin ako:base npn(bf=7)\n.model unused d is=???\nQ1 c b e base\nQ2 c b e kin",
    );
    assert_eq!(pairs(&model(&netlist, "q1").parameters), [("is", 1e-15), ("bf", 100.0), ("vaf", 74.0)]);
    assert_eq!(pairs(&model(&netlist, "q2").parameters), [("is", 1e-15), ("vaf", 74.0), ("bf", 7.0)]);
    assert_eq!(netlist.models.len(), 2);
    let mistyped = warned(".model d d(eg=.69+ n=1)\nD1 a 0 d", &["read as 0.69"]);
    assert_eq!(pairs(&mistyped.models[0].parameters), [("eg", 0.69), ("n", 1.0)]);
    refused(".model d ako:d d\nD1 a 0 d", &["in terms of itself"]);
}

#[test]
fn an_unsupported_device_is_named() {
    let table = [
        ("A1 a b gate", "XSPICE"),
        ("U1 a b 0 line l=1", "digital"),
        ("O1 a 0 b 0 line", "LTRA"),
        ("Z1 d g s mes", "MESFET"),
        ("E1 a 0 LAPLACE {v(b)} = {exp(-s)}", "LAPLACE"),
        ("E1 a 0 b 0 Laplace=1/(1+s**0.5)", "LAPLACE"),
        ("E1 a 0 LAPLACE b 0 1 / 1,2", "LAPLACE"),
        (".model power VDMOS\nM1 d g s tj tc power thermal", "thermal"),
        (".model hot D\nD1 a 0 tj hot thermal", "3 nodes"),
        ("V1 a 0 dc 0 ac 1 portnum 1 z0 50", "RF port"),
        ("B1 a 0 V=white(time)", "`white`"),
        ("G1 a 0 FREQ {v(b)} = (1,0,0)", "FREQ"),
        ("V1 a 0 trnoise(1 1n 0 0)", "trnoise"),
    ];
    for (card, device) in table {
        refused(card, &[device, "not supported"]);
    }
}

#[test]
fn schematic_node_names() {
    let netlist = load("R1 Net-(R1-Pad1) /~{RST} 1\nR2 +5V GND 1\nR3 d<0> bus[1] 1\nB1 a 0 V=v(Net-(R1-Pad1),+5V)");
    assert_eq!([nodes(&netlist, "r1"), nodes(&netlist, "r2")], [["net-(r1-pad1)", "/~{rst}"], ["+5v", "0"]]);
    assert_eq!(formula(&netlist, "b1").inputs(), [FormulaInput::Voltage(NodeId(1), NodeId(3))]);
}

#[test]
fn the_literal_value_can_be_found_for_writing_back() {
    let deck = deck_with(
        ".model rm r\n.param p=1\n.subckt s a\nR1 a 0 1\n.ends\nR1 1 2 4K7 tc=1\nR2 1 2 rm 2k\nC1 1 2\n+ C=1µ\n\
         V1 1 0 AC 1 DC 5\nE1 3 0 (1,2) 10\nF1 3 0 V1 7\nR3 1 0 {p}\nV2 2 0 SIN(0 1 1)\nX1 1 s",
        &[],
    );
    let netlist = deck.flatten(&Overrides::default()).0.unwrap();
    let found = netlist.element_ids().map(|id| deck.value_span(&netlist, id).map_or("-", |span| deck.written(span)));
    assert_eq!(found.collect::<Vec<_>>(), ["4K7", "2k", "1µ", "5", "10", "7", "-", "-", "-"]);
}

#[test]
fn piecewise_linear_points_from_a_file() {
    let files = [("My Wave.csv", "# time, volts\n0, 0\n\n1m\t5 ; the peak\n+2m 2\n"), ("bad.txt", "0 0\n1 high\n")];
    let read = |source| outcome(&deck_with(source, &files), &Overrides::default());
    for source in ["V1 a 0 PWL file=\"My Wave.csv\"", "V1 a 0 PWL(FILE 'My Wave.csv') r=0"] {
        let (netlist, said) = read(source);
        let netlist = netlist.unwrap_or_else(|| panic!("{said}"));
        let shape = element(&netlist, "v1").detail().signal.as_ref().and_then(|signal| signal.shape.as_ref());
        assert_eq!(shape.unwrap().arguments, [0.0, 0.0, 1e-3, 5.0, 3e-3, 2.0]);
    }
    expect_words(&read("V1 a 0 PWL file=bad.txt").1, &["Error at <1 high>: `high`"]);
    expect_words(&read("V1 a 0 PWL file=lost.txt").1, &["cannot find `lost.txt`"]);
    assert_eq!(read("R1 a 0 1\n.subckt unused a\nV1 a 0 PWL file=lost.txt\n.ends").1, "");
}

#[test]
fn a_transistor_takes_the_bin_that_covers_its_size() {
    let bins = ".option scale=1u\n.model n.1 nmos lmin=1u lmax=2u\n.model n.2 nmos lmin=2u lmax=4u wmax=10u\n\
                .model n.3 nmos lmin=2u lmax=4u wmin=10u\n";
    for (size, bin) in [("l=1 w=50", "n.1"), ("l=2 w=5", "n.2"), ("l=3 w=10", "n.3"), ("l=4 w=20", "n.3")] {
        assert_eq!(model(&load(&format!("{bins}M1 d g 0 0 n {size}")), "m1").name, bin, "{size}");
    }
    refused(&format!("{bins}M1 d g 0 0 n l=5 w=1"), &["no bin of model `n` covers l=5u"]);
}

#[test]
fn bounded_sources_and_gates() {
    for (card, inputs, want) in [
        ("E1 a 0 b 0 10 max=4 min=-1", [0.3, 0.0], 3.0),
        ("E1 a 0 b 0 10 max=4 min=-1", [0.5, 0.0], 4.0),
        ("E1 a 0 VCVS b 0 max=4 min=-1 10", [-0.5, 0.0], -1.0),
        ("E1 a 0 AND(2) b 0 c 0 (0.5,0) (2.5,4)", [1.0, 2.0], 1.0),
        ("E1 a 0 NOR(2) b 0 c 0 (0.5,0) (2.5,4)", [1.0, 2.0], 3.0),
    ] {
        assert_close(formula(&load(card), "e1").evaluate(&inputs, 0.0, 27.0), want);
    }
}

#[test]
fn blank_values_and_named_phasors() {
    for card in ["SINE() AC 2 90", "\"\" AC 2 90", "PWL( ) acphase=90 acmag=2", "AC 2 ACPHASE=90"] {
        let netlist = load(&format!("V1 a 0 {card}"));
        let signal = element(&netlist, "v1").detail().signal.as_ref().unwrap();
        assert_eq!((signal.ac, signal.shape.is_some()), (Some(Phasor { magnitude: 2.0, degrees: 90.0 }), false));
    }
}
