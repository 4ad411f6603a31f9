//! The circuit linearised at its operating point, which every frequency-domain analysis solves.
//!
//! ```text
//! T(s) z = w,     T(s) = G + s C + sum of D exp(-s td),     G = df/dx,   C = dq/dx
//! ```
//!
//! `z` holds the phasors of the unknowns, and each `D` the terms of a transmission line with the delay `td`. Sources
//! are stamped on the left of the circuit's equations, so `w` is minus their stamps. Row 0 is ground, and `w[0] = 0`.
//! Here and in the analyses built on this one, `'` is the transpose, without conjugation.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;
use rayon::prelude::*;

use super::{RunContext, RunError};
use crate::circuit::two_graph::{TwoGraph, TwoGraphLu};
use crate::circuit::{Circuit, join_names};
use crate::device::{Linearisation, Pair, SourceTerm, Unknown};
use crate::linalg::{Lu, Singular};
use crate::netlist::{Diagnostic, Formulation, engineering};

/// Frequencies are solved in chunks of this length, each starting from the same pivot order, so that no result depends
/// on how the chunks are shared among threads.
const CHUNK_LENGTH: usize = 4;
/// A sweep uses threads only if its factorisations have more than this many entries in total.
const WORTH_THREADS: usize = 2_000_000;

/// The factors of `T`, in the formulation that the deck asks for. Vectors are in the circuit's numbering either way.
#[derive(Clone)]
pub enum AcFactors {
    Mna(Lu<Complex64>),
    TwoGraph(TwoGraphLu),
}

impl AcFactors {
    pub fn solve(&mut self, rhs: &mut [Complex64]) {
        match self {
            Self::Mna(lu) => lu.solve(rhs),
            Self::TwoGraph(lu) => lu.solve(rhs, false),
        }
    }

    pub fn solve_transposed(&mut self, rhs: &mut [Complex64]) {
        match self {
            Self::Mna(lu) => lu.solve_transposed(rhs),
            Self::TwoGraph(lu) => lu.solve(rhs, true),
        }
    }

    fn entries(&self) -> usize {
        match self {
            Self::Mna(lu) => lu.factor_entries(),
            Self::TwoGraph(lu) => lu.factor_entries(),
        }
    }
}

/// A circuit with its `G` and `C` at the operating point.
pub struct SmallSignal {
    pub circuit: Arc<Circuit>,
    /// The operating point. Zero in a linear circuit, whose matrices do not depend on it.
    pub x: Vec<f64>,
    /// `G` and `C`. None if they are just the circuit's constant linear matrices.
    linearisation: Option<Linearisation>,
}

impl SmallSignal {
    /// Solves the operating point, if the circuit is nonlinear, and linearises there.
    pub fn new(circuit: &Arc<Circuit>, run: &mut RunContext) -> Result<Self, RunError> {
        let mut linear = Self::without_ac_terms(circuit, run)?;
        for term in circuit.small_signal() {
            term.stamp(
                1.0,
                circuit.pattern(),
                &mut linear.linearisation.get_or_insert_with(|| circuit.linear().clone()).g,
            );
        }
        Ok(linear)
    }

    /// Like [`Self::new`], but without the terms that apply to AC alone, so that `T(0)` is the DC Jacobian.
    pub fn without_ac_terms(circuit: &Arc<Circuit>, run: &mut RunContext) -> Result<Self, RunError> {
        let (x, linearisation) = if circuit.is_linear() {
            (vec![0.0; circuit.size()], None)
        } else {
            let newton = run.operating_point(circuit)?;
            (newton.x().to_vec(), Some(newton.linearisation().clone()))
        };
        Ok(Self { circuit: Arc::clone(circuit), x, linearisation })
    }

    /// Empty factors, for [`Self::factor`] to fill.
    pub fn factors(&self) -> AcFactors {
        match self.circuit.options().formulation {
            Formulation::Mna => AcFactors::Mna(Lu::new(Arc::clone(self.circuit.pattern()))),
            Formulation::TwoGraph => AcFactors::TwoGraph(TwoGraphLu::new(Arc::new(TwoGraph::new(&self.circuit)))),
        }
    }

    /// Factors `T` at one frequency. `values` is scratch space.
    pub fn factor(&self, hertz: f64, factors: &mut AcFactors, values: &mut Vec<Complex64>) -> Result<(), Diagnostic> {
        self.matrix(Complex64::new(0.0, TAU * hertz), values);
        let result = match factors {
            AcFactors::Mna(lu) => lu.factor(values),
            AcFactors::TwoGraph(lu) => lu.factor(values),
        };
        result.map_err(|singular| self.singular(hertz, &singular))
    }

