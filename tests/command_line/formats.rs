//! Rawfiles, tables, CSV, JSON and charts.

use num_complex::Complex64;
use serde_json::json;

use crate::common::{Folder, assert_near, read_rawfile};
use crate::{DIVIDER, LOW_PASS};

/// Has no solution once `v1` is above 1 V.
const FAILS_HALFWAY: &str = "t\nv1 a 0 0\nb1 x 0 i=v(x)*v(x)+v(x)+v(a)-0.75\n.dc v1 0 2 0.4\n.meas dc top max v(a)\n";

fn words(text: &str) -> Vec<Vec<&str>> {
    text.lines().map(|line| line.split_whitespace().collect()).collect()
}

#[test]
fn rawfiles_hold_each_analysis_in_either_encoding_and_down_a_pipe() {
    let folder = Folder::with_deck(format!("{LOW_PASS}.op\n.ac dec 1 100 10k\n.dc v1 0 2 1\n"));
    assert_eq!(folder.run("-b -r out.raw deck.cir").expect_code(0).stdout, "");
    let piped = |call| folder.command(call).output().unwrap().stdout;
    let ascii = piped("run deck.cir -r - --ascii");
    assert!(String::from_utf8_lossy(&ascii).contains("Values:\n0\t\t1.000000000000000e+02,0.000000000000000e+00\n"));
    for bytes in [std::fs::read(folder.path().join("out.raw")).unwrap(), piped("run deck.cir -r -"), ascii] {
        let plots = read_rawfile(&bytes);
        let names: Vec<_> = plots.iter().map(|plot| plot.name.as_str()).collect();
        assert_eq!(names, ["Operating Point", "AC Analysis", "DC transfer characteristic"]);
        assert_near((plots[1].at("v(out)", 1e3) - Complex64::new(0.5, -0.5)).norm(), 0.0, 1e-9);
        assert_eq!(plots[2].axis(), [0.0, 1.0, 2.0]);
    }
}

#[test]
fn the_operating_point_is_a_list_with_units() {
    let run = Folder::with_deck(DIVIDER).run("run deck.cir").expect_code(0);
    let lines = words(&run.stdout);
    assert_eq!(lines[0], ["Operating", "Point"]);
    assert!(lines.contains(&vec!["v(out)", "3.000000", "V"]) && lines.contains(&vec!["i(v1)", "-1.000000", "mA"]));
}

#[test]
fn a_table_shows_the_printed_probes() {
    let deck = format!("{LOW_PASS}.ac lin 1 1k 1k\n.print ac vdb(out) v(in,out)\n.plot ac vp(out) vdb(out)\n");
    let run = Folder::with_deck(deck).run("run deck.cir").expect_code(0);
    let lines = words(&run.stdout);
    assert_eq!(lines[1], ["frequency", "vdb(out)", "mag(v(in,out))", "ph(v(in,out))", "vp(out)"]);
    assert_eq!(lines[2], ["1.000000e+03", "-3.010300e+00", "7.071068e-01", "4.500000e+01", "-4.500000e+01"]);
}

#[test]
fn csv_puts_the_runs_of_a_step_in_one_block() {
    let deck = "t\n.param r=1\ni1 0 a 1\nr1 a 0 {r}\n.step param r list 2 4\n.dc i1 1 2 1\n\
                .print dc v(a) {-i(r1)}\n.meas dc top max v(a)\n";
    let folder = Folder::with_deck(deck);
    folder.run("run deck.cir -o out.csv").expect_code(0);
    let text = folder.read("out.csv");
    let lines: Vec<_> = text.lines().collect();
    assert!(lines[0].starts_with("r,") && lines[0].contains(",v(a),") && !lines[0].contains(",-"), "{text}");
    assert_eq!(lines[1..5], ["2.0,1.0,2.0,-1.0", "2.0,2.0,4.0,-2.0", "4.0,1.0,4.0,-1.0", "4.0,2.0,8.0,-2.0"]);
    assert_eq!(lines[5..], ["", "r,measurement,value,error", "2.0,top,4.0,", "4.0,top,8.0,"]);
}

#[test]
fn a_probe_sees_the_parameters_of_its_own_step() {
    let deck = "t\n.param k=1 twice={2*k}\nv1 a 0 8\nr1 a 0 1\n.step param k list 1 2\n.print op {v(a)/twice}\n";
    let result = Folder::with_deck(deck).run("run deck.cir --format json").expect_code(0).json();
    assert_eq!([&result["plots"][0]["rows"][0][0], &result["plots"][1]["rows"][0][0]], [4.0, 2.0]);
}

#[test]
fn json_types_its_columns_and_has_null_for_infinity() {
    let deck = format!("{LOW_PASS}.ac lin 1 1k 1k\n.print ac v(out) {{v(in)/i(r1)}} vm(out) vdb(in,in)\n");
    let result = Folder::with_deck(deck).run("run deck.cir --format json").expect_code(0).json();
    let plot = &result["plots"][0];
    let each = |key: &str| plot["columns"].as_array().unwrap().iter().map(|it| it[key].clone()).collect::<Vec<_>>();
    assert_eq!(each("type"), ["frequency", "voltage", "res-sweep", "voltage", "notype"]);
    assert_eq!(each("complex"), [false, true, true, false, false]);
    assert_near(plot["rows"][0][2][1].as_f64().unwrap(), -1000.0, 1e-6);
    assert_eq!(
        [&plot["rows"][0][4], &plot["complete"], &result["complete"]],
        [&json!(null), &json!(true), &json!(true)]
    );
}

#[test]
fn every_format_marks_a_partial_plot() {
    let folder = Folder::with_deck(FAILS_HALFWAY);
    let run = |flags: &str| folder.run(&format!("run deck.cir {flags}")).expect_code(1).expect_words(&["error"]);
    let table = run("").stdout;
    assert!(table.contains("\npartial: the analysis failed\n") && table.contains("top  failed"), "{table}");
    assert!(run("--format csv").stdout.contains("\n# partial: the analysis failed\n"));
    let result = run("--format json").json();
    assert!(result["complete"] == false && result["plots"][0]["complete"] == false);
    assert!(result["measurements"][0]["value"].is_null() && result["measurements"][0]["error"].is_string());
    let plots = read_rawfile(run("-r - --ascii").stdout.as_bytes());
    assert_eq!((plots[0].name.as_str(), plots[0].axis().len()), ("DC transfer characteristic (partial)", 3));
    assert!(
        run("--plot --svg out.svg").stdout.contains("failed after") && folder.read("out.svg").contains("failed after")
    );
}

#[test]
fn charts_are_printed_and_saved() {
    let folder = Folder::with_deck(format!("{LOW_PASS}.ac dec 10 10 100k\n.dc v1 0 1 0.1\n.plot dc i(r1)\n"));
    let text = folder.run("run deck.cir --plot --charset ascii --svg out.svg").expect_code(0).stdout;
    let svg = folder.read("out.svg");
    assert!(text.is_ascii() && !text.contains("e+0") && svg.trim_end().ends_with("</svg>"), "{text}");
    for name in ["v(out)", "i(r1)", "dB"] {
        assert!(text.contains(name) && svg.contains(name), "no {name} in\n{text}");
    }
}
