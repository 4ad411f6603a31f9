use crate::tui::harness::Harness;

/// The worked example of a diode behind 500 ohm, with kT/q = 25 mV.
const DIODE: &str = "Diode\nV1 1 0 100m\nR1 1 2 500\nD1 2 0 dmod\n.model dmod D(IS=1u)\n\
    .options temp=16.96295 tnom=16.96295 damping=none\n.op\n.end\n";
const CYCLE: &str = include_str!("../../../../netlists/newton_cycle.cir");
const OVERFLOW: &str = include_str!("../../../../netlists/diode_overflow.cir");
const INVERTER: &str = include_str!("../../../../netlists/inverter_midpoint.cir");
const LATCH: &str = include_str!("../../../../netlists/latch.cir");
const CORE: &str = include_str!("../../../../netlists/saturating_core.cir");
const EULER: &str = include_str!("../../../../netlists/forward_euler.cir");

fn small(deck: &str) -> Harness {
    Harness::new(deck, 80, 24)
}

/// The view's words in order, whatever lines they fell on.
fn prose(bench: &Harness) -> String {
    bench.view().replace('│', " ").split_whitespace().collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn says(bench: &Harness, text: &str) {
    assert!(prose(bench).contains(text), "'{text}' is not in:\n{}", bench.screen());
}

#[test]
fn the_worked_iterates_appear_one_by_one() {
    let mut bench = small(DIODE);
    bench.sees("paused").press("n").sees("98.039m").sees("Elements: iteration 1").press("n n").sees("86.704m");
    insta::assert_snapshot!(bench.sees("85.338m").view());
    bench.press("n").sees("converged in 4 iterations").sees("v(2) = 85.32 mV");
    bench.press("M r n n").sees("substitution").sees("73.201m").sees("earlier branch");
}

#[test]
fn a_large_view_shows_the_blame_and_the_curve_too() {
    insta::assert_snapshot!(Harness::new(DIODE, 160, 48).press("n n").view());
}

#[test]
fn going_back_and_forward_gives_the_same_screen() {
    let mut bench = small(INVERTER);
    let before = bench.press("n d n n").view();
    assert_ne!(bench.press("b b").view(), before);
    let table = |view: String| view.lines().skip(8).collect::<Vec<_>>().join("\n");
    assert_eq!(table(bench.press("home end").view()), table(before));
}

/// The values: a root of x^3 - 2x + 2; ngspice; the square law, by bisection; 100 tan(0.5) - 300.
#[test]
fn each_example_fails_in_its_own_way_and_is_rescued_as_it_says() {
    let examples = [
        (CYCLE, "cycle of period 2", "g c", "v(x) = -1.769 V"),
        (OVERFLOW, "overflow at v(b)", "d c", "v(b) = 1.012 V"),
        (INVERTER, "falls too slowly", "d d r c", "v(out) = 3.915 V"),
        (CORE, "grow without bound", "s c", "v(coil) = -245.4 V"),
    ];
    for (deck, failure, keys, answer) in examples {
        assert!(deck.contains(&format!("Press {keys}:")));
        let mut bench = small(deck);
        says(bench.press("c").sees(": failed"), failure);
        let text = prose(&bench);
        let advised = text.rsplit_once("Press ").and_then(|(_, rest)| rest.split_once(':')).unwrap().0;
        says(bench.press(keys), answer);

        let promise = text.rsplit_once("converges in ").unwrap().1.split(' ').next().unwrap();
        let mut bench = small(deck);
        let failed_at = |bench: &Harness| -> usize {
            let screen = bench.screen();
            screen.split_once("iteration ").unwrap().1.split(' ').next().unwrap().parse().unwrap()
        };
        let from = if advised.contains('r') { 0 } else { failed_at(bench.press("c")) };
        says(bench.press("c").press(advised), answer);
        assert_eq!(failed_at(&bench), from + promise.parse::<usize>().unwrap());
    }
}

#[test]
fn a_failure_is_explained_with_the_keys_that_rescue_it() {
    insta::assert_snapshot!(small(CYCLE).press("!").view());
}

#[test]
fn a_latch_is_pushed_off_its_edge_and_the_state_is_written_back() {
    let mut bench = small(LATCH);
    bench.press("c").sees("v(q) = 2.500 V").sees("is unstable");
    bench.press("x").write("nowhere=1\n").sees("no node or unknown 'nowhere'").press("esc x");
    bench.write("q=5 qb=0\n").press("c").sees("v(q) = 5.000 V");
    assert!(!bench.view().contains("unstable"));
    assert!(bench.press("S").netlist().contains(".nodeset v(q)=5\n"));
    says(small(bench.netlist()).press("c"), "v(q) = 5.000 V");

    bench.press("x").write("q=0 qb=5\n").press("c S");
    says(small(bench.netlist()).press("c"), "v(qb) = 5.000 V");
    assert_eq!(bench.netlist().matches(".nodeset v(q)=").count(), 1);
}

/// Holding node 1 at 0.2 V above its source takes 2 GA.
#[test]
fn held_nodesets_do_not_set_the_scale_of_the_chart() {
    let mut bench = Harness::new(DIODE.replacen("D1", ".nodeset v(1)=0.3\nD1", 1), 160, 48);
    bench.press("c").sees("held").sees("2.0000G").sees("v(2) = 85.32 mV");
    let ticks = |line: &str| line.split_once('┤')?.0.rsplit(' ').next()?.parse::<f64>().ok();
    assert!(bench.view().lines().filter_map(ticks).reduce(f64::max).unwrap() <= 100.0, "{}", bench.view());
}

#[test]
fn forward_euler_is_unstable_until_another_method_is_chosen() {
    let mut bench = Harness::new(EULER, 160, 48);
    bench.sees("stability limit of 2.00 ms").press("2 1 T enter 2 end").sees("v(out) 1.000 V");
    assert_eq!(bench.press("1 T down enter").netlist().matches("method=").count(), 1);
}

#[test]
fn blame_leads_to_a_line_inside_a_subcircuit() {
    let deck = DIODE.replace("D1 2 0 dmod", "X1 2 clamp\n.subckt clamp top\nD1 top 0 dmod\n.ends");
    let mut bench = small(&deck);
    insta::assert_snapshot!(bench.press("n w").view());
    bench.press("enter").sees("> 6 D1 top 0 dmod");
}

#[test]
fn a_device_that_keeps_changing_region_is_named() {
    let deck = "Relay that opens itself\nV1 a 0 1\nR1 a b 1k\nS1 b 0 b 0 relay\n.model relay SW(VT=0.5)\n\
        .options damping=none continuation=none\n";
    small(deck).press("c w").sees("s1 changes region: ").sees("on→off→on");
}

/// At 98.04 mV the diode passes 1 uA (exp(3.9216) - 1), and its slope is that plus 1 uA, over 25 mV.
#[test]
fn the_curve_and_the_matrix_show_the_same_tangent() {
    let mut bench = small(DIODE);
    insta::assert_snapshot!(bench.press("n v").sees("49.48 uA at 98.04 mV").view());
    bench.press("down m").sees("d1 stamps").sees("4.02m");
    let is_marked = |bench: &Harness, text| {
        bench.buffer[bench.find(text)].style().add_modifier.contains(bench.app.snapshot.theme.selection.add_modifier)
    };
    assert!(is_marked(&bench, "4.02m") && !is_marked(&bench, "-2.00m"));
}

/// Eliminating any node of a ring of four or more joins its two neighbours.
#[test]
fn a_large_matrix_is_shown_as_a_picture_with_its_fill() {
    let ring: String = (0..40).map(|n| format!("R{n} n{n} n{} 1\nRG{n} n{n} 0 1\n", (n + 1) % 40)).collect();
    let mut bench = small(&format!("Ring\nI1 0 n0 1\n{ring}"));
    insta::assert_snapshot!(bench.press("m").sees("120 entries").sees("74 fill").view());
    bench.press("m right down").sees("40×40").sees("3.00");
}

/// x^3 - 3x + 1 has roots at 2 cos(40°), 2 cos(80°) and 2 cos(160°).
#[test]
fn the_race_points_out_different_operating_points() {
    let deck = "Three roots\nB1 x 0 I=V(x)*V(x)*V(x)-3*V(x)+1\n.nodeset v(x)=2\n";
    let mut bench = Harness::new(deck, 120, 40);
    says(bench.press("a"), "2 operating points: v(x) is 1.53 V at A, 347 mV at B");
    bench.press("down down down down down enter").sees("converged by source stepping").sees("v(x) = 347.3 mV");
}

#[test]
fn a_solve_is_entered_by_breakpoint_and_from_the_cursor() {
    let mut bench = small("Ramp\nV1 a 0 0\nR1 a b 1k\nR2 b 0 3k\n.dc V1 0 4 1\n");
    bench.press("B").write("sweep value\n").write("2\n").sees("v1 = 2.0000 V").press("c").sees("v(b) = 1.500 V");
    bench.press("N c").sees("v(b) = 2.250 V").press("P P c").sees("v(b) = 750.0 mV");
    bench.press("B").write("rejected\n").sees("no further step is rejected");
    bench.press("2 end enter c").sees("v(b) = 3.000 V").press("0").sees("Newton: operating point");
}

#[test]
fn one_key_opens_the_sweep_point_that_failed() {
    let mut bench = small("Fold\nI1 0 x 1\nB1 x 0 I=V(x)*V(x)+V(x)\n.dc I1 1 -1 -0.5\n.options continuation=none\n");
    bench.press("!").sees("i1 = -500.00 mA, failed").sees("v(x)");
    assert!(!prose(&bench).contains("converged"));
}

/// 1 V behind 500 ohm leaves 25 mV ln(1 + (1 V - v) / 0.5 mV) = 184.9 mV.
#[test]
fn the_chosen_settings_outlive_an_edit() {
    let mut bench = small(DIODE);
    bench.press("o").write("reltol\n").write("7\n").sees("between 0 and 1").press("esc o");
    bench.write("reltol\n").write("1u\n").press("d u").write("i(v1)").press("enter c");
    bench.press("ctrl-g").write("2\n").press("e end backspace backspace backspace").write("\n").press("backspace esc");
    bench.resize(160, 48).sees("damping junction").sees("reltol 1e-6").sees("converged in");
    // i(v1) = -(1 V - 184.9 mV) / 500 ohm
    says(&bench, "i(v1) = -1.630 mA");
}

#[test]
fn every_page_draws_at_every_size() {
    for (deck, keys) in [(OVERFLOW, "c"), (LATCH, "n"), ("Nothing\nR1 0 0 1\nR2 a 0 1\n", "c")] {
        let mut bench = small(deck);
        bench.press(keys).press("z");
        for page in ["w", "v", "m", "m", "a", "A", "i"] {
            bench.press(page).press("down right");
            for (width, height) in [(22, 9), (23, 14), (40, 11), (78, 26), (50, 60), (250, 12), (250, 70)] {
                bench.resize(width, height).sees("Newton");
            }
        }
    }
}

#[test]
fn under_junction_damping_the_tangent_is_where_the_solver_takes_it() {
    let mut bench = small(OVERFLOW);
    bench.press("n v").sees("then overflows at 1.000 kV");
    says(bench.press("d n"), "junction damping: the iterate is at");
    assert!(!prose(&bench).contains("overflow"));
}

/// 1000 V behind 1 ohm leaves kT/q ln(999 A / 10 fA) = 1.012 V.
#[test]
fn one_key_keeps_the_strategy_and_runs_the_analyses_again() {
    let deck = "Overflow\nV1 a 0 1000\nR1 a b 1\nD1 b 0 d\n.model d D\n.options damping=none\n\
        .options continuation=none\n.tran 1u 10u\n.end\n";
    let mut bench = Harness::new(deck, 160, 48);
    says(bench.press("c d c"), "The run failed with the deck's settings. K keeps these.");
    assert!(bench.press("K").netlist().ends_with("10u\n.options damping=junction continuation=none\n.end\n"));
    assert_eq!(bench.netlist().matches(".options").count(), 1);
    assert!(!prose(&bench).contains("failed"));
    bench.press("2 end").sees("v(b) 1.012 V");
}

/// Undamped, Newton comes down the exponential by kT/q an iteration, from 3 V to 0.86 V.
#[test]
fn a_slow_success_is_shown_a_quicker_way() {
    let mut bench = Harness::new("Slow\nV1 a 0 3\nR1 a b 1\nD1 b 0 d\n.model d D\n.options damping=none\n", 160, 48);
    says(bench.press("c"), "damping converges in");
    assert!(!prose(&bench).contains("Nothing is to blame"));
    assert!(!bench.press("K").netlist().contains("damping=none"));
}

#[test]
fn the_analyses_start_from_the_point_that_is_picked() {
    let mut bench = small(LATCH);
    says(bench.press("A"), "Found 3 operating points, 2 of them stable; the search cannot prove");
    says(bench.press("down"), "This one is unstable");
    bench.press("down enter").sees("converged in").sees("v(q) = 5.000 V");
    assert!(bench.netlist().contains(".nodeset v(q)=5\n"));
}

#[test]
fn an_oscillator_at_rest_is_offered_a_kick() {
    let mut bench = Harness::new("Tank\nL1 a 0 1m\nC1 a 0 1u\nR1 a 0 -10k\n.tran 10u 1m\n", 160, 48);
    says(bench.press("c"), "an oscillation of 5.03 kHz grows at v(a). I kicks");
    assert!(bench.press("I I").netlist().ends_with("1m\n.options kick=1m\n"));
}
