use crate::tui::harness::Harness;
use crate::tui::theme::Theme;

const GRID: &str = include_str!("../../../../netlists/power_grid.cir");
/// Jacobi's method passes the residual from one node to the other, and halves it on the way.
const CHAIN: &str = "t\nV1 a 0 1\nR1 a b 1\nR2 b c 1\nR3 c 0 1\n";

/// Fed at one corner. The load is first at one end of the L and then at the other, through 1 and 2 ohms.
const CORNER: &str = "t\nV1 n1_0_0 0 1\nR1 n1_0_0 n1_1_0 1\nR2 n1_0_0 n1_0_1 2\n\
    I1 n1_1_0 0 PWL(0 10m 1 0)\nI2 n1_0_1 0 PWL(0 0 1 10m)\n.tran 0.25 1\n.options fixedstep\n";

fn map_lines(bench: &Harness) -> Vec<String> {
    bench.view().lines().skip(3).map(|line| line.chars().skip(1).take(23).collect()).collect()
}

#[test]
fn every_solver_has_a_row_and_the_matrix_can_be_changed() {
    let mut bench = Harness::new(GRID, 160, 48);
    bench.press("6").sees("Solvers: time step of 10.0 ps").sees("49 unknowns").sees("memory").sees("cyclic-reduction");
    bench.sees("17 of 17 solved it").press("m").sees("Solvers: DC matrix");
}

#[test]
fn an_iterative_solver_steps_with_newtons_keys() {
    let mut bench = Harness::new(CHAIN, 80, 24);
    bench.press("6 n").sees(">jacobi").sees("iteration 1: residual 5.00e-1").sees("paused");
    bench.press("n n").sees("iteration 3: residual 1.25e-1").press("b").sees("iteration 2: residual 2.50e-1");
    // The first power of a half below 1e-10 is the 34th.
    bench.press("c").sees("converged at iteration 34").press("n b").sees("iteration 33");
    bench.press("r").sees("iteration 0: residual 1.00e0");
    bench.press("o").write("1m\n").press("c").sees("converged at iteration 10");
}

#[test]
fn a_solver_that_does_not_apply_says_why() {
    let mut bench = Harness::new(include_str!("../../../../netlists/bjt_amplifier.cir"), 80, 24);
    bench.press("6 m down").sees("Jacobian at the operating point").sees("does not apply: the matrix is not symmetric");
    bench.click("gauss-seidel").press("down down n").sees(">cg").sees("not symmetric").sees("failed");
}

#[test]
fn the_heat_map_follows_the_time_cursor_without_colour() {
    let mut bench = Harness::new(CORNER, 80, 24);
    bench.app.snapshot.theme = Theme::load("monochrome").unwrap();
    bench.press("6 i").sees("20.00 mV n1_0_1").sees("at 1.000 s").sees("X n1_0_1");
    let lines = map_lines(&bench);
    assert_eq!([lines[0].trim_end(), &lines[13]], ["@".repeat(12), ".".repeat(23)]);

    bench.press("home").sees("at 0 s").sees("worst 10.00 mV").sees("X n1_1_0");
    let lines = map_lines(&bench);
    assert_eq!([lines[0].trim_end(), &lines[13]], [".".repeat(12), ".".repeat(12) + &"@".repeat(11)]);
    assert!(map_lines(bench.press("s"))[13].ends_with("+++"), "half of the whole run's worst is the middle shade");
    bench.press("right").sees("at 250.0 ms").sees("worst 7.500 mV").press("w").sees("at 1.000 s");
}

#[test]
fn ir_drop_says_what_a_deck_lacks() {
    Harness::new(CHAIN, 80, 24).press("6 i").sees("No heat map").press("v").sees("cholesky");
    Harness::new("t\nV1 a 0 1\nR1 a 0 1\n", 80, 24).press("6 i").sees("no supply net");
}

#[test]
fn both_pages_fit_any_screen() {
    let mut bench = Harness::new(GRID, 80, 24);
    for page in ["6 n", "i"] {
        bench.press(page);
        for (width, height) in [(24, 9), (40, 10), (40, 60), (100, 14), (120, 30), (250, 70), (80, 24)] {
            bench.resize(width, height);
        }
    }
    bench.sees("drop from 1.00 V");
}
