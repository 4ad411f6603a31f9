use super::*;

/// `out` is at 12 V times R2 / (R2 + 1k): 6 V, then 9 V.
const LOADS: &str = "Loads\nV1 in 0 12\nR1 in out 1k\nR2 out 0 5k\n.control\nforeach r 1k 3k\nalter R2 $r\nop\n\
                     echo load $r gives $&v(out)\nend\nwrdata last.txt v(out)\n.endc\n";

#[test]
fn a_script_prints_to_the_log_and_writes_only_on_request() {
    let mut bench = Harness::new(LOADS, 120, 50);
    bench.sees("load 1k gives 6").sees("load 3k gives 9").sees("not written: last.txt");
    assert!(!bench.path("last.txt").exists());
    bench.press(":").write("write files\n").sees("let it write last.txt").press("y");
    assert!(std::fs::read_to_string(bench.path("last.txt")).unwrap().contains("9.00000000e+00"));
}

#[test]
fn a_solve_of_an_altered_circuit_can_be_opened() {
    let mut bench = Harness::new(LOADS, 120, 50);
    bench.press(":").write("script solve\n").sees("r2=3k").press("down enter c");
    assert!(bench.view().contains("  9.000"), "{}", bench.view());
}

#[test]
fn the_prompt_goes_on_where_the_script_ended() {
    let mut bench = Harness::new(LOADS, 120, 50);
    bench.press(">").write("print op1.v(out) + v(out)\n").sees("= 1.500000e+01");
    bench.write("repeat 2\necho pass $r\n");
    assert!(!bench.screen().contains("pass 3k"));
    bench.write("end\n").sees("pass 3k").write("print nothing\n").sees("no vector `nothing`");
}

#[test]
fn the_prompt_reads_and_draws_the_results_of_a_deck_without_a_script() {
    let mut bench = divider();
    bench.resize(120, 40).press(">").write("print v(out)\n").sees("v(out) = 3.000000e+00");
    bench.write("dc v1 0 4 1\nplot v(in) vs v(out) title Turned\n").sees("Waves: Turned");
    bench.press("up up up").sees("> print v(out)");
}

#[test]
fn the_runs_of_one_line_share_a_chart() {
    let deck =
        "Loop\nV1 in 0 1\nR1 in out 1k\nR2 out 0 1k\n.control\nforeach r 1k 3k\nalter R2 $r\ndc V1 0 1 0.5\nend\n.endc";
    Harness::new(deck, 120, 40).press("2").sees("r2=1k").sees("r2=3k");
}

#[test]
fn an_endless_loop_can_be_stopped() {
    let mut bench = divider();
    bench.resize(120, 40).press(">").write("while 1\necho again\n").write("end");
    for key in ["enter", "esc", "ctrl-c"] {
        bench.app.input(crossterm::event::Event::Key(key.parse::<crate::tui::key::KeyPress>().unwrap().into()));
    }
    bench.settle().sees("stopped");
}
