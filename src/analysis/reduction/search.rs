//! The greedy choice of expansion points, and the search for the lowest order that meets a tolerance.
//!
//! Exact solves at a set of training frequencies steer the basis: each new block is expanded where the model's error is
//! largest. Bisection then trims the order, and the model is checked at fresh frequencies. If it fails there, those
//! join the training set and the search goes on, so the reported error never comes from a frequency that shaped the
//! model.

use std::f64::consts::{LN_10, TAU};
use std::sync::Arc;

use num_complex::Complex64;

use super::basis::KrylovBasis;
use super::check::{self, ExactResponse};
use super::start::FirstExpansion;
use super::{AccuracyCheck, FrequencyBand, HIGHEST_ORDER, PortNetwork, ReducedModel, ReductionMethod};
use crate::analysis::{Cancel, RunError};
use crate::linalg::Lu;
use crate::netlist::{Diagnostic, engineering};

/// A chosen point is `(DAMPING + j) ω`. Off the axis, it can never fall on a pole of a passive network.
const DAMPING: f64 = 0.05;
/// The training error must be within this fraction of the tolerance, which leaves room for the frequencies between.
const MARGIN: f64 = 0.8;
/// The work allowed for one check: its frequencies times the entries of one factorisation.
const CHECK_ENTRIES: f64 = 4e6;
/// The fewest and the most check frequencies in a decade, whatever that work allows.
const PER_DECADE: [f64; 2] = [5.0, 30.0];
const FEWEST_SAMPLES: f64 = 16.0;
/// Each check's frequencies are offset by a further multiple of the golden ratio, modulo 1, so none repeats.
const GOLDEN: f64 = 0.618_033_988_749_895;
/// The most relative error that diagonalising a model may add.
const PRECISION: f64 = 1e-6;

/// What decides the order of a model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ReductionGoal {
    /// This many states.
    Order(usize),
    /// The lowest order that is found to meet the relative `error`. Failing that, the best that `highest_order` allows.
    Tolerance { error: f64, highest_order: usize },
}

impl ReductionGoal {
    /// A tolerance. Without a `highest_order`, the limit is one that suits the number of ports.
    pub fn within(error: f64, highest_order: Option<usize>, ports: usize) -> Self {
        Self::Tolerance { error, highest_order: highest_order.unwrap_or((40 * ports).clamp(400, HIGHEST_ORDER)) }
    }

    /// The error for a model that misses the tolerance.
    pub fn tolerance_error(self, model: &ReducedModel, check: &AccuracyCheck) -> Option<Diagnostic> {
        let Self::Tolerance { error: tolerance, highest_order } = self else { return None };
        let ((error, hertz), order) = (check.worst(), model.order());
        let at = engineering(hertz, 3, "Hz");
        let message = format!("the tolerance of {tolerance:e} cannot be met: order {order} leaves {error:.1e} at {at}");
        (error > tolerance).then(|| {
            Diagnostic::error(message).hint(match order < highest_order {
                true => "more states add nothing but rounding: loosen the tolerance",
                false => "narrow the band, loosen the tolerance, or raise --max-order",
            })
        })
    }
}

/// Makes models of one network over one band. The basis is kept, so further orders and methods are cheap.
pub struct Reducer {
    pub network: Arc<PortNetwork>,
    band: FrequencyBand,
    basis: KrylovBasis,
    /// Real expansion points in hertz, to be taken in turn. With none, it chooses its own.
    given_points: Vec<f64>,
    /// A factorisation in the middle of the band, whose pivot order the exact solves reuse.
    pivots: Lu<Complex64>,
    /// The exact responses that steer the basis, by rising frequency.
    training: Vec<ExactResponse>,
    start: FirstExpansion,
    /// The number of evenly spread frequencies in a check.
    pub check_length: usize,
    /// The number of checks so far, which sets the offset of the next one's frequencies.
    checks_made: usize,
    /// The relative error that diagonalising a model may add.
    precision: f64,
}

