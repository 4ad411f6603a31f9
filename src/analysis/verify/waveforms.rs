//! How far apart the signals of two runs are.
//!
//! Two transients have different time points, and each is straight between its own. Every point of either is matched
//! with the point of the other curve that is nearest by
//!
//! ```text
//! |dy| / swing  +  2 |dt| / T
//! ```
//!
//! where `T` is the mean time in which the signal crosses its swing. So where a curve is more than twice as steep as it
//! is on average, a difference counts as a shift in time, and elsewhere as a change of value. A sine is never that
//! steep. The result is the largest `|dy|` and the largest `|dt|` of the matches.

use super::feed::RunFeed;
use super::survey::PlotSurvey;

/// The 2 in the distance above.
const SHIFT_WEIGHT: f64 = 2.0;
/// A difference below this share of the swing is not worth explaining by a shift.
const NEGLIGIBLE: f64 = 1e-5;
/// The rows of each run that are searched on either side of a point: as many as hold this many values, within bounds.
const VALUES_EACH_SIDE: usize = 1 << 19;
const ROWS_EACH_SIDE: (usize, usize) = (4, 1 << 15);
/// Progress is reported once in about this many values.
const PROGRESS_VALUES: usize = 1 << 16;

/// The largest differences of one signal, and the axis values at which they lie.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Distance {
    pub value: f64,
    pub value_at: f64,
    pub shift: f64,
    pub shift_at: f64,
}

impl Distance {
    fn add(&mut self, value: f64, shift: f64, at: f64) {
        if value > self.value {
            (self.value, self.value_at) = (value, at);
        }
        if shift > self.shift {
            (self.shift, self.shift_at) = (shift, at);
        }
    }
}

/// Compares plots that have the same axis values. `pairs` gives each signal's column in the two. Also gives the last
/// axis value compared.
pub(super) fn compare_by_row(
    survey: &PlotSurvey,
    pairs: &[[usize; 2]],
    [first, second]: [&mut RunFeed; 2],
    progress: &mut dyn FnMut(f64),
) -> (Vec<Distance>, Option<f64>) {
    let (mut distances, mut reached, mut rows) = (vec![Distance::default(); pairs.len()], None, 0usize);
    while let (Some(a), Some(b)) = (first.row(), second.row()) {
        for (distance, &[i, j]) in distances.iter_mut().zip(pairs) {
            let difference = match survey.header.complex {
                true => (a[2 * i] - b[2 * j]).hypot(a[2 * i + 1] - b[2 * j + 1]),
                false => (a[i] - b[j]).abs(),
            };
            distance.add(difference, 0.0, a[0]);
        }
        (reached, rows) = (Some(a[0]), rows + 1);
        if rows.is_multiple_of(survey.rows / 100 + 1) {
            progress(rows as f64 / survey.rows as f64);
        }
    }
    (distances, reached)
}

/// Like [`compare_by_row`], for two transients.
pub(super) fn compare_in_time(
    survey: &PlotSurvey,
    pairs: &[[usize; 2]],
    feeds: [&mut RunFeed; 2],
    progress: &mut dyn FnMut(f64),
) -> (Vec<Distance>, Option<f64>) {
    let reach = (VALUES_EACH_SIDE / (pairs.len() + 1)).clamp(ROWS_EACH_SIDE.0, ROWS_EACH_SIDE.1);
    let mut windows = [0, 1].map(|run| RowWindow::new(pairs.iter().map(|pair| pair[run]), reach));
    // For each signal: the least difference that is examined, and the slope from which a shift is the nearer match.
    let limits = |&[column, _]: &[usize; 2]| {
        let scale = survey.scale(column);
        (NEGLIGIBLE * scale, SHIFT_WEIGHT * scale / survey.time_scale(column))
    };
    let limits: Vec<_> = pairs.iter().map(limits).collect();
    let (mut distances, mut reached) = (vec![Distance::default(); pairs.len()], None);
    for count in 0usize.. {
        windows[0].fill(feeds[0]);
        windows[1].fill(feeds[1]);
        let (Some(first), Some(second)) = (windows[0].next_time(), windows[1].next_time()) else { break };
        // The earlier point comes next. It then lies in the other run's step that ends at that run's next point.
        let (run, time) = if first <= second { (0, first) } else { (1, second) };
        let (own, other) = (&windows[run], &windows[1 - run]);
        for (signal, (distance, &(negligible, slope))) in distances.iter_mut().zip(&limits).enumerate() {
            let (value, curve) = (own.point(own.next, signal).1, Curve { window: other, signal });
            let difference = (value - curve.at(time)).abs();
            if difference > distance.value.max(negligible) {
                let (difference, shift) = curve.nearest((time, value), slope, distance);
                distance.add(difference, shift, time);
            } else {
                distance.add(difference, 0.0, time);
            }
        }
        windows[run].next += 1;
        reached = Some(time);
        if count.is_multiple_of(PROGRESS_VALUES / (pairs.len() + 1) + 1) {
            progress(survey.share_before(time));
        }
    }
    (distances, reached)
}

