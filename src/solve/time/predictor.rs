//! The first guess for a time point: the polynomial through the last points since a breakpoint, three at most.

#[derive(Clone, Debug)]
pub struct Predictor {
    /// First and second divided differences of each unknown. Empty for a linear circuit, which needs no guess.
    differences: Vec<[f64; 2]>,
    last_step: f64,
    points: u32,
}

impl Predictor {
    pub fn new(size: usize) -> Self {
        Self { differences: vec![[0.0; 2]; size], last_step: 0.0, points: 0 }
    }

    pub fn restart(&mut self) {
        self.differences.fill([0.0; 2]);
        self.points = 0;
    }

    #[inline]
    pub fn predict(&self, last: &[f64], h: f64, x: &mut [f64]) {
        if self.differences.is_empty() {
            return x.copy_from_slice(last);
        }
        for ((x, last), [d1, d2]) in x.iter_mut().zip(last).zip(&self.differences) {
            *x = last + h * (d1 + (h + self.last_step) * d2);
        }
    }

    #[inline]
    pub fn accept(&mut self, last: &[f64], x: &[f64], h: f64) {
        // The step off a breakpoint may hold a jump, so the differences start after it.
        let over_1 = if self.points >= 1 { 1.0 / h } else { 0.0 };
        let over_2 = if self.points >= 2 { 1.0 / (h + self.last_step) } else { 0.0 };
        for ((x, last), [d1, d2]) in x.iter().zip(last).zip(&mut self.differences) {
            let slope = (x - last) * over_1;
            (*d1, *d2) = (slope, (slope - *d1) * over_2);
        }
        self.last_step = h;
        self.points = self.points.saturating_add(1);
    }
}