impl Reducer {
    pub fn new(
        network: PortNetwork,
        band: FrequencyBand,
        given_points: Vec<f64>,
        cancel: &Cancel,
    ) -> Result<Self, RunError> {
        let mut pivots = Lu::new(Arc::clone(&network.pattern));
        network.factor(Complex64::new(DAMPING, 1.0) * band.centre(), &mut pivots)?;
        let [fewest, most] = PER_DECADE.map(|density| (density * band.decades()).max(FEWEST_SAMPLES));
        let affordable = CHECK_ENTRIES / pivots.factor_entries() as f64;
        let check_length = affordable.clamp(fewest, most.max(4.0 * FEWEST_SAMPLES)).round() as usize;
        let hertz: Vec<_> = band.sweep(1 + (check_length / 2).max(fewest as usize)).collect();
        let training = check::solve(&network, &pivots, &hertz, cancel)?;
        let start = FirstExpansion::new(&network, &pivots, &training, cancel)?;
        let network = Arc::new(network);
        let basis = KrylovBasis::new(Arc::clone(&network), start.typical_ohms);
        Ok(Self {
            network,
            band,
            basis,
            given_points,
            pivots,
            training,
            start,
            check_length,
            checks_made: 0,
            precision: PRECISION,
        })
    }

    /// A model that aims at `goal`, and its check at frequencies that were not used to build it.
    pub fn reduce(
        &mut self,
        method: ReductionMethod,
        goal: ReductionGoal,
        cancel: &Cancel,
    ) -> Result<(ReducedModel, AccuracyCheck), RunError> {
        let (tolerance, highest) = match goal {
            ReductionGoal::Tolerance { error, highest_order } => (error, highest_order),
            ReductionGoal::Order(order) => {
                let model = self.at_order(method, order, cancel)?;
                return self.check(&model, cancel).map(|check| (model, check));
            }
        };
        self.precision = PRECISION.min(1e-2 * tolerance);
        loop {
            let (model, is_met) = self.lowest_within(method, MARGIN * tolerance, highest, cancel)?;
            let check = self.check(&model, cancel)?;
            if !is_met || check.worst().0 <= tolerance {
                return Ok((model, check));
            }
            let missed = check.samples.into_iter().zip(check.errors).filter(|&(_, error)| error > MARGIN * tolerance);
            self.training.extend(missed.map(|(sample, _)| sample));
            self.training.sort_by(|a, b| a.hertz.total_cmp(&b.hertz));
        }
    }

    /// A model of this order, growing the basis if need be. The order is lower if the Krylov space is exhausted first.
    pub fn at_order(
        &mut self,
        method: ReductionMethod,
        order: usize,
        cancel: &Cancel,
    ) -> Result<ReducedModel, RunError> {
        while self.basis.order(method) < order {
            let errors = self.model(method, order).map(|model| self.check_on_training(&model).errors);
            if !self.grow(method, errors, cancel)? {
                break;
            }
        }
        self.model(method, order).ok_or_else(|| no_model(method, order))
    }

    /// The highest order that the basis gives as it is.
    pub fn highest_order(&self, method: ReductionMethod) -> usize {
        self.basis.order(method)
    }

    /// The error at 0 Hz, which lies outside any band but sets the operating point. None if a port has no DC path but
    /// a leak, or the network no DC solution.
    pub fn dc_error(&self, model: &ReducedModel) -> Option<f64> {
        Some(AccuracyCheck::new(model, vec![self.start.dc.clone()?]).worst().0)
    }

    /// Projects on the present basis, at this order or the nearest lower one that is not singular.
    fn model(&self, method: ReductionMethod, order: usize) -> Option<ReducedModel> {
        (1..=order.min(self.basis.order(method))).rev().find_map(|order| {
            let mut model = ReducedModel::new(self.basis.project(method, order), method, self.band, self.precision)?;
            model.points = self.basis.points(method, order);
            Some(model)
        })
    }

    /// The error at the frequencies of `check`, at up to `count` orders, evenly spread as far as the basis goes.
    pub fn errors_by_order(
        &self,
        method: ReductionMethod,
        check: &AccuracyCheck,
        count: usize,
        cancel: &Cancel,
    ) -> Vec<(usize, f64)> {
        let highest = self.basis.order(method);
        let count = count.min(highest);
        let orders = (1..=count).map(|step| step * highest / count).take_while(|_| !cancel.is_raised());
        let models = orders.filter_map(|order| self.model(method, order));
        let mut errors: Vec<_> =
            models.map(|model| (model.order(), AccuracyCheck::new(&model, check.samples.clone()).worst().0)).collect();
        errors.dedup_by_key(|(order, _)| *order);
        errors
    }

    fn check_on_training(&self, model: &ReducedModel) -> AccuracyCheck {
        AccuracyCheck::new(model, self.training.clone())
    }

