//! A series cut to the part of x that is in view, and thinned to what a given number of columns can show.
//!
//! Of each run of points in one column, the first, lowest, highest and last are kept. They light the same dots as all
//! of them would.

use super::axis::{Interval, Ruler, Scale};
use super::model::{Band, Panel, Series};

/// A share of the x axis, and a warped y.
pub type Point = (f64, f64);

/// The part of a segment whose first coordinate is between 0 and 1.
pub fn clip(from: Point, to: Point) -> Option<(Point, Point)> {
    if from.0.max(to.0) < 0.0 || from.0.min(to.0) > 1.0 {
        return None;
    }
    let inside = |end: Point| match end.0.clamp(0.0, 1.0) {
        edge if edge == end.0 => end,
        edge => (edge, from.1 + (edge - from.0) / (to.0 - from.0) * (to.1 - from.1)),
    };
    Some((inside(from), inside(to)))
}

/// Consecutive points in one column.
struct Run {
    column: f64,
    first: Point,
    /// The lowest and the highest, in the order in which they came.
    extremes: [Point; 2],
    last: Point,
}

impl Run {
    fn add(&mut self, point: Point) {
        let [earlier, later] = self.extremes;
        let (low, high) = if earlier.1 <= later.1 { (earlier, later) } else { (later, earlier) };
        if point.1 < low.1 {
            self.extremes = [high, point];
        } else if point.1 > high.1 {
            self.extremes = [low, point];
        }
        self.last = point;
    }
}

#[derive(Default)]
struct Pen {
    strokes: Vec<Vec<Point>>,
    /// None while it is lifted.
    at: Option<Point>,
}

impl Pen {
    fn draw(&mut self, run: Option<Run>) {
        for point in run.into_iter().flat_map(|run| [run.first, run.extremes[0], run.extremes[1], run.last]) {
            let previous = self.at.replace(point);
            let Some((from, to)) = clip(previous.unwrap_or(point), point) else { continue };
            match self.strokes.last_mut() {
                Some(_) if previous == Some(point) => {}
                Some(stroke) if previous == Some(from) => stroke.push(to),
                _ => self.strokes.push(if from == to { vec![to] } else { vec![from, to] }),
            }
        }
    }
}

/// The unbroken lines through a series' points.
pub fn strokes(series: &Series<'_>, x: &Ruler, y: Scale, columns: usize) -> Vec<Vec<Point>> {
    let column_of = |share: f64| match share {
        _ if share < 0.0 => -1.0,
        _ if share > 1.0 => columns as f64,
        _ => (share * columns as f64).floor().min(columns as f64 - 1.0),
    };
    let points = series.skim(|block| {
        let whole = y.shows(block.lowest) && x.scale.shows(block.x.low);
        whole && column_of(x.share(block.x.low)) == column_of(x.share(block.x.high))
    });
    let (mut pen, mut run) = (Pen::default(), None::<Run>);
    for (across, up) in points {
        if !x.scale.shows(across) || !y.shows(up) {
            pen.draw(run.take());
            pen.at = None;
            continue;
        }
        let point = (x.share(across), y.warp(up));
        let column = column_of(point.0);
        match &mut run {
            Some(run) if run.column == column => run.add(point),
            _ => pen.draw(run.replace(Run { column, first: point, extremes: [point; 2], last: point })),
        }
    }
    pen.draw(run);
    pen.strokes
}

/// Each point that is in view.
pub fn points(series: &Series<'_>, x: &Ruler, y: Scale) -> impl Iterator<Item = Point> {
    let near = series.skim(|block| x.share(block.x.high) < 0.0 || x.share(block.x.low) > 1.0);
    let shown = near.filter(move |&(across, up)| x.scale.shows(across) && y.shows(up));
    shown.map(move |(across, up)| (x.share(across), y.warp(up))).filter(|point| (0.0..=1.0).contains(&point.0))
}

