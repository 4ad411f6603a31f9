use serde_json::Value;

use crate::common::{Folder, Run, assert_near, simulate};
use crate::{grid, number};

const DIRECT: [&str; 3] = ["cholesky", "block-thomas", "cyclic-reduction"];
const PRECONDITIONERS: [&str; 5] = ["none", "jacobi", "ic0", "ilu0", "transform"];

/// With every vector saved.
fn solved(deck: &str, options: &str) -> Run {
    simulate(deck.replace(".save", &format!(".options {options}\n*")))
}

#[test]
fn every_solver_gives_the_same_operating_point_and_transient() {
    let krylov = ["cg", "gmres"].map(|solver| PRECONDITIONERS.map(|precond| format!("{solver} precond={precond}")));
    let simple = DIRECT.into_iter().chain(["jacobi", "gauss-seidel", "sor"]).map(str::to_owned);
    let solvers: Vec<_> = simple.chain(krylov.into_iter().flatten()).collect();
    for (seed, shape) in ["4x4", "5x3", "2x7", "1x6"].into_iter().enumerate() {
        // Strong pins let the stationary methods converge in reasonable time.
        let deck =
            grid(&format!("{shape} --seed {seed} --pins 3 --pin-resistance 2 --loads 4 --current 40m --steps 50"));
        let reference = solved(&deck, "solver=lu fixedstep");
        let lowest = reference.plot("tran").real("v(n1_0_0)").into_iter().fold(1.0, f64::min);
        assert!(lowest < reference.plot("op").value("v(n1_0_0)") - 1e-3, "the loads must stir the grid");
        for solver in &solvers {
            let run = solved(&deck, &format!("solver={solver} fixedstep"));
            for kind in ["op", "tran"] {
                for (name, want) in &reference.plot(kind).vectors {
                    let got = run.plot(kind).vector(name);
                    let error = got.iter().zip(want).map(|(got, want)| (got - want).norm()).fold(0.0, f64::max);
                    assert!(got.len() == want.len() && error < 1e-7, "{solver} on {shape}: {kind} {name}, {error:e}");
                }
            }
        }
    }
}

#[test]
fn a_stalled_solver_is_a_failure_and_gives_no_result() {
    let run = solved(&grid("8x8 --pin-resistance 100k --steps 0"), "solver=jacobi");
    assert!(run.expect_code(1).expect_words(&["jacobi", "stalled"]).plots.is_empty());
}

fn compared(deck: &str, flags: &str) -> Value {
    Folder::with_deck(deck).run(&format!("solvers deck.cir --format json {flags}")).expect_code(0).json()
}

fn solver<'a>(comparison: &'a Value, name: &str) -> &'a Value {
    comparison["solvers"].as_array().unwrap().iter().find(|solver| solver["name"] == name).unwrap()
}

#[test]
fn the_comparison_has_one_unknown_for_each_crossing() {
    let comparison = compared(&grid("6x9"), "--budget 1k --option itol=1e-6");
    assert_eq!((&comparison["matrix"], number(&comparison["step"])), (&"tran".into(), 1e-11));
    assert_eq!([&comparison["unknowns"], &comparison["entries"]], [54, 54 + 2 * (6 * 8 + 5 * 9)]);
    for name in DIRECT {
        assert!(solver(&comparison, name)["iterations"].is_null());
        assert!(number(&solver(&comparison, name)["residual"]) < 1e-12);
    }
    let iterations = |name| {
        let (entry, residuals) =
            (solver(&comparison, name), solver(&comparison, name)["residuals"].as_array().unwrap());
        assert_eq!((&entry["outcome"], &entry["iterations"]), (&"solved".into(), &(residuals.len() - 1).into()));
        assert!(number(&entry["residual"]) <= 1e-6 && number(&residuals[residuals.len() - 2]) > 1e-6);
        number(&entry["iterations"])
    };
    assert!(iterations("cg+transform") < iterations("cg") && iterations("cg+ic0") < iterations("cg"));
    // On a consistently ordered matrix, the rate of Gauss-Seidel is the square of Jacobi's.
    assert_near(iterations("jacobi") / iterations("gauss-seidel"), 2.0, 0.3);
}

#[test]
fn a_solver_that_cannot_says_why() {
    let amplifier = "t\nV1 s 0 5\nRB s b 500k\nRC s c 2k\nRE e 0 100\nQ1 c b e n\n.model n npn\n";
    let comparison = compared(amplifier, "");
    assert_eq!([&comparison["matrix"], &solver(&comparison, "lu")["outcome"]], ["dc", "solved"]);
    assert_eq!(solver(&comparison, "cholesky")["outcome"], "does not apply");
    assert!(solver(&comparison, "cholesky")["reason"].as_str().unwrap().contains("symmetric"));

    let folder = Folder::with_deck(amplifier);
    let table = folder.run("solvers deck.cir --only cholesky").expect_code(1).expect_words(&["no solver"]).stdout;
    assert!(table.contains("Jacobian at the operating point") && table.contains("symmetric"), "{table}");
    folder.run("solvers deck.cir --matrix tran").expect_code(2).expect_words(&[".tran"]);
}

#[test]
fn a_slow_solver_runs_out_of_time() {
    let run =
        Folder::with_deck(grid("9x9")).run("solvers deck.cir --matrix dc --only jacobi --budget 1n --format json");
    assert_eq!(solver(&run.expect_code(1).json(), "jacobi")["outcome"], "out of time");
}

#[test]
fn sources_at_rest_still_give_the_solvers_work() {
    let comparison = compared("t\nV1 a 0 1\nR1 a b 1\nR2 b c 1\nC1 b 0 1\nC2 c 0 1\n.tran 1 9\n", "--only jacobi");
    assert!(number(&solver(&comparison, "jacobi")["iterations"]) > 1.0);
}