    /// New factors of `T` at one frequency.
    pub fn factored(&self, hertz: f64) -> Result<AcFactors, Diagnostic> {
        let mut factors = self.factors();
        self.factor(hertz, &mut factors, &mut Vec::new()).map(|()| factors)
    }

    /// A vector with `+flow` and `-flow` at the two unknowns of `pair`. It serves as a right-hand side, or as the
    /// vector `d` for which `d' z` is `flow` times the pair's difference.
    pub fn flow(&self, pair: Pair, flow: f64) -> Vec<Complex64> {
        let mut w = vec![Complex64::ZERO; self.circuit.size()];
        pair.add_to(&mut w, flow.into());
        w[0] = Complex64::ZERO;
        w
    }

    /// Solves the adjoint system `T' y = -d`, where `d' z` is `output`. A unit current through any pair then changes
    /// the output by `pair.of(y)`.
    pub fn adjoint(&self, output: Pair, factors: &mut AcFactors) -> Vec<Complex64> {
        let mut y = self.flow(output, -1.0);
        factors.solve_transposed(&mut y);
        y
    }

    /// `G` and `C`, on the circuit's pattern. Delayed terms are not in them.
    pub fn matrices(&self) -> (&[f64], &[f64]) {
        let linearisation = self.linearisation.as_ref().unwrap_or(self.circuit.linear());
        (&linearisation.g, &linearisation.c)
    }

    /// Fills `values` with the entries of `T(s)`, on the circuit's pattern.
    pub fn matrix(&self, s: Complex64, values: &mut Vec<Complex64>) {
        let (g, c) = self.matrices();
        values.clear();
        values.extend(g.iter().zip(c).map(|(g, c)| g + s * c));
        for (term, seconds) in self.circuit.delays() {
            term.stamp((-s * seconds).exp(), self.circuit.pattern(), values);
        }
    }

    /// The right-hand side `w`, with each source at the phasor that `amplitude` gives it.
    pub fn excitation(&self, amplitude: impl Fn(&SourceTerm) -> Complex64) -> Vec<Complex64> {
        let mut w = vec![Complex64::ZERO; self.circuit.size()];
        self.circuit
            .sources()
            .iter()
            .for_each(|(_, source)| source.output.add_to(&mut w, -amplitude(source) * source.gain));
        w[0] = Complex64::ZERO;
        w
    }

    /// The error for a `T` that is singular at this frequency.
    pub fn singular(&self, hertz: f64, singular: &Singular) -> Diagnostic {
        let names: Vec<_> =
            singular.unknowns.iter().map(|&index| self.circuit.unknown_name(Unknown(index as u32))).collect();
        let at = engineering(hertz, 4, "Hz");
        Diagnostic::error(format!("the circuit is singular at {at}: nothing determines {}", join_names(&names)))
            .hint("a lossless resonance, or a loop of inductors at 0 Hz, needs some resistance")
    }

    /// Factors `T` at each frequency, on several threads if that pays, and calls `work` with the factors.
    /// `emit` gets the results in order.
    pub fn sweep<R: Send>(
        &self,
        hertz: &[f64],
        run: &mut RunContext,
        work: impl Fn(f64, &mut AcFactors) -> R + Sync,
        mut emit: impl FnMut(&mut RunContext, R),
    ) -> Result<(), RunError> {
        let mut first = self.factors();
        // Choose the pivot order at the middle frequency. If that fails, the sweep reports it on getting there.
        let _ = hertz.get(hertz.len() / 2).map(|&middle| self.factor(middle, &mut first, &mut Vec::new()));
        let cancel = run.cancel;
        let solve_chunk = |frequencies: &[f64]| -> Vec<Result<R, RunError>> {
            let (mut lu, mut values) = (first.clone(), Vec::new());
            let solve = |&hertz: &f64| match cancel.is_raised() {
                true => Err(RunError::Cancelled),
                false => Ok(self.factor(hertz, &mut lu, &mut values).map(|()| work(hertz, &mut lu))?),
            };
            frequencies.iter().map(solve).collect()
        };

        let is_large = first.entries().saturating_mul(hertz.len()) > WORTH_THREADS;
        let chunks_at_once = if is_large { 2 * rayon::current_num_threads() } else { 1 };
        let mut done = 0;
        for batch in hertz.chunks(CHUNK_LENGTH * chunks_at_once) {
            let results = if is_large {
                batch.par_chunks(CHUNK_LENGTH).map(solve_chunk).collect()
            } else {
                vec![solve_chunk(batch)]
            };
            for result in results.into_iter().flatten() {
                emit(run, result?);
                done += 1;
                run.progress(f64::from(done) / hertz.len() as f64)?;
            }
        }
        Ok(())
    }
}
