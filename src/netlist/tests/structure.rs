//! Subcircuits, parameters, conditionals, includes and overrides.

use super::*;

fn with_files(cards: &str, files: &[(&str, &str)]) -> (Option<Netlist>, String) {
    outcome(&deck_with(cards, files), &Overrides::default())
}

fn with_values(cards: &str, values: &[(&str, f64)]) -> (Option<Netlist>, String) {
    let values = values.iter().map(|&(name, value)| (name.to_owned(), value)).collect();
    outcome(&deck_with(cards, &[]), &Overrides { values, ..Overrides::default() })
}

#[test]
fn subcircuits_nest_and_multiply() {
    let netlist = load(
        ".global vdd\nX1 in gnd outer m=2\n.subckt outer p n\n.subckt inner a b\nR1 a mid 1 m=5\nR2 mid vdd 1\n\
         V1 mid b 0\nF1 a $G_rail V1 1\n.ic v(mid)=3\n.ends\nX2 p n inner m=3\n.ends outer",
    );
    assert_eq!(
        [nodes(&netlist, "x1.x2.r1"), nodes(&netlist, "r.x1.x2.r2")],
        [["in", "x1.x2.mid"], ["x1.x2.mid", "vdd"]]
    );
    assert_eq!([nodes(&netlist, "x1:x2:v1")[1], nodes(&netlist, "x1.x2.f1")[1]], ["0", "$g_rail"]);
    assert_eq!(element(&netlist, "x1.x2.r1").detail().multiplier, 30.0);
    assert_eq!(element(&netlist, "x1.x2.f1").detail().references, [ElementId(2)]);
    assert_eq!(netlist.commands.initial_conditions, [(netlist.find_node("x1.x2.mid").unwrap(), 3.0)]);
}

#[test]
fn the_innermost_parameter_wins() {
    let netlist = load(
        ".param double={2*r} r=1\n.subckt leg p params: r=5 w={r+1}\n.param half={w/2}\nR1 p 0 {r}\nR2 p 0 {half}\n\
         R3 p 0 {double}\n.ends\nX1 a leg\nX2 a leg params: r={r*7}\nX3 a leg w=4, half={w*w}",
    );
    let values: Vec<f64> = netlist.elements.iter().filter_map(|element| element.value).collect();
    assert_eq!(values, [5.0, 3.0, 2.0, 7.0, 4.0, 2.0, 5.0, 16.0, 2.0]);
    assert_eq!(pairs(&netlist.parameters), [("double", 2.0), ("r", 1.0)]);
    warned(".subckt s p gain=1\nR1 p 0 {gain}\n.ends\nX1 a s gian=2", &["<gian>", "did you mean `gain`"]);
    assert_eq!(value(&load(".subckt s p\nR1 p 0 {gain}\n.ends\nX1 a s gain=2"), "x1.r1"), 2.0);
}

#[test]
fn local_models_are_shared_while_their_values_agree() {
    let netlist = load(
        ".model d d n=9\n.subckt s a n=1\n.model d d n={n}\nD1 a 0 d\n.ends\nX1 a s\nX2 a s\nX3 a s n=2\nD1 a 0 d",
    );
    let ids: Vec<u32> = netlist.elements.iter().map(|element| element.detail().model.unwrap().0).collect();
    assert_eq!(ids, [0, 0, 1, 2]);
    assert_eq!(netlist.models.iter().map(|model| model.parameters[0].value).collect::<Vec<_>>(), [1.0, 2.0, 9.0]);
}

#[test]
fn conditionals_choose_cards_for_each_instance() {
    let netlist = load(
        ".subckt s a k=0\n.if (k==1)\nR1 a 0 10\n.elseif (k=2)\n.param r=20\nR1 a 0 {r}\n.else\nR1 a 0 30\n.endif\n.ends\n\
         X1 a s k=1\nX2 a s k=2\nX3 a s",
    );
    assert_eq!(["x1.r1", "x2.r1", "x3.r1"].map(|name| value(&netlist, name)), [10.0, 20.0, 30.0]);
    refused("R1 a 0 1\n.if (1)", &["no `.endif`"]);
    refused("R1 a 0 1\n.else", &["no `.if`"]);
}

#[test]
fn faults_of_structure() {
    refused(".subckt amp a b\n.ends\nX1 a amp", &["1 nodes", "its ports: a b"]);
    refused(".subckt opamp a\n.ends\nX1 a opmap", &["did you mean `opamp`"]);
    refused(".subckt s a\nR1 a 0 1", &["no `.ends`"]);
    refused(".subckt a p\nX1 p b\n.ends\n.subckt b p\nX1 p a\n.ends\nX1 n a", &["`a` contains itself"]);
    refused(".subckt s a\n.ends\nX1 a s\nX1 b s", &["already an instance"]);
    warned(".subckt s a gnd\nR1 a gnd 1\n.ends\nX1 a b s", &["<b>", "global node"]);
    assert_eq!(warned("R1 a 0 1\n.end\nR2 a 0 1", &["after `.end`"]).elements.len(), 1);
    assert_eq!(load("R1 a 0 1\n.end\n.control\nop\n.endc").commands.analyses.len(), 1);
}

#[test]
fn a_deck_that_multiplies_without_bound_is_refused_before_it_is_expanded() {
    let level = |n: usize| format!(".subckt s{} a\nX1 a s{n}\nX2 a s{n}\n.ends\n", n + 1);
    let levels = |count| (0..count).map(level).collect::<String>();
    refused(&format!(".subckt s0 a\nR1 a 0 1\n.ends\n{}X1 a s80", levels(80)), &["too large"]);
    let chain: String = (0..300).map(|n| format!(".subckt s{} a\nX1 a s{n}\n.ends\n", n + 1)).collect();
    refused(&format!(".subckt s0 a\n.ends\n{chain}X1 a s300"), &["nested more than 100"]);
    refused(&".if (1)\n".repeat(5000), &["nested more than 100"]);
}

