//! What the latest iterates show: their order of convergence, a cycle, divergence or a stall.

const LONGEST_PERIOD: usize = 12;
const KEPT: usize = 2 * LONGEST_PERIOD + 1;
/// An iterate repeats an earlier one if they differ by less than this share of a step.
const CYCLE_TOLERANCE: f64 = 1e-4;

#[derive(Clone, Copy, Debug)]
struct IterateRecord {
    /// Two weighted sums of the iterate. Comparing these, not whole vectors, keeps the record small.
    projections: [f64; 2],
    /// The largest components of the step and of the residual.
    step: f64,
    residual: f64,
}

impl IterateRecord {
    fn distance(&self, other: &Self) -> f64 {
        (self.projections[0] - other.projections[0]).hypot(self.projections[1] - other.projections[1])
    }
}

#[derive(Clone, Debug)]
pub struct ConvergenceMonitor {
    /// The newest last.
    records: Vec<IterateRecord>,
    /// Whether iterates are to be recorded, which takes two more passes over the unknowns.
    is_enabled: bool,
    /// The lowest residual, and the number of iterates since it.
    lowest: (f64, usize),
}

impl Default for ConvergenceMonitor {
    fn default() -> Self {
        Self { records: Vec::new(), is_enabled: true, lowest: (f64::INFINITY, 0) }
    }
}

/// The largest size, infinite for anything that has overflowed.
pub fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { value.abs().max(most) })
}

impl ConvergenceMonitor {
    pub fn is_enabled(&self) -> bool {
        self.is_enabled
    }

    pub fn set_enabled(&mut self, is_enabled: bool) {
        self.is_enabled = is_enabled;
    }

    pub fn clear(&mut self) {
        self.records.clear();
        self.lowest = (f64::INFINITY, 0);
    }

    pub fn record(&mut self, x: &[f64], step: f64, residual: f64) {
        // Weights from irrational rotations, so that no symmetry of the circuit hides a change.
        let projections = [0.618_033_988_749_895_f64, 0.414_213_562_373_095].map(|turn| {
            let rotate = |(sum, weight): (f64, f64), x: &f64| {
                (sum + (0.5 + weight) * x, if weight + turn < 1.0 { weight + turn } else { weight + turn - 1.0 })
            };
            x.iter().fold((0.0, 0.0), rotate).0
        });
        self.lowest = if residual < self.lowest.0 { (residual, 0) } else { (self.lowest.0, self.lowest.1 + 1) };
        if self.records.len() == KEPT {
            self.records.remove(0);
        }
        self.records.push(IterateRecord { projections, step, residual });
    }

    fn latest(&self, count: usize) -> Option<&[IterateRecord]> {
        self.records.get(self.records.len().checked_sub(count)?..)
    }

    /// `ln(e[k] / e[k-1]) / ln(e[k-1] / e[k-2])` on step sizes, while they clearly shrink.
    pub fn order(&self) -> Option<f64> {
        let [a, b, c] = self.latest(3)? else { return None };
        (a.step > 1.2 * b.step && b.step > c.step && c.step > 0.0)
            .then(|| (c.step / b.step).ln() / (b.step / a.step).ln())
    }

    /// The period, once the iterates have gone round twice. The residuals must repeat too: under junction damping
    /// the devices can move on while the iterates do not.
    pub fn cycle(&self) -> Option<usize> {
        (2..=LONGEST_PERIOD).find(|&period| {
            self.latest(2 * period + 1).is_some_and(|records| {
                let longest_step = records.windows(2).map(|pair| pair[0].distance(&pair[1])).fold(0.0, f64::max);
                let returns = |(a, b): (&IterateRecord, &IterateRecord)| {
                    a.distance(b) < CYCLE_TOLERANCE * longest_step
                        && (a.residual - b.residual).abs() <= 1e-2 * a.residual
                };
                records.iter().zip(&records[period..]).all(returns)
            })
        })
    }

    /// Five steps, each longer than the last, have grown a millionfold, and the residual has not fallen.
    pub fn diverges(&self) -> bool {
        self.latest(6).is_some_and(|records| {
            let grows =
                records.windows(2).all(|pair| pair[1].step > pair[0].step && pair[1].residual > 0.5 * pair[0].residual);
            grows && records[5].step > 1e6 * self.records[0].step.max(1.0)
        })
    }

    /// The residual has hardly moved in ten iterations.
    pub fn stalls(&self) -> bool {
        self.latest(10).is_some_and(|records| {
            records.iter().all(|record| (record.residual / records[0].residual - 1.0).abs() < 0.1)
        })
    }

    /// The residual has reached no new low in this many iterations, and is not on its way down to one.
    pub fn wanders(&self, iterations: usize) -> bool {
        let is_falling = |records: &[IterateRecord]| records.windows(2).all(|pair| pair[1].residual < pair[0].residual);
        self.lowest.1 >= iterations && !self.latest(3).is_some_and(is_falling)
    }

    /// The residual has fallen in each of ten iterations.
    pub fn descends(&self) -> bool {
        self.latest(10).is_some_and(|records| records.windows(2).all(|pair| pair[1].residual < pair[0].residual))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(iterates: impl Iterator<Item = f64>) -> ConvergenceMonitor {
        let (mut monitor, mut last) = (ConvergenceMonitor::default(), 0.0);
        for x in iterates {
            monitor.record(&[0.0, x], f64::abs(x - last), x.abs());
            last = x;
        }
        monitor
    }

    #[test]
    fn a_cycle_has_its_shortest_period_and_a_slow_spiral_has_none() {
        assert_eq!(after([1.0, 5.0, 2.0].into_iter().cycle().take(20)).cycle(), Some(3));
        assert_eq!(after((0..20).map(|k| (-0.99f64).powi(k))).cycle(), None);
        assert_eq!(after([3.0; 20].into_iter()).cycle(), None);
    }

    #[test]
    fn geometric_steps_have_order_one_or_diverge() {
        assert!((after((0..6).map(|k| 0.5f64.powi(k))).order().unwrap() - 1.0).abs() < 1e-12);
        assert!(after((0..12).map(|k| (-9f64).powi(k))).diverges());
    }
}
