//! Tests that span the solvers.

use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;

use super::Cancel;
use super::fixtures::{Stamps, assert_close, product, random_vector};
use super::*;

fn settings(kind: SolverKind) -> SolverSettings {
    SolverSettings { kind, ..SolverSettings::default() }
}

fn preconditioned(kind: SolverKind, preconditioner: Preconditioner) -> SolverSettings {
    SolverSettings { preconditioner: Some(preconditioner), ..settings(kind) }
}

/// Checks that a known solution comes back, and returns the solver's account of itself.
fn solve_known(stamps: &Stamps, settings: SolverSettings) -> Result<String, LinearError> {
    let (pattern, values) = stamps.build();
    let expected = random_vector(pattern.size(), 11);
    let mut x = product(&pattern, &values, &expected);
    let mut solver = LinearSolver::new(pattern, settings, true);
    solver.factor(&values)?;
    solver.solve(&mut x)?;
    assert_close(&x, &expected, 1e-5, &solver.describe());
    Ok(solver.describe())
}

fn comparison(stamps: &Stamps) -> ComparisonSystem {
    let (pattern, values) = stamps.build();
    ComparisonSystem::new(&pattern, &values, &random_vector(pattern.size(), 12)).unwrap()
}

fn run(comparison: &ComparisonSystem, settings: SolverSettings) -> SolverReport {
    comparison.run(&settings, Duration::MAX, &Arc::default(), &mut |_| {})
}

/// `tridiag(-1, 2, -1)`
fn chain(count: usize) -> Stamps {
    let mut stamps = Stamps::with_nodes(count);
    (0..=count).for_each(|node| stamps.conductance(node, (node + 1) % (count + 1), 1.0));
    stamps
}

#[test]
fn every_solver_gives_the_worked_tridiagonal_example() {
    let (pattern, values) = chain(5).build();
    for settings in ComparisonSystem::all_solvers(SolverSettings::default()) {
        let mut solver = LinearSolver::new(pattern.clone(), settings, true);
        let mut x = [0.0, 0.0, 0.0, 2.0, 0.0, 0.0];
        solver.factor(&values).unwrap();
        solver.solve(&mut x).unwrap();
        assert_close(&x, &[0.0, 1.0, 2.0, 3.0, 2.0, 1.0], 1e-8, &solver.describe());
    }
}

#[test]
fn all_solvers_agree_on_random_grids_of_any_shape() {
    let mut rng = Rng::with_seed(13);
    let mut shapes = vec![(1, 1), (1, 6), (2, 2), (2, 5), (3, 3), (4, 4)];
    shapes.extend((0..8).map(|_| (rng.usize(2..9), rng.usize(2..9))));
    for (seed, (rows, columns)) in shapes.into_iter().enumerate() {
        let mut stamps = Stamps::grid(rows, columns, if seed % 2 == 0 { 1e11 } else { 0.0 }, seed as u64);
        // Loads that let the stationary methods finish quickly.
        (1..=rows * columns).for_each(|node| stamps.conductance(node, 0, 0.1 * rng.f64()));
        for settings in ComparisonSystem::all_solvers(SolverSettings::default()) {
            let outcome = solve_known(&stamps, settings);
            assert!(outcome.is_ok(), "{rows} x {columns}, {settings:?}: {outcome:?}");
        }
    }
}

#[test]
fn block_solvers_find_the_lines_of_a_shuffled_grid_and_the_layers_of_anything_else() {
    for kind in [SolverKind::BlockThomas, SolverKind::CyclicReduction] {
        let mut grid = Stamps::grid(4, 9, 1e11, 14);
        assert!(solve_known(&grid, settings(kind)).unwrap().contains("9 blocks of 4"));
        assert!(solve_known(&chain(12), settings(kind)).unwrap().contains("12 blocks of 1"));
        (1..6).for_each(|node| grid.conductance(node, node + 20, 1.0));
        grid.add(3, 30, 0.01);
        assert!(solve_known(&grid, settings(kind)).unwrap().contains("blocks of up to"));
    }
}

#[test]
fn a_solver_that_does_not_apply_says_why() {
    let reason = |stamps: &Stamps, settings| match solve_known(stamps, settings) {
        Err(LinearError::NotApplicable(reason)) => reason,
        other => panic!("{other:?}"),
    };
    let mut amplifier = chain(6);
    amplifier.add(2, 5, 0.4);
    for kind in [SolverKind::Cholesky, SolverKind::Cg] {
        assert!(reason(&amplifier, settings(kind)).contains("not symmetric"));
    }
    for kind in [SolverKind::Gmres, SolverKind::Jacobi, SolverKind::Sor] {
        solve_known(&amplifier, settings(kind)).unwrap();
    }

    let mut negative = chain(6);
    negative.conductance(3, 0, -1.5);
    assert!(reason(&negative, settings(SolverKind::Cholesky)).contains("not positive definite"));

    let mut braced = chain(6);
    braced.conductance(2, 4, 1.0);
    assert!(reason(&braced, preconditioned(SolverKind::Cg, Preconditioner::Transform)).contains("rectangular grid"));
}