#[test]
fn includes_resolve_from_the_including_file() {
    let files = [
        ("parts/two words.inc", ".lib corners.lib slow\n.inc 'leaf.inc'\n.end\nR3 a 0 3"),
        (
            "parts/corners.lib",
            ".lib fast\n.param r=1\n.endl\n.LIB Slow\n.lib \"corners.lib\" common\n.param r=2\n.ENDL Slow\n.lib common\nR2 a 0 {r}\n.endl",
        ),
        ("parts/leaf.inc", "R1 a 0 1"),
        ("leaf.inc", "R1 a 0 99"),
    ];
    let (netlist, said) = with_files(".include parts\\two words.inc ; note", &files);
    assert_eq!(said, "");
    assert_eq!(
        netlist.unwrap().elements.iter().filter_map(|element| element.value).collect::<Vec<_>>(),
        [2.0, 1.0, 3.0]
    );
    expect_words(
        &with_files(".lib parts/corners.lib typical", &files).1,
        &["no section `typical`", "fast, slow, common"],
    );
    assert!(with_files(".include C:\\Users\\me\\leaf.inc", &files).0.is_some());
}

#[test]
fn a_missing_library_matters_once_it_is_needed() {
    for card in [".lib vendor.lib", ".include \"vendor.lib\"", ".lib vendor.lib tt"] {
        warned(&format!("R1 a 0 1\n{card}"), &["cannot find the library `vendor.lib`"]);
        refused(&format!("X1 a amp\n{card}"), &["no subcircuit `amp`; it may be in `vendor.lib`"]);
    }
    refused("R1 a 0 1\n.include rest.cir", &["cannot find `rest.cir`", "tried"]);
}

#[test]
fn runaway_includes_are_refused() {
    expect_words(&with_files(".inc a", &[("a", ".inc b"), ("b", ".inc a")]).1, &["`a` includes itself"]);
    let texts: Vec<_> = (0..30).map(|n| (format!("f{n}.lib"), format!(".inc f{}.lib\n", n + 1).repeat(2))).collect();
    let mut files: Vec<_> = texts.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
    files.push(("f30.lib", ""));
    expect_words(&with_files(".inc f0.lib", &files).1, &["more than 10000 includes"]);
}

#[test]
fn overrides_reach_parameters_elements_models_and_temperature() {
    let cards =
        ".param r=1 twice={2*r}\nR1 a 0 {twice}\nR2 a 0 1\nR3 a 0 {temp}\n.model q npn bf=1\nQ1 a a 0 q\nQ2 a a 0 q";
    let values = [("R", 5.0), ("r2", 7.0), ("temp", 50.0), ("q:bf", 80.0), ("q2:bf", 90.0), ("r2:tc1", 0.1)];
    let netlist = with_values(cards, &values).0.unwrap();
    assert_eq!(["r1", "r2", "r3"].map(|name| value(&netlist, name)), [10.0, 7.0, 50.0]);
    assert_eq!(["q1", "q2"].map(|name| pairs(&model(&netlist, name).parameters)), [[("bf", 80.0)], [("bf", 90.0)]]);
    assert_eq!((netlist.options.temp, pairs(&element(&netlist, "r2").detail().parameters)), (50.0, vec![("tc1", 0.1)]));
    let (netlist, said) = with_values(cards, &[("twise", 1.0)]);
    assert!(netlist.is_none());
    expect_words(&said, &["did you mean `twice`"]);
}

#[test]
fn a_subcircuit_flattens_alone() {
    let text = ".subckt Tee a ref b r={2*g}\nR1 a mid {r}\nR2 mid ref 1\nR3 mid b 1\n.ends\n.param g=2\nR9 x 0 1\n.op";
    let deck = Deck::from_text(Path::new("a"), text.into(), &NoFiles, DEVICES);
    let alone = |name, pin: &str| deck.flatten_subcircuit(name, &[pin.to_owned()], &Overrides::default());
    let (netlist, pins) = alone("TEE", "Ref").0.unwrap();
    assert_eq!(pins.iter().map(|&pin| netlist.node_name(pin)).collect::<Vec<_>>(), ["a", "b"]);
    assert_eq!((value(&netlist, "r1"), nodes(&netlist, "r2"), netlist.elements.len()), (4.0, vec!["mid", "0"], 3));
    expect_words(&describe(&deck, &alone("tea", "ref").1), &["did you mean `tee`"]);
    expect_words(&describe(&deck, &alone("tee", "c").1), &["no pin `c`", "a ref b"]);
}

#[test]
fn dot_cards_count_after_the_end() {
    let netlist = warned("X1 a s\n.end\n.options temp=25\n.subckt s p\nR1 p 0 1\n.ends", &["after `.end` count"]);
    assert_eq!((netlist.options.temp, netlist.elements.len()), (25.0, 1));
    assert_eq!(warned("R1 a 0 1\n.end\n.temp 50\nsome notes", &["is ignored"]).options.temp, 27.0);
}

#[test]
fn optional_ports_fall_back_on_their_nodes() {
    let netlist = load(".subckt s a optional: p=$g_vdd n=0 params: r=2\nR1 p n {r}\n.ends\nX1 a s\nX2 a b s");
    assert_eq!([nodes(&netlist, "x1.r1"), nodes(&netlist, "x2.r1")], [["$g_vdd", "0"], ["b", "0"]]);
}

#[test]
fn a_near_miss_of_a_skipped_card_is_skipped_too() {
    warned("R1 a 0 1\n.let x 2", &["no `.let` card, so it is skipped"]);
}
