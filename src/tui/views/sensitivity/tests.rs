use crate::tui::harness::Harness;

/// The middle point of the sweep is the corner, 1 kHz, where 1% on R or C takes off 0.5%, or 0.04343 dB.
const LOW_PASS: &str = "low-pass\nV1 in 0 AC 1\nR1 in out 1k\nC1 out 0 159.155n\n.ac dec 10 10 100k\n.end\n";
const DIVIDER: &str = "divider\nV1 in 0 10\nR1 in out 1k\nR2 out 0 3k\n.op\n.end\n";

#[test]
fn a_deck_with_only_a_sweep_is_ranked_at_the_cursor() {
    let mut bench = Harness::new(LOW_PASS, 80, 24);
    // Half of 1% + 5% is 0.26 dB, and half of their root sum square 0.22 dB.
    bench.press("4").sees("Sensitivity: v(out)").sees("-43.43m").sees("1.000 kHz worst 0.26 RSS 0.22 dB");
    bench.press("m").sees("° per 1%").sees("-286.5m");
    bench.press("m m m end").sees("100.0 kHz").sees("-86.85m");
    bench.press("t ctrl-u").write("c9=1\n").sees("nothing is named `c9`");
    bench.press("ctrl-u").write("r=10% c1=0\n").sees("worst 0.87 RSS 0.87 dB");
    bench.press("g").sees("2 unknowns").sees("{0 in}");
}

#[test]
fn a_deck_with_only_an_operating_point_is_ranked_for_any_output() {
    let mut bench = Harness::new(DIVIDER, 80, 24);
    bench.press("4").sees("v(out) at DC").sees("7.500 V  worst ±37.5 mV").sees("-18.75m");
    bench.press("o ctrl-u").write("i(r2)\n").sees("2.500 mA").sees("-18.75u");
    bench.press("d").sees("no source has an AC value");
}

#[test]
fn a_fit_sets_the_values() {
    let mut bench = Harness::new(LOW_PASS, 160, 48);
    std::fs::write(bench.path("goal.csv"), "f;dB\n500;-3,0103\n5000;-20,04321\n").unwrap();
    bench.press("4 f").write("goal.csv\n").sees("mark elements as designable");
    bench.press("ctrl-u").write("goal.csv vary r1\n").sees("worst error 0.000 dB");
    let netlist = bench.app.snapshot.netlist().unwrap();
    let ohms = netlist.element(netlist.find_element("r1").unwrap()).value.unwrap();
    assert!((ohms - 2000.0).abs() < 0.1, "{ohms}");
}

#[test]
fn every_page_fits_any_size() {
    for deck in [LOW_PASS, DIVIDER, "one point\nI1 0 a AC 1\nC1 a 0 1\nR1 a 0 1\n.ac lin 1 1 1\n"] {
        let mut bench = Harness::new(deck, 80, 24);
        for keys in ["4", "right pagedown enter", "m b", "g"] {
            bench.press(keys);
            for (width, height) in [(40, 12), (60, 15), (200, 60), (80, 24)] {
                bench.resize(width, height);
            }
            bench.sees("Sensitivity: ");
        }
    }
}
