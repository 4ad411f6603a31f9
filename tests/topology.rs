//! Faults of wiring, and wiring that only looks like a fault.

use cirtui::Simulator;

fn load(cards: &str) -> Result<Simulator, String> {
    Simulator::from_text(&format!("test\n{cards}")).map_err(|error| error.to_string())
}

fn last(cards: &str, name: &str) -> f64 {
    *load(cards).unwrap().run().unwrap().plots[0].real(name).unwrap().last().unwrap()
}

#[test]
fn a_loop_names_its_members_and_no_bystander() {
    let error = load("V1 a 0 1\nL1 a b 1m\nL2 b 0 1m\nV2 c 0 1\nR1 c a 1k\n.op\n").err().unwrap();
    assert!(error.contains(":4:") && error.contains("v1, l1 and l2") && !error.contains("v2"), "{error}");
}

#[test]
fn a_loop_with_resistance_or_without_an_operating_point_is_none() {
    assert!((last("V1 a 0 1\nL1 a 0 1m Rser=2\n.op\n", "i(v1)") + 0.5).abs() < 1e-12);
    assert!((last("V1 a 0 1\nL1 a 0 1m\n.tran 10u 1m uic\n", "i(l1)") - 1.0).abs() < 1e-6);
}

#[test]
fn a_trapped_current_is_judged_by_the_value_that_the_analysis_starts_from() {
    let plate = "C1 a 0 1u\n.tran 10u 1m\n";
    assert!(load(&format!("I1 0 a DC 0 PWL(0 1m 1 1m)\n{plate}")).err().unwrap().contains("no return path"));
    assert!((last(&format!("I1 0 a DC 1m PWL(0 0 1m 2m)\n{plate}"), "v(a)") - 1.0).abs() < 1e-4);
}

#[test]
fn an_isolated_winding_is_held_by_one_leak_that_carries_nothing() {
    let cards = "V1 a 0 1\nR1 a 0 1\nV2 p n 3\nR2 p n 1m\n.op\n";
    let simulator = load(cards).unwrap();
    assert!(simulator.warnings()[0].text.contains("nodes p and n have no DC path"));
    assert!((last(cards, "v(p)") - last(cards, "v(n)") - 3.0).abs() < 1e-9);
    assert!((last(cards, "i(v2)") + 3000.0).abs() < 1e-6);
}

#[test]
fn vectors_have_ngspices_names() {
    let cell = ".subckt cell p\nV1 p m 0\nR1 m 0 1k\n.ends\nX1 a cell\n";
    let readers = "R2 a 0 2k\nB1 b 0 V=I(R2)\nG1 0 c TABLE {2*V(a)} (0,0) (10,1)\nR3 c b 1\n";
    let cards = format!("V1 a 0 2\n{cell}{readers}.op\n");
    for (name, value) in [("i(v.x1.v1)", 2e-3), ("i(v_r2)", 1e-3), ("v(g1_int2)", 4.0), ("v(g1_int1)", 0.4)] {
        assert!((last(&cards, name) - value).abs() < 1e-9, "{name}");
    }
}

#[test]
fn a_misspelt_node_is_pointed_out_but_an_unloaded_output_is_not() {
    let simulator = load("V1 in 0 1\nR1 in out 1k\nR2 out 0 1k\nR3 otu 0 1k\nE1 view 0 out 0 2\n").unwrap();
    let texts: Vec<_> = simulator.warnings().iter().map(|warning| warning.text.as_str()).collect();
    assert_eq!(texts, ["node otu is used only once, by r3"]);
}
