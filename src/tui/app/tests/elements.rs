use std::sync::Arc;

use super::*;

/// The Waves view publishes no iterate, so the table shows the operating point.
const TO_R1: &str = "2 tab tab down";

fn names(bench: &Harness) -> Vec<String> {
    let pane = bench.pane(Pane::Elements);
    let names = pane.lines().skip(2).filter_map(|line| line.strip_prefix('│')?[1..].split_whitespace().next());
    names.filter(|&name| name != "│").map(str::to_owned).collect()
}

#[test]
fn the_table_sorts_and_filters() {
    let mut bench = divider();
    bench.press("2 tab tab O").write("pow\n");
    assert_eq!(names(&bench), ["v1", "r2", "r1"]);
    assert_eq!(names(bench.sees("3.000 mW").press("R")), ["r1", "r2", "v1"]);
    assert_eq!(names(bench.press("/").write("IN\n").sees("2 of 3")), ["r1", "v1"]);
    bench.press("/").write("nothing\n").sees("No element matches").press("+").sees("no element is selected");
}

#[test]
fn operating_quantities_can_be_columns_and_a_wrapped_transistor_has_its_own_line() {
    let deck = "t\nv1 d 0 2\nxm1 d fet\n.subckt fet d\nm0 d d 0 0 n\n.model n nmos kp=3m\n.ends\n";
    let mut bench = Harness::new(deck, 80, 24);
    assert_eq!(names(bench.press("2 tab tab")), ["v1", "xm1"]);
    bench.press("C down space enter").sees("6.000 mS");
    bench.press("down enter").sees("xm1, from line 3");
}

#[test]
fn tuning_parses_nothing_and_keeps_the_results_from_before_it_began() {
    let mut bench = divider();
    let deck = Arc::clone(bench.app.snapshot.simulation.as_ref().unwrap().deck());
    bench.press(TO_R1).press("+").has_v_out(12.0 / 4.05).sees("r1 1.050 kohm, was 1k");
    bench.press("]").has_v_out(12.0 / 4.1);
    let snapshot = &bench.app.snapshot;
    assert!(Arc::ptr_eq(&deck, snapshot.simulation.as_ref().unwrap().deck()));
    assert!((snapshot.previous[0].vector("v(out)").unwrap().get(0).re - 3.0).abs() < 1e-9);
    assert_eq!((snapshot.designable.len(), bench.netlist()), (1, DIVIDER));
    bench.press("U").has_v_out(3.0).press("V").write("3k\n").has_v_out(2.0).press("space").has_v_out(3.0);
    assert!(bench.app.snapshot.designable.is_empty());
}

#[test]
fn tuned_values_are_written_back_as_one_step_of_undo() {
    let mut bench = divider();
    bench.press(TO_R1).press("[ down ] W").has_v_out(4.0 * 3300.0 / 4210.0);
    assert_eq!(bench.netlist(), DIVIDER.replace("1k", "910").replace("3k", "3.3k"));
    assert_eq!(bench.press("ctrl-z").has_v_out(3.0).netlist(), DIVIDER);
}

#[test]
fn a_tuned_value_outlasts_other_edits_but_not_its_own() {
    let mut bench = divider();
    bench.press(TO_R1).press("V").write("3k\n").press("e home").write("R0 in 0 1\n").has_v_out(2.0);
    bench.press("ctrl-f").write("1k\n").press("delete").write("9").has_v_out(1.0);
}

#[test]
fn an_expression_is_not_overwritten() {
    let deck = DIVIDER.replace("1k", "{2*500}");
    let mut bench = Harness::new(&deck, 100, 24);
    assert_eq!(bench.press(TO_R1).press("+ W").sees("not written").has_v_out(12.0 / 4.05).netlist(), deck);
}

#[test]
fn the_table_and_the_netlist_follow_each_other() {
    let mut bench = divider();
    bench.press(TO_R1).sees(">3 R1").press("backtab down").sees("r2 3.000 kohm").click("-1.000 mA").sees(">2 V1");
}

#[test]
fn nothing_is_written_back_into_text_that_has_moved() {
    let mut bench = divider();
    bench.press(TO_R1).press("+ e home").write("R9\n").press("esc W").sees("fix its errors first");
    assert_eq!(bench.netlist(), DIVIDER.replace("R1", "R9\nR1"));
}

#[test]
fn long_names_keep_the_ends_that_tell_them_apart() {
    let bench = Harness::new(DIVIDER.replace("R1", "Rdivider_upper").replace("R2", "Rdivider_lower"), 80, 24);
    assert_eq!(names(&bench), ["v1", "rd…_upper", "rd…_lower"]);
}
