//! The circuit linearised at its operating point: `T(s) z = w`, with `T = G + s C` and any delays `exp(-s td)`.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;
use rayon::prelude::*;

use super::{RunContext, RunError};
use crate::circuit::two_graph::{TwoGraph, TwoGraphLu};
use crate::circuit::{Circuit, listing};
use crate::device::{Linearisation, Pair, SourceTerm, Unknown};
use crate::linalg::{Lu, Singular};
use crate::netlist::{Diagnostic, Formulation, engineering};

/// Frequencies are solved in runs of this length, each from the same pivot order. So no result depends on how the
/// runs are shared among threads.
const RUN_LENGTH: usize = 4;
/// Below this many factor entries over a sweep, threads cost more than they save.
const WORTH_THREADS: usize = 2_000_000;

/// The factors of `T`, in the formulation that the deck asks for. Vectors are in the circuit's numbering either way.
#[derive(Clone)]
pub enum Factors {
    Mna(Lu<Complex64>),
    TwoGraph(TwoGraphLu),
}

impl Factors {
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

pub struct SmallSignal {
    pub circuit: Arc<Circuit>,
    /// The operating point. Zero in a linear circuit, whose matrices do not depend on it.
    pub x: Vec<f64>,
    /// None where the circuit's own linear matrices serve.
    tangent: Option<Linearisation>,
}

impl SmallSignal {
    pub fn new(circuit: &Arc<Circuit>, run: &mut RunContext) -> Result<Self, RunError> {
        let mut linear = Self::at_rest(circuit, run)?;
        for term in circuit.small_signal() {
            term.stamp(1.0, circuit.pattern(), &mut linear.tangent.get_or_insert_with(|| circuit.linear().clone()).g);
        }
        Ok(linear)
    }

    /// Without the terms that only small signals see, so that `T(0)` is the Jacobian of the operating point.
    pub fn at_rest(circuit: &Arc<Circuit>, run: &mut RunContext) -> Result<Self, RunError> {
        let (x, tangent) = if circuit.is_linear() {
            (vec![0.0; circuit.size()], None)
        } else {
            let newton = run.operating_point(circuit)?;
            (newton.x().to_vec(), Some(newton.linearisation().clone()))
        };
        Ok(Self { circuit: Arc::clone(circuit), x, tangent })
    }

    /// Room for [`Self::factor`].
    pub fn factors(&self) -> Factors {
        match self.circuit.options().formulation {
            Formulation::Mna => Factors::Mna(Lu::new(Arc::clone(self.circuit.pattern()))),
            Formulation::TwoGraph => Factors::TwoGraph(TwoGraphLu::new(Arc::new(TwoGraph::new(&self.circuit)))),
        }
    }

    /// Factors `T` at one frequency. `values` is scratch space.
    pub fn factor(&self, hertz: f64, factors: &mut Factors, values: &mut Vec<Complex64>) -> Result<(), Diagnostic> {
        self.matrix(Complex64::new(0.0, TAU * hertz), values);
        let result = match factors {
            Factors::Mna(lu) => lu.factor(values),
            Factors::TwoGraph(lu) => lu.factor(values),
        };
        result.map_err(|singular| self.singular(hertz, &singular))
    }

    pub fn factored(&self, hertz: f64) -> Result<Factors, Diagnostic> {
        let mut factors = self.factors();
        self.factor(hertz, &mut factors, &mut Vec::new()).map(|()| factors)
    }

    /// The right-hand side for a flow through `pair`. As `d`, it picks out `flow` times the pair's difference.
    pub fn flow(&self, pair: Pair, flow: f64) -> Vec<Complex64> {
        let mut w = vec![Complex64::ZERO; self.circuit.size()];
        pair.add_to(&mut w, flow.into());
        w[0] = Complex64::ZERO;
        w
    }

    /// `y` with `T' y = -d`. A unit flow through any pair then adds `pair.of(y)` to the output.
    pub fn adjoint(&self, output: Pair, factors: &mut Factors) -> Vec<Complex64> {
        let mut y = self.flow(output, -1.0);
        factors.solve_transposed(&mut y);
        y
    }

    /// `G` and `C`, on the circuit's pattern. Delayed terms are not in them.
    pub fn matrices(&self) -> (&[f64], &[f64]) {
        let tangent = self.tangent.as_ref().unwrap_or(self.circuit.linear());
        (&tangent.g, &tangent.c)
    }

    /// The values of `T(s)`.
    pub fn matrix(&self, s: Complex64, values: &mut Vec<Complex64>) {
        let (g, c) = self.matrices();
        values.clear();
        values.extend(g.iter().zip(c).map(|(g, c)| g + s * c));
        for (term, seconds) in self.circuit.delays() {
            term.stamp((-s * seconds).exp(), self.circuit.pattern(), values);
        }
    }

    /// `w`, with each source at the amplitude that `amplitude` gives it.
    pub fn excitation(&self, amplitude: impl Fn(&SourceTerm) -> Complex64) -> Vec<Complex64> {
        let mut w = vec![Complex64::ZERO; self.circuit.size()];
        self.circuit
            .sources()
            .iter()
            .for_each(|(_, drive)| drive.output.add_to(&mut w, -amplitude(drive) * drive.gain));
        w[0] = Complex64::ZERO;
        w
    }

    pub fn singular(&self, hertz: f64, singular: &Singular) -> Diagnostic {
        let names: Vec<_> =
            singular.unknowns.iter().map(|&index| self.circuit.unknown_name(Unknown(index as u32))).collect();
        let at = engineering(hertz, 4, "Hz");
        Diagnostic::error(format!("the circuit is singular at {at}: nothing determines {}", listing(&names)))
            .hint("a lossless resonance, or a loop of inductors at 0 Hz, needs some resistance")
    }

    /// Factors `T` at each frequency, on several threads if that pays, and calls `work` with the factors.
    /// `emit` gets the results in order.
    pub fn sweep<R: Send>(
        &self,
        hertz: &[f64],
        run: &mut RunContext,
        work: impl Fn(f64, &mut Factors) -> R + Sync,
        mut emit: impl FnMut(&mut RunContext, R),
    ) -> Result<(), RunError> {
        let mut first = self.factors();
        // If this fails, the sweep reports it on getting there.
        let _ = hertz.get(hertz.len() / 2).map(|&middle| self.factor(middle, &mut first, &mut Vec::new()));
        let cancel = run.cancel;
        let solve_run = |frequencies: &[f64]| -> Vec<Result<R, RunError>> {
            let (mut lu, mut values) = (first.clone(), Vec::new());
            let solve = |&hertz: &f64| match cancel.is_raised() {
                true => Err(RunError::Cancelled),
                false => Ok(self.factor(hertz, &mut lu, &mut values).map(|()| work(hertz, &mut lu))?),
            };
            frequencies.iter().map(solve).collect()
        };

        let is_large = first.entries().saturating_mul(hertz.len()) > WORTH_THREADS;
        let runs_at_once = if is_large { 2 * rayon::current_num_threads() } else { 1 };
        let mut done = 0;
        for batch in hertz.chunks(RUN_LENGTH * runs_at_once) {
            let results =
                if is_large { batch.par_chunks(RUN_LENGTH).map(solve_run).collect() } else { vec![solve_run(batch)] };
            for result in results.into_iter().flatten() {
                emit(run, result?);
                done += 1;
                run.progress(f64::from(done) / hertz.len() as f64)?;
            }
        }
        Ok(())
    }
}