    /// Grows the basis until the training error is within `aim`, then bisects for the lowest order that keeps it so.
    /// Returns the model and whether it meets `aim`; if not, it is the last that was tried.
    fn lowest_within(
        &mut self,
        method: ReductionMethod,
        aim: f64,
        highest: usize,
        cancel: &Cancel,
    ) -> Result<(ReducedModel, bool), RunError> {
        let mut failing = 0;
        let mut best = loop {
            let tried = self.model(method, highest).map(|model| (self.check_on_training(&model), model));
            let tried = match tried {
                Some((check, model)) if check.worst().0 <= aim => break model,
                other => other,
            };
            failing = self.basis.order(method);
            let (check, model) = tried.unzip();
            if failing >= highest || !self.grow(method, check.map(|check| check.errors), cancel)? {
                return Ok((model.ok_or_else(|| no_model(method, highest))?, false));
            }
        };
        while best.order() > failing + 1 {
            if cancel.is_raised() {
                return Err(RunError::Cancelled);
            }
            let middle = failing.midpoint(best.order());
            match self.model(method, middle).filter(|model| self.check_on_training(model).worst().0 <= aim) {
                Some(model) => best = model,
                None => failing = middle,
            }
        }
        Ok((best, true))
    }

    /// Adds blocks to the basis: at the given points, or else where the training `errors` are largest. There are no
    /// errors while there is no model. False if nothing can be added.
    fn grow(&mut self, method: ReductionMethod, errors: Option<Vec<f64>>, cancel: &Cancel) -> Result<bool, RunError> {
        let (points, wanted): (Vec<Complex64>, _) = match errors {
            _ if !self.given_points.is_empty() => {
                (self.given_points.iter().map(|hertz| (TAU * hertz).into()).collect(), self.given_points.len())
            }
            None if self.basis.order(method) == 0 => (vec![self.start.point.into()], 1),
            None => (vec![self.band.centre().into()], 1),
            Some(errors) => {
                // Local maxima come first. A large model takes several blocks at once, since evaluating it costs more
                // than a block does.
                let is_peak = |at: usize| errors[at.saturating_sub(1)..].iter().take(3).all(|&near| near <= errors[at]);
                let mut ranked: Vec<_> = (0..errors.len()).collect();
                ranked.sort_by(|&a, &b| is_peak(b).cmp(&is_peak(a)).then(errors[b].total_cmp(&errors[a])));
                let points = ranked.iter().map(|&at| Complex64::new(DAMPING, 1.0) * (TAU * self.training[at].hertz));
                (points.collect(), 1 + self.basis.order(method) / (32 * self.network.ports.len()))
            }
        };
        let mut added = 0;
        for s in points {
            if added < wanted {
                added += usize::from(self.basis.extend(s, cancel)?);
            }
        }
        Ok(added > 0)
    }

    /// Checks a model at fresh frequencies: an even spread, one just inside each end of the band, and one on each of
    /// the model's sharp resonances.
    fn check(&mut self, model: &ReducedModel, cancel: &Cancel) -> Result<AccuracyCheck, RunError> {
        self.checks_made += 1;
        let (band, count, offset) = (self.band, self.check_length, (self.checks_made as f64 * GOLDEN).fract());
        let spread = (0..count).map(|index| (index as f64 + offset) / count as f64);
        let mut hertz: Vec<_> =
            spread.chain([1e-4 * offset, 1.0 - 1e-4 * offset]).map(|share| band.at(share)).collect();

        let spacing = LN_10 * band.decades() / count as f64;
        let width = |pole: &Complex64| (pole.re / pole.im).abs();
        let mut sharp: Vec<_> =
            model.poles.iter().filter(|pole| pole.im > 0.0 && width(pole) < spacing / 2.0).collect();
        sharp.sort_by(|a, b| width(a).total_cmp(&width(b)));
        // Not on the very peak, which without loss is infinite.
        let peaks = sharp.iter().map(|pole| pole.im / TAU * (1.0 + 1e-4 * offset));
        hertz.extend(peaks.filter(|hertz| (band.low..band.high).contains(hertz)).take(count));
        hertz.sort_by(f64::total_cmp);
        hertz.dedup();
        Ok(AccuracyCheck::new(model, check::solve(&self.network, &self.pivots, &hertz, cancel)?))
    }
}

fn no_model(method: ReductionMethod, order: usize) -> RunError {
    Diagnostic::error(format!("{} finds no model of order {order} or below that is not singular", method.name()))
        .hint("try a higher order, or the other method")
        .into()
}