/// The rows of one run on either side of the next one to be compared.
struct RowWindow {
    /// The columns that are kept: the time, then the signals.
    columns: Vec<usize>,
    /// Row by row.
    values: Vec<f64>,
    rows: usize,
    /// The index of the next row to be compared.
    next: usize,
    /// The least number of rows on each side of that, where the run has them.
    reach: usize,
}

impl RowWindow {
    fn new(signals: impl Iterator<Item = usize>, reach: usize) -> Self {
        Self { columns: [0].into_iter().chain(signals).collect(), values: Vec::new(), rows: 0, next: 0, reach }
    }

    fn fill(&mut self, feed: &mut RunFeed) {
        if self.next >= 2 * self.reach {
            self.values.drain(..self.reach * self.columns.len());
            (self.next, self.rows) = (self.next - self.reach, self.rows - self.reach);
        }
        while self.rows <= self.next + self.reach
            && let Some(row) = feed.row()
        {
            self.values.extend(self.columns.iter().map(|&column| row[column]));
            self.rows += 1;
        }
    }

    fn next_time(&self) -> Option<f64> {
        self.values.get(self.next * self.columns.len()).copied()
    }

    /// A row's time, and a signal's value there.
    fn point(&self, row: usize, signal: usize) -> (f64, f64) {
        let start = row * self.columns.len();
        (self.values[start], self.values[start + 1 + signal])
    }
}

/// One signal of a window. The times given to it lie in the step that ends at the window's next row.
struct Curve<'a> {
    window: &'a RowWindow,
    signal: usize,
}

impl Curve<'_> {
    fn at(&self, time: f64) -> f64 {
        let next = self.window.next;
        let [(t0, y0), (t1, y1)] = [next.saturating_sub(1), next].map(|row| self.window.point(row, self.signal));
        if time < t1 && t0 < t1 { y0 + (y1 - y0) * (time - t0) / (t1 - t0) } else { y1 }
    }

    /// `|dy|` and `|dt|` from a point to the place on the curve with the least `|dy| + slope |dt|`. That is a corner,
    /// or lies at the point's own time or value. The search ends early at a place that is within `known` in both.
    fn nearest(&self, (time, value): (f64, f64), slope: f64, known: &Distance) -> (f64, f64) {
        let start = (time, self.at(time));
        let cost = |(difference, shift): (f64, f64)| difference + slope * shift;
        let mut best = ((start.1 - value).abs(), 0.0);
        let (mut later, mut earlier) = (self.window.next..self.window.rows, (0..self.window.next).rev());
        // The last corner passed in each direction, or none once that direction is exhausted.
        let mut fronts = [Some(start); 2];
        loop {
            let distance = |front: Option<(f64, f64)>| front.map_or(f64::INFINITY, |(t, _)| (t - time).abs());
            let side = usize::from(distance(fronts[1]) < distance(fronts[0]));
            let is_known = best.0 <= known.value && best.1 <= known.shift;
            let worthwhile = fronts[side].filter(|_| !is_known && slope * distance(fronts[side]) < cost(best));
            let Some((t0, y0)) = worthwhile else { return best };
            let row = if side == 0 { later.next() } else { earlier.next() };
            fronts[side] = row.map(|row| self.window.point(row, self.signal));
            let Some((t1, y1)) = fronts[side] else { continue };
            let candidate = match (y0 - value) * (y1 - value) < 0.0 {
                true => (0.0, (t0 + (t1 - t0) * (value - y0) / (y1 - y0) - time).abs()),
                false => ((y1 - value).abs(), (t1 - time).abs()),
            };
            if cost(candidate) < cost(best) {
                best = candidate;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An edge from 0 to 5 between the times 10 and 10.1, seen from the time 9.5.
    fn nearest(value: f64, slope: f64) -> (f64, f64) {
        let values = vec![0.0, 0.0, 10.0, 0.0, 10.1, 5.0, 20.0, 5.0];
        let window = RowWindow { columns: vec![0, 1], values, rows: 4, next: 1, reach: 4 };
        let (value, shift) = Curve { window: &window, signal: 0 }.nearest((9.5, value), slope, &Distance::default());
        ((value * 1e9).round() / 1e9, (shift * 1e9).round() / 1e9)
    }

    #[test]
    fn a_point_ahead_of_an_edge_is_a_shift_and_its_overshoot_is_a_change() {
        assert_eq!(nearest(2.5, 1.0), (0.0, 0.55));
        assert_eq!(nearest(5.25, 1.0), (0.25, 0.6));
        assert_eq!(nearest(0.1, 1.0), (0.1, 0.0));
        assert_eq!(nearest(5.0, 10.0), (5.0, 0.0));
    }
}
