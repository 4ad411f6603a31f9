use crate::tui::harness::Harness;

/// v(out) = 1 - exp(-t / 1 ms)
const CHARGING: &str = "rc\nv1 in 0 1\nr1 in out 1k\nc1 out 0 1u\n.tran 10u 4m uic\n";
const STEPPED: &str = "divider\n.param k=1 twice={2*k}\nv1 in 0 1\nr1 in out {k*1k}\nr2 out 0 1k\n.dc v1 0 6 1\n";

fn waves(deck: &str) -> Harness {
    let mut bench = Harness::new(deck, 80, 24);
    bench.press("2");
    bench
}

/// The last line of the exported CSV.
fn last_values(bench: &mut Harness) -> Vec<f64> {
    bench.press("X enter");
    let csv = std::fs::read_to_string(bench.path("deck.csv")).unwrap();
    csv.lines().last().unwrap().split(',').map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn two_cursors_read_the_rise_and_a_measurement_is_listed() {
    let mut bench = waves(&format!("{CHARGING}.meas tran half when v(out)=0.5\n"));
    bench.press("home space end").sees("Δ 4.000 ms").sees("v(out) 981.7 mV").sees("half = 693.");
    insta::assert_snapshot!(bench.view());
}

#[test]
fn a_current_that_was_not_kept_is_fetched_and_gets_its_own_panel() {
    let mut bench = waves(CHARGING);
    bench.press("a").write("v(nowhere)\n").sees("nowhere").press("esc a").write("v(out)*i(r1)\n").sees("uW┤");
    let (values, remaining) = (last_values(&mut bench), (-4f64).exp());
    assert!((values[2] / ((1.0 - remaining) * remaining / 1e3) - 1.0).abs() < 1e-3, "{values:?}");
}

#[test]
fn the_picker_searches_and_the_choice_outlasts_an_edit() {
    let mut bench = waves(CHARGING);
    bench.press("s").write("i(c1\n").sees("━ i(c1)");
    bench.press("i ctrl-u").write(".op\n").sees("━ v(out)").sees("━ i(c1)");
}

#[test]
fn stepped_runs_are_overlaid_and_one_can_be_singled_out() {
    let mut bench = waves(&format!("{STEPPED}.step param k list 1 2 5\n"));
    bench.press("end").sees("k=1 3.000 V").sees("k=2 2.000 V").sees("k=5 1.000 V");
    insta::assert_snapshot!(bench.view());
    assert!(!bench.press("down down").sees("k=2 2.000 V").view().contains("k=1"));
}

#[test]
fn an_expression_takes_each_steps_own_parameters() {
    let mut bench = waves(&format!("{STEPPED}.step param k list 1 2\n.plot dc {{v(in)/twice}}\n"));
    assert_eq!(last_values(&mut bench), [6.0, 3.0, 1.5]);
}

#[test]
fn an_expression_of_a_swept_parameter_is_refused() {
    let deck = STEPPED.replace(".dc v1 0 6 1", ".dc k 1 3 1\n.plot dc {v(in)/twice}");
    waves(&deck).press("z").sees("depends on k, which is swept");
}

#[test]
fn a_pinned_run_stays_with_its_own_parameters() {
    let mut bench = waves(&format!("{STEPPED}.plot dc {{v(in)/twice}}\n"));
    bench.press("p i ctrl-u").write(".param k=3\n").sees("pinned");
    assert_eq!(last_values(&mut bench), [6.0, 1.0, 3.0]);
}

#[test]
fn each_plot_keeps_its_own_zoom() {
    let mut bench = waves(&format!("{CHARGING}.dc v1 0 5 1\n"));
    let zoomed = bench.sees("transient (1/2)").press("+").view();
    assert!(!zoomed.contains("4ms"));
    assert_eq!(bench.press("n").sees("DC sweep (2/2)").press("N").view(), zoomed);
}

#[test]
fn the_step_panels_count_rejections() {
    let deck = "clipper\nv1 in 0 sin(0 5 1k)\nr1 in out 1k\nd1 out 0 d\nc1 out 0 10n\n.model d d\n.tran 50u 2m\n";
    waves(deck).press("t").sees("━ step").sees(" rejected").sees("Newton iterations");
}

#[test]
fn enter_opens_the_newton_solve_at_the_cursor() {
    let mut bench = waves("clamp\nv1 in 0 0\nr1 in out 1k\nd1 out 0 d\n.model d d\n.dc v1 0 6 1\n");
    bench.press("enter").sees("A 3.000 V").press("right enter").sees("Newton:");
    assert!(bench.view().lines().next().is_some_and(|title| title.contains('4')), "{}", bench.view());
}

#[test]
fn a_failed_or_stale_result_is_marked_on_the_chart() {
    let no_root = "no root above 1 V\nv1 in 0 0\nb1 out 0 i=v(out)^2+2*v(out)+v(in)\nr1 out 0 1t\n.dc v1 0 2 0.4\n";
    waves(no_root).sees("[failed after 800.0 mV]").sees("! see why").press("!").sees("Newton:");
    waves(CHARGING).press("e down home").write("r9\n").press("esc").sees("[stale]");
}

#[test]
fn a_deck_with_no_analysis_is_offered_one() {
    let mut bench = waves("tone\nv1 in 0 sin(0 1 1k)\nr1 in out 1k\nr2 out 0 1k\n");
    bench.sees("no transient or DC sweep").press("i enter").sees("Waves: transient").sees("5ms");
    assert!(bench.netlist().contains(".tran 10u 5m"));
}

/// At 4 ms, r1 has exp(-4) V across it.
#[test]
fn the_element_table_follows_the_cursor_in_time() {
    let mut bench = waves(CHARGING);
    bench.sees("Elements: operating point").press("end").sees("Elements: t = 4.0000 ms").sees("r1    18.3");
    bench.sees("c1    981.7 mV         ·");
    bench.press("a").write("i(c1)\n").sees("c1    981.7 mV  18.3").press("esc").sees("Elements: operating point");
}

#[test]
fn the_element_table_has_the_values_of_the_run_that_is_singled_out() {
    let mut bench = waves(&format!("{STEPPED}.step param k list 1 2 5\n"));
    bench.press("end up").sees("v1 = 6.0000 V").sees("r1     5.000 V  1.000 mA");
    waves("swept\ni1 0 a 1m\nr1 a 0 1k\n.dc i1 0 3m 1m\n").press("end").sees("-3.000 V         ·").sees("3.000 mA");
}

#[test]
fn a_key_verifies_and_then_leads_to_what_moved() {
    waves(CHARGING).press("v").sees("verified: nothing moved");
    // Backward Euler damps a lossless tank.
    let mut bench = waves("tank\nl1 a 0 1\nc1 a 0 1 ic=1\n.options method=be fixedstep\n.tran 0.05 7 uic\n");
    bench.press("v").sees("2 signals moved by more than 1%").press("v").sees("moved: v(a)");
    bench.write("i(l1\n").sees("━ i(l1)").sees("A ");
    assert!(!bench.press("i ctrl-u").write(".op\n").view().contains("moved"));
}

#[test]
fn the_axis_of_a_transient_that_ends_early_fits_its_points() {
    let no_root = "no root\nv1 in 0 pwl(0 0 2m 2)\nb1 out 0 i=v(out)^2+2*v(out)+v(in)\nr1 out 0 1t\n.tran 10u 1.28\n";
    waves(no_root).sees("failed after").sees("0.5ms");
}
