//! Patterns in the latest iterates: order of convergence, cycles, divergence and stalling.

const LONGEST_PERIOD: usize = 12;
const KEPT: usize = 2 * LONGEST_PERIOD + 1;
/// An iterate has come back if it misses by less than this share of a step.
const RETURN: f64 = 1e-4;

#[derive(Clone, Copy, Debug)]
struct Mark {
    /// Two projections of the iterate, which stand for it.
    shadow: [f64; 2],
    step: f64,
    residual: f64,
}

impl Mark {
    fn distance(&self, other: &Self) -> f64 {
        (self.shadow[0] - other.shadow[0]).hypot(self.shadow[1] - other.shadow[1])
    }
}

/// The newest last.
#[derive(Clone, Debug, Default)]
pub struct Progress(Vec<Mark>);

/// The largest size, infinite for anything that has overflowed.
pub fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { value.abs().max(most) })
}

impl Progress {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn record(&mut self, x: &[f64], step: f64, residual: f64) {
        // Weights from irrational rotations, so that no symmetry of the circuit hides a change.
        let shadow = [0.618_033_988_749_895_f64, 0.414_213_562_373_095].map(|turn| {
            let rotate = |(sum, weight): (f64, f64), x: &f64| {
                (sum + (0.5 + weight) * x, if weight + turn < 1.0 { weight + turn } else { weight + turn - 1.0 })
            };
            x.iter().fold((0.0, 0.0), rotate).0
        });
        if self.0.len() == KEPT {
            self.0.remove(0);
        }
        self.0.push(Mark { shadow, step, residual });
    }

    fn latest(&self, count: usize) -> Option<&[Mark]> {
        self.0.get(self.0.len().checked_sub(count)?..)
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
            self.latest(2 * period + 1).is_some_and(|marks| {
                let stride = marks.windows(2).map(|pair| pair[0].distance(&pair[1])).fold(0.0, f64::max);
                let returns = |(a, b): (&Mark, &Mark)| {
                    a.distance(b) < RETURN * stride && (a.residual - b.residual).abs() <= 1e-2 * a.residual
                };
                marks.iter().zip(&marks[period..]).all(returns)
            })
        })
    }

    /// Five steps, each longer than the last, have grown a millionfold, and the residual has not fallen.
    pub fn diverges(&self) -> bool {
        self.latest(6).is_some_and(|marks| {
            let grows =
                marks.windows(2).all(|pair| pair[1].step > pair[0].step && pair[1].residual > 0.5 * pair[0].residual);
            grows && marks[5].step > 1e6 * self.0[0].step.max(1.0)
        })
    }

    /// The residual has hardly moved in ten iterations.
    pub fn stalls(&self) -> bool {
        self.latest(10)
            .is_some_and(|marks| marks.iter().all(|mark| (mark.residual / marks[0].residual - 1.0).abs() < 0.1))
    }

    /// The residual has fallen in each of ten iterations.
    pub fn creeps(&self) -> bool {
        self.latest(10).is_some_and(|marks| marks.windows(2).all(|pair| pair[1].residual < pair[0].residual))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(iterates: impl Iterator<Item = f64>) -> Progress {
        let (mut progress, mut last) = (Progress::default(), 0.0);
        for x in iterates {
            progress.record(&[0.0, x], f64::abs(x - last), x.abs());
            last = x;
        }
        progress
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
