use serde_json::Value;

use crate::common::{Folder, assert_near, read_rawfile};
use crate::number;

/// Ten sections of 0.5 ohm on the supply and 0.2 ohm on ground, with the same load across each. Section `k` from the far
/// end carries `k` loads, so the far end is off by `55 R I`.
fn ladder(load: &str, cards: &str) -> String {
    let section = |k: usize| format!("RP{k} p{} p{k} 0.5\nRG{k} g{} g{k} 0.2\nI{k} p{k} g{k} {load}\n", k - 1, k - 1);
    format!("ladder\nVdd p0 0 2\nVss g0 0 0\n{}.save v(p1)\n{cards}\n", (1..=10).map(section).collect::<String>())
}

fn reports(deck: &str) -> Vec<Value> {
    let whole = Folder::with_deck(deck).run("run deck.cir --ir-drop --format json").expect_code(0).json();
    assert_eq!(whole["complete"], true);
    whole["ir_drop"].as_array().unwrap().clone()
}

#[track_caller]
fn assert_worst(worst: &Value, volts: f64, node: &str) {
    assert_near(number(&worst["volts"]), volts, 1e-9);
    assert_eq!(worst["node"], node);
}

#[test]
fn a_ladder_drops_most_at_its_far_end_and_at_the_peak_of_its_loads() {
    let reports = reports(&ladder("PWL(0 1m 3n 4m 5n -2m)", ".op\n.tran 1n 6n"));
    let [supply, ground] = [0, 1].map(|net| &reports[0]["nets"][net]);
    assert_eq!([&supply["name"], &ground["name"]], ["vdd", "vss"]);
    assert_eq!([&supply["supply"], &supply["nodes"], &ground["supply"]].map(number), [2.0, 11.0, 0.0]);
    assert_worst(&supply["drop"], 55.0 * 0.5 * 1e-3, "p10");
    assert_worst(&ground["bounce"], 55.0 * 0.2 * 1e-3, "g10");
    assert!(supply["drop"]["time"].is_null());

    let [supply, ground] = [0, 1].map(|net| &reports[1]["nets"][net]);
    assert_worst(&supply["drop"], 55.0 * 0.5 * 4e-3, "p10");
    assert_worst(&supply["bounce"], 55.0 * 0.5 * 2e-3, "p10");
    assert_worst(&ground["bounce"], 55.0 * 0.2 * 4e-3, "g10");
    [&supply["drop"], &ground["bounce"]].iter().for_each(|worst| assert_near(number(&worst["time"]), 3e-9, 1e-18));
}

#[test]
fn resistive_loads_do_not_join_a_supply_to_ground() {
    let nets = &reports("t\nRL b c 97\nV1 a 0 10\nR1 a m 2\nVia m b 0\nR2 c 0 1\nCd b z 1n\nRd z 0 1\n")[0]["nets"];
    assert_eq!(nets.as_array().unwrap().len(), 2);
    assert_eq!([&nets[0]["nodes"], &nets[1]["nodes"]], [3, 1]);
    assert_near(number(&nets[0]["drop"]["volts"]), 0.2, 1e-9);
    assert_worst(&nets[1]["bounce"], 0.1, "c");
}

#[test]
fn a_drop_is_towards_ground_and_from_the_supply_of_the_moment() {
    let deck = "t\nVn 0 a 5\nR1 a b 10\nI1 0 b 1m\nVp c 0 PWL(0 0 1 3)\nR2 c d 1\nR3 d 0 99\n.tran 0.1 1\n";
    let nets = &reports(deck)[0]["nets"];
    assert_eq!([&nets[0]["supply"], &nets[1]["supply"]].map(number), [-5.0, 3.0]);
    assert_worst(&nets[0]["drop"], 0.01, "b");
    assert_worst(&nets[1]["drop"], 0.03, "d");
}

#[test]
fn each_step_has_its_rows_in_the_csv() {
    let folder = Folder::with_deck(ladder("{i}", ".param i=1m\n.step param i list 1m 3m"));
    assert_eq!(folder.run("run deck.cir --ir-drop -o drop.csv").expect_code(0).stdout, "");
    let csv = folder.read("drop.csv");
    let rows: Vec<Vec<_>> = csv.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(
        rows[0].join(" "),
        "i analysis net supply nodes drop drop_node drop_time bounce bounce_node bounce_time"
    );
    assert_eq!((rows.len(), &rows[3][..3], rows[3][6]), (5, &["0.003", "Operating Point", "vdd"][..], "p10"));
    assert_near(rows[3][5].parse().unwrap(), 55.0 * 0.5 * 3e-3, 1e-9);
}

#[test]
fn the_table_leaves_the_rawfile_and_the_measurements_as_they_were() {
    let folder = Folder::with_deck(ladder("2m", ".tran 1n 2n\n.meas tran low min v(p1)"));
    let table = folder.run("run deck.cir --ir-drop -r out.raw").expect_code(0).stdout;
    let words = table.split_whitespace().collect::<Vec<_>>().join(" ");
    for part in ["low = 1.990000e+00", "vdd 2.000 V 11 drop 55.00 mV p10", "vss 0 V 11 bounce 22.00 mV g10"] {
        assert!(words.contains(part), "{table}");
    }
    assert_eq!(read_rawfile(&std::fs::read(folder.path().join("out.raw")).unwrap())[0].vectors.len(), 2);
}

#[test]
fn a_deck_with_nothing_to_report_is_refused_and_a_failure_is_marked() {
    let run = |deck: &str| Folder::with_deck(deck).run("run deck.cir --ir-drop");
    run("t\nV1 a 0 1\nR1 a 0 1\n").expect_code(2).expect_words(&["no supply net"]);
    run(&ladder("1m", ".dc vdd 0 1 1")).expect_code(2).expect_words(&[".op or .tran"]);
    assert!(run(&ladder("1m", ".options solver=jacobi maxiter=1")).expect_code(1).stdout.contains("partial"));
}
