//! Process libraries: bins, shared models, wrapped transistors, variation, and reading only once.

use super::*;

/// Four bins that meet at 2 µm, inside a wrapper whose mismatch is switched off. `vto` tells the bins apart.
const KIT: &str = "\
.lib tt
.param mismatch=0 spread={mismatch*agauss(0,1,1)} unused={agauss(1,1,1)}
.global vdd!
.option scale=1u
.subckt nfet d g s b
.param l=1 w=1 nf=1
m0 d g s b n l={l} w={w} nf={nf} ad={w/2}
c0 g b 1f
.model n.1 nmos lmin=1u lmax=2u wmin=1u wmax=2u vto={1+spread} kp={l*1m}
.model n.2 nmos lmin=2u lmax=3u wmin=1u wmax=2u vto=2
.model n.3 nmos lmin=1u lmax=2u wmin=2u wmax=3u vto=3
.model n.4 nmos lmin=2u lmax=3u wmin=2u wmax=3u vto=4
.ends
.endl
";

fn with_kit(cards: &str, values: &[(&str, f64)]) -> (Option<Netlist>, String) {
    let values = values.iter().map(|&(name, value)| (name.to_owned(), value)).collect();
    let deck = deck_with(&format!(".lib kit tt\n{cards}"), &[("kit", KIT)]);
    outcome(&deck, &Overrides { values, ..Overrides::default() })
}

fn given(parameters: &[Parameter], name: &str) -> f64 {
    parameters.iter().rfind(|parameter| *parameter.name == *name).unwrap().value
}

fn threshold(cards: &str, values: &[(&str, f64)]) -> f64 {
    let (netlist, said) = with_kit(cards, values);
    assert_eq!(said, "");
    let netlist = netlist.unwrap();
    given(&netlist.model_of(netlist.find_element("x1").unwrap()).unwrap().parameters, "vto")
}

/// ngspice 39 with `ngbehavior=hsa` chooses the same bins.
#[test]
fn a_bin_goes_by_the_scaled_size_of_one_finger() {
    for (size, bin) in [("l=1 w=1", 1.0), ("l=2 w=1", 2.0), ("l=1 w=2", 3.0), ("l=2 w=2", 4.0), ("l=1 w=2.5 nf=2", 1.0)]
    {
        assert_eq!(threshold(&format!("x1 d g 0 0 nfet {size}"), &[]), bin, "{size}");
    }
    assert_eq!(threshold("x1 d g 0 0 nfet l=3 w=2", &[]), 4.0);
    assert_eq!(threshold("x1 d g 0 0 nfet w=2.5 nf=2\n.option wnflag=0", &[]), 3.0);
    let (_, said) = with_kit("x1 d g 0 0 nfet l=1u", &[]);
    expect_words(&said, &["at <x1 d g 0 0 nfet l=1u>", "l=1p", "l=1u to 3u", "`scale`"]);
}

#[test]
fn a_size_set_from_outside_chooses_the_bin() {
    for name in ["x1:l", "x1.m0:l", "@m.x1.m0[l]"] {
        assert_eq!(threshold("x1 d g 0 0 nfet", &[(name, 2.5)]), 2.0, "{name}");
    }
    assert_eq!(threshold("x1 d g 0 0 nfet", &[("nfet.n:vto", 7.0)]), 7.0);
    // The wrapper's own expressions follow its parameter.
    let netlist = with_kit("x1 d g 0 0 nfet", &[("x1:w", 1.5)]).0.unwrap();
    assert_eq!(given(&netlist.elements[0].detail().parameters, "ad"), 0.75);
}

#[test]
fn instances_share_a_model_where_its_values_are_equal() {
    let netlist = with_kit("x1 d g 0 0 nfet w=1\nx2 d g 0 0 nfet w=1.5\nx3 d g 0 0 nfet l=1.5", &[]).0.unwrap();
    let gains: Vec<_> = netlist.models.iter().map(|model| given(&model.parameters, "kp")).collect();
    assert_eq!(gains, [1e-3, 1.5e-3]);
}

#[test]
fn variation_is_a_warning_only_where_it_reaches_the_circuit() {
    let (_, said) = with_kit("x1 d g 0 0 nfet", &[("mismatch", 1.0)]);
    assert_eq!(said.matches("nominal value").count(), 1, "{said}");
    load(".func vary(x) {x*gauss(1,.1,3)}\nr1 a 0 {1+0*vary(2)/3}\nr2 a 0 {0 ? mc(1,.1) : 2}\nr3 a 0 {agauss(1,0,1)}");
    let (_, said) = outcome(&deck_with(".func f(x) {2*x}\nr1 a 0 {1+f(agauss(0,1,1))}", &[]), &Overrides::default());
    expect_words(&said, &["`agauss` gives its nominal value"]);
}

#[test]
fn a_wrapped_transistor_goes_by_its_instance() {
    let cards = ".lib kit tt\nxm1 d g 0 0 nfet\nxi d g pair\n.subckt pair d g\nxa d g 0 0 nfet\nxb d g 0 0 nfet\n.ends";
    let deck = deck_with(cards, &[("kit", KIT)]);
    let netlist = deck.flatten(&Overrides::default()).0.unwrap();
    let labels: Vec<_> = netlist.element_ids().map(|id| netlist.element_label(id)).collect();
    assert_eq!(labels, ["xm1", "xm1.c0", "xi.xa", "xi.xa.c0", "xi.xb", "xi.xb.c0"]);
    assert_eq!(deck.written(netlist.elements[0].span), "xm1 d g 0 0 nfet");
    for text in ["@xm1[gm]", "@m.xm1.m0[gm]"] {
        assert_eq!(Probe::parse(text, &netlist).unwrap().inputs(), [ProbeInput::Named("@m.xm1.m0[gm]".into())]);
    }
}

#[test]
fn an_edited_deck_does_not_read_its_libraries_again() {
    let first = deck_with(".lib kit tt\nx1 d g 0 0 nfet", &[("kit", KIT), ("other", "r9 d 0 9")]);
    let edit = |deck: &Deck, text: &str, files| deck.edited(format!("Title\n{text}"), &Files(files));
    let mut deck = first;
    for _ in 0..2 {
        deck = edit(&deck, "* moved\n.lib kit tt\nx1 d g 0 0 nfet l=2\nx2 s\n.subckt s\nr1 vdd! 0 1\n.ends", &[]);
        let (netlist, said) = outcome(&deck, &Overrides::default());
        let netlist = netlist.expect(&said);
        assert_eq!(given(&netlist.models[0].parameters, "vto"), 2.0);
        assert!(netlist.find_node("vdd!").is_some());
    }
    // A file that is included first takes the library's file number.
    let deck = edit(&deck, ".include other\n.lib kit tt\nx1 d g 0 0 nfet", &[("kit", KIT), ("other", "r9 d 0 9")]);
    assert_eq!(deck.flatten(&Overrides::default()).0.unwrap().elements.len(), 3);
}

#[test]
fn a_version_is_a_number() {
    for (written, version) in [("3.3.0", 3.3), ("3.2.4", 3.24), ("4.5", 4.5), ("\"4.6.5\"", 4.65)] {
        let netlist = load(&format!("m1 a a 0 0 n\n.model n nmos version={written}"));
        assert_eq!(given(&netlist.models[0].parameters, "version"), version);
    }
}
