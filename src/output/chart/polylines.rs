//! Turns a series into polylines: clipped to the part of x that is in view, and thinned to what a given number of
//! columns can show.
//!
//! Of each run of consecutive points in one column, the first, lowest, highest and last are kept (M4 aggregation). A
//! line through those lights the same dots as one through all of them.

use super::axis::{AxisMap, Interval, Scale};
use super::model::{Panel, Series, ShadedBand};

/// `(x, y)`. Unless stated otherwise, x is a fraction of its axis and y is a transformed value.
pub type PlotPoint = (f64, f64);

/// The part of a segment whose first coordinate is between 0 and 1.
pub fn clip(from: PlotPoint, to: PlotPoint) -> Option<(PlotPoint, PlotPoint)> {
    if from.0.max(to.0) < 0.0 || from.0.min(to.0) > 1.0 {
        return None;
    }
    let inside = |end: PlotPoint| match end.0.clamp(0.0, 1.0) {
        edge if edge == end.0 => end,
        edge => (edge, from.1 + (edge - from.0) / (to.0 - from.0) * (to.1 - from.1)),
    };
    Some((inside(from), inside(to)))
}

/// Consecutive points in one column.
struct ColumnRun {
    column: f64,
    first: PlotPoint,
    /// The lowest and the highest, in the order in which they came.
    extremes: [PlotPoint; 2],
    last: PlotPoint,
}

