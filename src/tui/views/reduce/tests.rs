use crate::tui::harness::Harness;

/// Nine sections of 10 ohms, 1 nH and 1 pF, between two resistors of 30 ohms.
const LADDER: &str = "ladder
.subckt one a b
r1 a m 10
l1 m b 1n
c1 b 0 1p
.ends
.subckt three a d
x1 a b one
x2 b c one
x3 c d one
.ends
rin in 0 30
x1 in p three
x2 p q three
x3 q out three
rout out 0 30
.ac dec 5 1Meg 1G
";

fn reduce(cards: &str) -> Harness {
    let mut bench = Harness::new(format!("{LADDER}{cards}"), 80, 24);
    bench.press("5");
    bench
}

/// The number that follows a word of the read-outs.
fn figure(bench: &Harness, word: &str) -> f64 {
    let view = bench.view();
    let after = view.split_once(&format!(" {word} ")).unwrap_or_else(|| panic!("no {word} in\n{view}")).1;
    after.split([' ', '│']).next().unwrap().parse().unwrap()
}

/// At low frequencies the input sees 30 ohms beside 120, and passes a quarter of its voltage on.
#[test]
fn printed_nodes_are_compared_at_once() {
    let mut bench = reduce(".print ac v(in) v(out)\n");
    bench.sees("Z(in, in)").sees("SPRIM order").sees("stable passive reciprocal");
    assert!(figure(&bench, "error") <= 1e-3);
    bench.press("home").sees("full 24.00").press("n").sees("Z(out, in)").sees("full 6.000");
    bench.press("v").sees("v(out), 1 mA into in").press("v").sees("error against order").sees("PRIMA");
    bench.resize(160, 48).sees("Z(out, in)").sees("1 mA into in").resize(40, 12);
}

#[test]
fn keys_change_the_order_and_the_method_and_export_the_model() {
    let mut bench = reduce(".print ac v(in) v(out)\n");
    let (order, error) = (figure(&bench, "order"), figure(&bench, "error"));
    bench.press("- - [");
    assert_eq!(figure(&bench, "order"), order - 5.0);
    assert!(figure(&bench, "error") > error);
    bench.press("] + +");
    assert_eq!((figure(&bench, "order"), figure(&bench, "error")), (order, error));
    bench.press("m").sees(&format!("PRIMA order {order} ")).press("x enter");
    let model = std::fs::read_to_string(bench.path("deck-reduced.sub")).unwrap();
    assert!(
        model.contains(&format!("\n* order: {order}\n")) && model.contains("\n.subckt reduced in out\n"),
        "{model}"
    );
}

#[test]
fn ports_are_chosen_and_a_nonlinear_element_is_named() {
    let mut bench = reduce("d1 out 0 plain\n.model plain d\n");
    bench.sees("to choose the ports").press("p space enter").sees("`d1` is nonlinear");
    bench.press("a").sees("Z(in, in)").sees("linearised");
}