#[test]
fn a_solve_that_does_not_converge_is_a_failure() {
    let grid = Stamps::grid(12, 12, 0.0, 15);
    let cg = settings(SolverKind::Cg);
    let mut unstable = chain(4);
    unstable.add(1, 2, 30.0);
    unstable.add(2, 1, 30.0);
    for (stamps, settings, word) in [
        (&grid, SolverSettings { max_iterations: Some(2000), ..settings(SolverKind::Jacobi) }, "stalled"),
        (&grid, SolverSettings { max_iterations: Some(3), ..cg }, "maxiter"),
        (&grid, SolverSettings { tolerance: Some(1e-19), ..cg }, "rounding"),
        (&unstable, settings(SolverKind::Jacobi), "diverged"),
    ] {
        let outcome = solve_known(stamps, settings);
        assert!(matches!(&outcome, Err(LinearError::NotConverged(text)) if text.contains(word)), "{word}: {outcome:?}");
    }
}

#[test]
fn stationary_methods_converge_at_their_textbook_rates() {
    let (comparison, angle) = (comparison(&chain(20)), std::f64::consts::PI / 21.0);
    for (kind, rate) in [(SolverKind::Jacobi, angle.cos()), (SolverKind::GaussSeidel, angle.cos().powi(2))] {
        let residuals = run(&comparison, settings(kind)).residuals;
        assert!(((residuals[502] / residuals[500]).sqrt() - rate).abs() < 1e-5, "{kind:?}");
    }
    let description = run(&comparison, settings(SolverKind::Sor)).description;
    let omega: f64 = description.rsplit(' ').next().unwrap().parse().unwrap();
    assert!((omega - 2.0 / (1.0 + angle.sin())).abs() < 0.01, "{description}");
}

#[test]
fn a_preconditioner_that_is_exact_needs_one_iteration() {
    let mut uniform = Stamps::with_nodes(35);
    for node in 1..=35 {
        uniform.conductance(node, 0, 0.01);
        (node % 7 != 0).then(|| uniform.conductance(node, node + 1, 2.0));
        (node <= 28).then(|| uniform.conductance(node, node + 7, 3.0));
    }
    let (line, uniform) = (comparison(&chain(30)), comparison(&uniform));
    for kind in [SolverKind::Cg, SolverKind::Gmres] {
        for (system, choice) in
            [(&line, Preconditioner::Ic0), (&line, Preconditioner::Ilu0), (&uniform, Preconditioner::Transform)]
        {
            assert_eq!(run(system, preconditioned(kind, choice)).iterations(), Some(1), "{kind:?}, {choice:?}");
        }
    }
}

#[test]
fn the_transform_beats_the_published_count_on_a_grid_with_random_rails() {
    let loose = SolverSettings { tolerance: Some(1e-6), ..preconditioned(SolverKind::Cg, Preconditioner::Transform) };
    let report = run(&comparison(&Stamps::grid(60, 60, 1e11, 16)), loose);
    assert!(report.iterations().unwrap() <= 14 && report.true_residual.unwrap() <= 1e-6, "{report:?}");
}

#[test]
fn a_copy_of_an_iteration_continues_exactly_as_the_batch_solve_does() {
    let comparison = comparison(&Stamps::grid(6, 7, 1e12, 17));
    for kind in [SolverKind::Sor, SolverKind::Cg, SolverKind::Gmres] {
        let settings = SolverSettings { restart: Some(7), ..settings(kind) };
        let mut iteration = comparison.start(&settings, &Arc::default()).unwrap();
        (0..3).for_each(|_| _ = iteration.step());
        let mut copy = iteration.clone();
        while copy.step() == IterativeStatus::Running {}
        assert_eq!((iteration.count(), copy.status()), (3, IterativeStatus::Converged));
        assert_eq!(copy.residuals(), run(&comparison, settings).residuals);
    }
}

#[test]
fn a_budget_and_a_cancel_flag_both_stop_a_solver() {
    let comparison = comparison(&Stamps::grid(8, 8, 0.0, 18));
    for kind in [SolverKind::Lu, SolverKind::Cholesky, SolverKind::Jacobi, SolverKind::CyclicReduction] {
        let late = comparison.run(&settings(kind), Duration::ZERO, &Arc::default(), &mut |_| {});
        assert_eq!(late.failure, Some(LinearError::NotConverged("ran out of its 0 s".into())));
        let cancel = Cancel::default();
        cancel.raise();
        let cancelled = comparison.run(&settings(kind), Duration::MAX, &cancel, &mut |_| {});
        assert_eq!(cancelled.failure, Some(LinearError::Cancelled));
    }
}

#[test]
fn auto_condenses_a_large_grid_at_each_step_size_and_leaves_other_circuits_to_lu() {
    let (pattern, _) = Stamps::grid(33, 33, 0.0, 19).build();
    let expected = random_vector(pattern.size(), 20);
    let mut solver = LinearSolver::new(pattern.clone(), SolverSettings::default(), true);
    let mut kept = Vec::new();
    for rate in [0.0, 1e11, 2e11, 0.0] {
        let (_, values) = Stamps::grid(33, 33, rate, 19).build();
        solver.factor(&values).unwrap();
        kept.push((solver.clone(), values));
    }
    for (mut solver, values) in kept {
        let mut x = product(&pattern, &values, &expected);
        solver.solve(&mut x).unwrap();
        assert_close(&x, &expected, 1e-8, "auto");
        assert!(solver.describe().starts_with("cholesky on 1089 unknowns"));
    }

    let mut amplifier = Stamps::grid(33, 33, 1e11, 19);
    amplifier.add(1, 2, 0.01);
    // An inductor so small that its admittance swamps every other entry of its nodes.
    let mut shorted = Stamps::grid(33, 33, 1e11, 19);
    shorted.branch(1, 2, 1e-14);
    for stamps in [amplifier, shorted] {
        assert!(solve_known(&stamps, SolverSettings::default()).unwrap().starts_with("lu"));
    }
}