impl ColumnRun {
    fn add(&mut self, point: PlotPoint) {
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

/// Joins runs into polylines, and starts a new one after a gap or where the curve comes back into view.
#[derive(Default)]
struct PolylineBuilder {
    polylines: Vec<Vec<PlotPoint>>,
    /// The last point, before clipping. None at the start and after a gap.
    at: Option<PlotPoint>,
}

impl PolylineBuilder {
    fn draw(&mut self, run: Option<ColumnRun>) {
        for point in run.into_iter().flat_map(|run| [run.first, run.extremes[0], run.extremes[1], run.last]) {
            let previous = self.at.replace(point);
            let Some((from, to)) = clip(previous.unwrap_or(point), point) else { continue };
            match self.polylines.last_mut() {
                Some(_) if previous == Some(point) => {}
                Some(polyline) if previous == Some(from) => polyline.push(to),
                _ => self.polylines.push(if from == to { vec![to] } else { vec![from, to] }),
            }
        }
    }
}

/// The unbroken polylines through a series' points, for a panel that is `columns` wide.
pub fn polylines(series: &Series<'_>, x: &AxisMap, y: Scale, columns: usize) -> Vec<Vec<PlotPoint>> {
    let column_of = |fraction: f64| match fraction {
        _ if fraction < 0.0 => -1.0,
        _ if fraction > 1.0 => columns as f64,
        _ => (fraction * columns as f64).floor().min(columns as f64 - 1.0),
    };
    let points = series.decimated(|block| {
        let whole = y.shows(block.lowest) && x.scale.shows(block.x.low);
        whole && column_of(x.fraction(block.x.low)) == column_of(x.fraction(block.x.high))
    });
    let (mut builder, mut run) = (PolylineBuilder::default(), None::<ColumnRun>);
    for (across, up) in points {
        if !x.scale.shows(across) || !y.shows(up) {
            builder.draw(run.take());
            builder.at = None;
            continue;
        }
        let point = (x.fraction(across), y.transform(up));
        let column = column_of(point.0);
        match &mut run {
            Some(run) if run.column == column => run.add(point),
            _ => builder.draw(run.replace(ColumnRun { column, first: point, extremes: [point; 2], last: point })),
        }
    }
    builder.draw(run);
    builder.polylines
}

/// Each point that is in view.
pub fn points(series: &Series<'_>, x: &AxisMap, y: Scale) -> impl Iterator<Item = PlotPoint> {
    let near = series.decimated(|block| x.fraction(block.x.high) < 0.0 || x.fraction(block.x.low) > 1.0);
    let shown = near.filter(move |&(across, up)| x.scale.shows(across) && y.shows(up));
    shown.map(move |(across, up)| (x.fraction(across), y.transform(up))).filter(|point| (0.0..=1.0).contains(&point.0))
}

/// For each of `columns`, the range of transformed y values that a band covers there.
pub fn band_columns(band: &ShadedBand<'_>, x: &AxisMap, y: Scale, columns: usize) -> Vec<Option<Interval>> {
    let mut covered = vec![None::<Interval>; columns];
    let width = columns as f64;
    for polyline in band.edges().iter().flat_map(|edge| polylines(edge, x, y, columns)) {
        for pair in polyline.windows(2) {
            let ends = [pair[0].0, pair[1].0].map(|fraction| (fraction * width) as usize);
            for (column, cover) in
                covered.iter_mut().enumerate().take(ends[0].max(ends[1]) + 1).skip(ends[0].min(ends[1]))
            {
                let local = |point: PlotPoint| (point.0 * width - column as f64, point.1);
                let Some((from, to)) = clip(local(pair[0]), local(pair[1])) else { continue };
                *cover =
                    Interval::around(cover.iter().flat_map(|so_far| [so_far.low, so_far.high]).chain([from.1, to.1]));
            }
        }
    }
    covered
}

/// The mapping of a panel's y axis: over its given range, or else over what is in view.
pub fn y_map(panel: &Panel<'_>, x: &AxisMap) -> AxisMap {
    let scale = panel.y.scale;
    let extent = panel.y.transformed_range().or_else(|| {
        let edges: Vec<_> = panel.bands.iter().flat_map(ShadedBand::edges).collect();
        let (lines, scattered): (Vec<_>, Vec<_>) = panel.series.iter().chain(&edges).partition(|series| series.joined);
        let lines = lines.into_iter().flat_map(|series| polylines(series, x, scale, 1)).flatten();
        let drawn = lines.chain(scattered.into_iter().flat_map(|series| points(series, x, scale)));
        Interval::around(drawn.map(|point| point.1).chain(panel.levels.iter().map(|level| scale.transform(level.at))))
    });
    AxisMap::new(scale, extent)
}

#[cfg(test)]
mod tests {
    use super::super::Decimation;
    use super::*;

    fn window(low: f64, high: f64) -> AxisMap {
        AxisMap::new(Scale::Linear, Some(Interval { low, high }))
    }

    #[test]
    fn a_million_points_keep_their_spikes_and_few_are_read() {
        let x: Vec<_> = (0..1_000_000).map(f64::from).collect();
        let mut y = vec![0.0; x.len()];
        (y[333_333], y[333_334]) = (5.0, -2.0);
        let mut decimation = Decimation::default();
        decimation.extend(&x[..1000], &y);
        decimation.extend(&x, &y);
        let series = Series { decimation: Some(&decimation), ..Series::line("", &x, &y) };
        let drawn = polylines(&series, &window(0.0, 1e6), Scale::Linear, 100).concat();
        assert!(drawn.len() <= 400 && drawn.contains(&(0.333_333, 5.0)) && drawn.contains(&(0.333_334, -2.0)));
        assert!(series.decimated(|block| !block.x.contains(333_333.5)).count() < 50_000);
        assert_eq!(series.value_at(333_333.5, Scale::Linear, Scale::Linear), Some(1.5));
        assert_eq!(series.neighbours(777.25).collect::<Vec<_>>(), [777.0, 778.0]);
    }

    #[test]
    fn decimation_does_not_change_what_is_drawn() {
        let mut random = fastrand::Rng::with_seed(3);
        let x: Vec<_> = (0..20_000).map(|at| (f64::from(at) / 5000.0).sin()).collect();
        let y: Vec<_> = x.iter().map(|_| if random.u32(..3000) == 0 { f64::NAN } else { random.f64() }).collect();
        let mut decimation = Decimation::default();
        decimation.extend(&x, &y);
        let plain = Series::line("", &x, &y);
        let summarised = Series { decimation: Some(&decimation), ..plain.clone() };
        for axis_map in [window(-1.0, 1.0), window(0.2, 0.3)] {
            assert_eq!(
                polylines(&summarised, &axis_map, Scale::Linear, 20),
                polylines(&plain, &axis_map, Scale::Linear, 20)
            );
        }
    }

    #[test]
    fn lines_are_cut_at_the_edges_and_broken_at_gaps() {
        let series = Series::line("", vec![-1.0, 1.0, 2.0, 3.0, 5.0], vec![0.0, 2.0, f64::NAN, 1.0, 3.0]);
        let drawn = polylines(&series, &window(0.0, 4.0), Scale::Linear, 8);
        assert_eq!(drawn, [vec![(0.0, 1.0), (0.25, 2.0)], vec![(0.75, 1.0), (1.0, 2.0)]]);
    }
}
