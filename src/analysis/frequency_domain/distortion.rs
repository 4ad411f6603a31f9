//! `.disto`: harmonic and intermodulation distortion, by the Volterra series (the method of nonlinear currents).
//!
//! A signal is a sum of components `X(m, n) exp(j (m w1 + n w2) t)`, each half of a cosine's phasor. The first-order
//! components are the AC responses to the two tones. Each higher one solves the linear circuit at its own frequency,
//!
//! ```text
//! T(j (m w1 + n w2)) X(m, n) = -(nonlinear currents at that frequency)
//! ```
//!
//! where the currents come from putting the lower-order components into the devices' second- and third-order Taylor
//! terms. For a difference frequency, the second tone is taken at `-w2`, conjugated.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

use super::taylor::{Monomial, TimeDerivative, monomials};
use crate::analysis::small_signal::AcFactors;
use crate::analysis::{PlotHeader, PlotRow, RunContext, RunError, SavedVectors, SmallSignal, VectorType};
use crate::circuit::Circuit;
use crate::netlist::{AnalysisKind, Diagnostic, Frequencies};

/// A mixing product, as the number of times that it contains each of `f1`, `f2` and `-f2`.
type MixingProduct = [u8; 3];

/// The first-order components: `f1`, `f2` and `-f2`.
const TONES: [MixingProduct; 3] = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];

/// The products to solve, lower orders first, each with the name of its plot. One without a name is needed only for a
/// later one.
const HARMONICS: &[(MixingProduct, Option<&str>)] =
    &[([2, 0, 0], Some("2nd harmonic")), ([3, 0, 0], Some("3rd harmonic"))];
const INTERMODULATION: &[(MixingProduct, Option<&str>)] = &[
    ([2, 0, 0], None),
    ([1, 1, 0], Some("IM: f1+f2")),
    ([1, 0, 1], Some("IM: f1-f2")),
    ([2, 0, 1], Some("IM: 2f1-f2")),
];

/// The solution at one mixing product.
struct VolterraComponent {
    order: MixingProduct,
    hertz: f64,
    /// Half the phasor of each unknown.
    x: Vec<Complex64>,
}

/// Each ordered list of `count` components whose orders add up to `order`.
fn compositions(known: &[VolterraComponent], order: MixingProduct, count: usize) -> Vec<Vec<&VolterraComponent>> {
    if count == 0 {
        return if order == [0; 3] { vec![Vec::new()] } else { Vec::new() };
    }
    let mut found = Vec::new();
    for last in known.iter().filter(|component| (0..3).all(|k| component.order[k] <= order[k])) {
        let rest = std::array::from_fn(|k| order[k] - last.order[k]);
        found.extend(compositions(known, rest, count - 1).into_iter().map(|list| [list, vec![last]].concat()));
    }
    found
}

struct VolterraSolver<'a> {
    linear: &'a SmallSignal,
    /// The devices' Taylor terms of degree 2, and of degree 3.
    terms: [Vec<Monomial>; 2],
    factors: AcFactors,
    scratch: Vec<Complex64>,
}

impl VolterraSolver<'_> {
    /// Solves the linear circuit at `hertz` for the right-hand side `x`.
    fn solve(
        &mut self,
        order: MixingProduct,
        hertz: f64,
        mut x: Vec<Complex64>,
    ) -> Result<VolterraComponent, Diagnostic> {
        self.linear.factor(hertz, &mut self.factors, &mut self.scratch)?;
        self.factors.solve(&mut x);
        Ok(VolterraComponent { order, hertz, x })
    }

    /// Solves for the component `order`, driven by the nonlinear currents that the `known` components cause.
    fn product(
        &mut self,
        known: &[VolterraComponent],
        order: MixingProduct,
        hertz: f64,
    ) -> Result<VolterraComponent, Diagnostic> {
        let mut w = vec![Complex64::ZERO; self.linear.circuit.size()];
        for (terms, degree) in self.terms.iter().zip(2..) {
            for list in compositions(known, order, degree) {
                for term in terms {
                    let rate = match term.rate {
                        TimeDerivative::None => Complex64::ONE,
                        TimeDerivative::OfProduct => Complex64::new(0.0, TAU * hertz),
                        TimeDerivative::OfFirstFactor => Complex64::new(0.0, TAU * list[0].hertz),
                    };
                    let factors = term.factors.iter().zip(&list).map(|(pair, component)| pair.of(&component.x));
                    term.output.add_to(&mut w, -term.coefficient * rate * factors.product::<Complex64>());
                }
            }
        }
        w[0] = Complex64::ZERO;
        self.solve(order, hertz, w)
    }
}

/// Gives harmonics, or with a `ratio` intermodulation products. As in ngspice, the second tone stays at `ratio` times
/// the first frequency of the sweep.
pub fn run(
    circuit: &Arc<Circuit>,
    frequencies: &Frequencies,
    ratio: Option<f64>,
    run: &mut RunContext,
) -> Result<(), RunError> {
    let linear = SmallSignal::new(circuit, run)?;
    let tones = [0, 1].map(|tone| linear.excitation(|source| source.tones[tone] / 2.0));
    for (tone, w) in (1..).zip(&tones).take(1 + usize::from(ratio.is_some())) {
        if w.iter().all(|w| *w == Complex64::ZERO) {
            let warning = Diagnostic::warning(format!("no source has a DISTOF{tone} value, so the products are zero"));
            run.report(warning.hint(format!("add `DISTOF{tone} 10m` to the input source")));
        }
    }
    let terms = [2, 3].map(|degree| monomials(circuit, &linear.x, degree));
    let mut solver = VolterraSolver { linear: &linear, terms, factors: linear.factors(), scratch: Vec::new() };

    let (f2, mut known) = (ratio.unwrap_or(0.0) * frequencies.hertz[0], Vec::new());
    if ratio.is_some() {
        let second = solver.solve(TONES[1], f2, tones[1].clone())?;
        known.push(VolterraComponent {
            order: TONES[2],
            hertz: -f2,
            x: second.x.iter().map(Complex64::conj).collect(),
        });
        known.push(second);
    }
    let fixed = known.len();
    let products = if ratio.is_some() { INTERMODULATION } else { HARMONICS };
    let (saved, mut plots) = (SavedVectors::of(circuit), vec![Vec::new(); products.len()]);
    for (done, &f1) in frequencies.hertz.iter().enumerate() {
        run.progress(done as f64 / frequencies.hertz.len() as f64)?;
        known.truncate(fixed);
        known.push(solver.solve(TONES[0], f1, tones[0].clone())?);
        for (&(order, _), rows) in products.iter().zip(&mut plots) {
            let [first, plus, minus] = order.map(f64::from);
            let component = solver.product(&known, order, first * f1 + (plus - minus) * f2)?;
            let mut row = Vec::new();
            saved.gather(Some(f1.into()), &component.x, &mut row);
            row[1..].iter_mut().for_each(|half| *half *= 2.0);
            rows.push(row);
            known.push(component);
        }
    }

    for (name, rows) in products.iter().zip(plots).filter_map(|((_, name), rows)| Some(((*name)?, rows))) {
        let columns = saved.columns(circuit, Some(("frequency", VectorType::Frequency)));
        let header = run.header(AnalysisKind::Distortion, &format!("DISTORTION - {name}"), columns);
        run.begin(PlotHeader { complex: true, logarithmic: frequencies.logarithmic, ..header });
        rows.iter().for_each(|row| run.row(PlotRow::Complex(row)));
    }
    Ok(())
}