/// For each of `columns`, the warped values that a band covers there.
pub fn band_columns(band: &Band<'_>, x: &Ruler, y: Scale, columns: usize) -> Vec<Option<Interval>> {
    let mut covered = vec![None::<Interval>; columns];
    let width = columns as f64;
    for stroke in band.edges().iter().flat_map(|edge| strokes(edge, x, y, columns)) {
        for pair in stroke.windows(2) {
            let ends = [pair[0].0, pair[1].0].map(|share| (share * width) as usize);
            for (column, cover) in
                covered.iter_mut().enumerate().take(ends[0].max(ends[1]) + 1).skip(ends[0].min(ends[1]))
            {
                let local = |point: Point| (point.0 * width - column as f64, point.1);
                let Some((from, to)) = clip(local(pair[0]), local(pair[1])) else { continue };
                *cover =
                    Interval::around(cover.iter().flat_map(|so_far| [so_far.low, so_far.high]).chain([from.1, to.1]));
            }
        }
    }
    covered
}

/// A panel's y axis over its given range, or else over what is in view.
pub fn y_ruler(panel: &Panel<'_>, x: &Ruler) -> Ruler {
    let scale = panel.y.scale;
    let extent = panel.y.warped_range().or_else(|| {
        let edges: Vec<_> = panel.bands.iter().flat_map(Band::edges).collect();
        let (lines, scattered): (Vec<_>, Vec<_>) = panel.series.iter().chain(&edges).partition(|series| series.joined);
        let lines = lines.into_iter().flat_map(|series| strokes(series, x, scale, 1)).flatten();
        let drawn = lines.chain(scattered.into_iter().flat_map(|series| points(series, x, scale)));
        Interval::around(drawn.map(|point| point.1).chain(panel.levels.iter().map(|level| scale.warp(level.at))))
    });
    Ruler::new(scale, extent)
}

#[cfg(test)]
mod tests {
    use super::super::Outline;
    use super::*;

    fn window(low: f64, high: f64) -> Ruler {
        Ruler::new(Scale::Linear, Some(Interval { low, high }))
    }

    #[test]
    fn a_million_points_keep_their_spikes_and_few_are_read() {
        let x: Vec<_> = (0..1_000_000).map(f64::from).collect();
        let mut y = vec![0.0; x.len()];
        (y[333_333], y[333_334]) = (5.0, -2.0);
        let mut outline = Outline::default();
        outline.extend(&x[..1000], &y);
        outline.extend(&x, &y);
        let series = Series { outline: Some(&outline), ..Series::line("", &x, &y) };
        let drawn = strokes(&series, &window(0.0, 1e6), Scale::Linear, 100).concat();
        assert!(drawn.len() <= 400 && drawn.contains(&(0.333_333, 5.0)) && drawn.contains(&(0.333_334, -2.0)));
        assert!(series.skim(|block| !block.x.contains(333_333.5)).count() < 50_000);
        assert_eq!(series.value_at(333_333.5, Scale::Linear, Scale::Linear), Some(1.5));
        assert_eq!(series.neighbours(777.25).collect::<Vec<_>>(), [777.0, 778.0]);
    }

    #[test]
    fn an_outline_does_not_change_what_is_drawn() {
        let mut random = fastrand::Rng::with_seed(3);
        let x: Vec<_> = (0..20_000).map(|at| (f64::from(at) / 5000.0).sin()).collect();
        let y: Vec<_> = x.iter().map(|_| if random.u32(..3000) == 0 { f64::NAN } else { random.f64() }).collect();
        let mut outline = Outline::default();
        outline.extend(&x, &y);
        let plain = Series::line("", &x, &y);
        let outlined = Series { outline: Some(&outline), ..plain.clone() };
        for ruler in [window(-1.0, 1.0), window(0.2, 0.3)] {
            assert_eq!(strokes(&outlined, &ruler, Scale::Linear, 20), strokes(&plain, &ruler, Scale::Linear, 20));
        }
    }

    #[test]
    fn lines_are_cut_at_the_edges_and_broken_at_gaps() {
        let series = Series::line("", vec![-1.0, 1.0, 2.0, 3.0, 5.0], vec![0.0, 2.0, f64::NAN, 1.0, 3.0]);
        let drawn = strokes(&series, &window(0.0, 4.0), Scale::Linear, 8);
        assert_eq!(drawn, [vec![(0.0, 1.0), (0.25, 2.0)], vec![(0.75, 1.0), (1.0, 2.0)]]);
    }
}
