//! A chart as a standalone SVG picture.

use unicode_width::UnicodeWidthStr;

use super::axis::AxisMap;
use super::polylines::{PlotPoint, band_columns, clip, points, polylines, y_map};
use super::ticks::{ticks, x_axis_ticks};
use super::{Charset, Chart, Ink, Marker, Panel, Series};
use crate::output::printable;

const WIDTH: f64 = 900.0;
const LEFT: f64 = 90.0;
const PLOT_WIDTH: f64 = WIDTH - LEFT - 40.0;
const LINE_HEIGHT: f64 = 20.0;
/// A generous guess, since the font is the viewer's.
const LETTER_WIDTH: f64 = 7.5;
/// Okabe and Ito's colours, which stay distinct under colour blindness, less their yellow.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

fn colour(ink: Ink) -> &'static str {
    match ink {
        Ink::Trace(trace) => COLOURS[trace % COLOURS.len()],
        Ink::Text | Ink::Title => "#222222",
        Ink::Axis | Ink::Cursor => "#666666",
        Ink::Faint => "#aaaaaa",
        Ink::Grid => "#e0e0e0",
        Ink::Warning => "#a06000",
        Ink::Error => "#c00000",
    }
}

fn dashes(ink: Ink) -> &'static str {
    match ink {
        Ink::Trace(trace) => ["none", "8 3", "8 3 2 3"][trace / COLOURS.len() % 3],
        Ink::Faint => "2 3",
        _ => "none",
    }
}

fn escape(text: &str) -> String {
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "?");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// The picture so far. Each chart is added below the last.
#[derive(Default)]
struct SvgDocument {
    /// The SVG elements.
    body: String,
    /// The y coordinate down to which the picture is filled.
    bottom: f64,
}

impl SvgDocument {
    fn text(&mut self, (x, y): PlotPoint, anchor: &str, ink: Ink, text: &str) {
        let weight = if matches!(ink, Ink::Title | Ink::Warning | Ink::Error) { " font-weight=\"bold\"" } else { "" };
        let (fill, text) = (colour(ink), escape(text));
        self.body += &format!(
            "<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\" fill=\"{fill}\"{weight}>{text}</text>\n"
        );
    }

    fn path(&mut self, data: &str, ink: Ink, width: f64, dashes: &str) {
        let stroke = colour(ink);
        self.body += &format!(
            "<path d=\"{data}\" stroke=\"{stroke}\" stroke-width=\"{width}\" stroke-dasharray=\"{dashes}\"/>\n"
        );
    }

    fn segment(&mut self, from: PlotPoint, to: PlotPoint, ink: Ink, dashes: &str) {
        self.path(&format!("M{:.1} {:.1}L{:.1} {:.1}", from.0, from.1, to.0, to.1), ink, 1.0, dashes);
    }

    /// Sets texts side by side on new lines, each after a sample of its series if it has one.
    fn wrap<'a>(&mut self, items: impl IntoIterator<Item = (Option<&'a Series<'a>>, String)>) {
        let mut x = f64::INFINITY;
        for (series, text) in items {
            let sample = if series.is_some() { 26.0 } else { 0.0 };
            let width = sample + text.width() as f64 * LETTER_WIDTH;
            if x + width > LEFT + PLOT_WIDTH {
                (x, self.bottom) = (LEFT, self.bottom + LINE_HEIGHT);
            }
            if let Some(series) = series {
                let y = self.bottom - 4.0;
                let line = format!("M{x:.1} {y:.1}h20");
                let data = series.marker.map_or(line, |marker| marker_path(marker, (x + 10.0, y)));
                self.path(&data, series.ink, 2.0, dashes(series.ink));
            }
            self.text((x + sample, self.bottom), "start", Ink::Text, &text);
            x += width + 18.0;
        }
    }
}

fn marker_path(marker: Marker, (x, y): PlotPoint) -> String {
    let circle = |radius: f64| {
        let across = 2.0 * radius;
        format!("M{:.1} {y:.1}a{radius} {radius} 0 1 0 {across} 0a{radius} {radius} 0 1 0 -{across} 0", x - radius)
    };
    match marker {
        Marker::Dot => circle(1.0) + &circle(2.5),
        Marker::Ring => circle(4.5),
        Marker::Cross => format!("M{:.1} {:.1}l8 8m0 -8l-8 8", x - 4.0, y - 4.0),
    }
}

/// A panel's plotting area, in pixels, and the mappings of its axes.
struct PanelBox {
    top: f64,
    height: f64,
    x: AxisMap,
    y: AxisMap,
}

impl PanelBox {
    /// The pixel coordinates at these fractions of the x and y axes.
    fn place(&self, across: f64, up: f64) -> PlotPoint {
        (LEFT + across * PLOT_WIDTH, self.top + (1.0 - up) * self.height)
    }

    fn line_path(&self, series: &Series<'_>) -> String {
        // `clip` cuts on the first coordinate, so put y first.
        let y_first = |(across, up): PlotPoint| (self.y.fraction_of_transformed(up), across);
        let mut data = String::new();
        for polyline in polylines(series, &self.x, self.y.scale, 2 * PLOT_WIDTH as usize) {
            let mut pen = None;
            for (&from, &to) in polyline[..1].iter().chain(&polyline).zip(&polyline) {
                let Some((from, to)) = clip(y_first(from), y_first(to)) else { continue };
                let mut go = |verb: char, (up, across): PlotPoint| {
                    let (x, y) = self.place(across, up);
                    data += &format!("{verb}{x:.1} {y:.1}");
                };
                if pen.replace(to) != Some(from) {
                    go('M', from);
                }
                go('L', to);
            }
        }
        data
    }

    /// One marker for each pixel that holds a point.
    fn markers_path(&self, series: &Series<'_>, marker: Marker) -> String {
        let fractions =
            points(series, &self.x, self.y.scale).map(|(across, up)| (across, self.y.fraction_of_transformed(up)));
        let places = fractions.filter(|(_, up)| (0.0..=1.0).contains(up)).map(|(across, up)| self.place(across, up));
        let mut taken = rustc_hash::FxHashSet::default();
        places.filter(|&(x, y)| taken.insert((x as i32, y as i32))).map(|place| marker_path(marker, place)).collect()
    }

    fn draw_data(&self, document: &mut SvgDocument, panel: &Panel<'_>) {
        for band in &panel.bands {
            let columns = band_columns(band, &self.x, self.y.scale, PLOT_WIDTH as usize).into_iter().enumerate();
            let bars = columns.filter_map(|(column, cover)| {
                let cover = cover?.map(|end| self.y.fraction_of_transformed(end).clamp(0.0, 1.0));
                let (top, bottom) = (self.place(0.0, cover.high).1, self.place(0.0, cover.low).1);
                Some(format!("M{} {top:.1}V{bottom:.1}", LEFT + column as f64 + 0.5))
            });
            document.path(&bars.collect::<String>(), Ink::Grid, 1.5, "none");
        }
        let (faint, strong): (Vec<_>, Vec<_>) = panel.series.iter().rev().partition(|series| series.ink == Ink::Faint);
        for series in faint.into_iter().chain(strong) {
            if series.joined {
                document.path(&self.line_path(series), series.ink, 1.6, dashes(series.ink));
            }
            if let Some(marker) = series.marker {
                document.path(&self.markers_path(series, marker), series.ink, 1.6, "none");
            }
        }
    }
}

/// One picture with the charts below one another.
pub fn svg(charts: &[Chart<'_>]) -> String {
    let mut document = SvgDocument::default();
    for chart in charts {
        draw_chart(&mut document, chart);
    }
    let SvgDocument { body, bottom } = document;
    let height = bottom.max(1.0);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\" \
         font-family=\"sans-serif\" font-size=\"13\" fill=\"none\" stroke-linejoin=\"round\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#ffffff\"/>\n{body}</svg>\n"
    )
}

fn draw_chart(document: &mut SvgDocument, chart: &Chart<'_>) {
    document.bottom += LINE_HEIGHT + 6.0;
    document.text((LEFT, document.bottom), "start", Ink::Title, &chart.title);
    let x = chart.x_map();
    let x_ticks = x_axis_ticks(&chart.x, &x, (PLOT_WIDTH / LETTER_WIDTH) as usize, Charset::Braille);
    for (index, panel) in chart.panels.iter().enumerate() {
        document.bottom += 4.0;
        let listed = panel.series.iter().filter(|series| series.listed);
        let entries = listed.map(|series| (Some(series), chart.cursors.caption(series, &chart.x, &panel.y)));
        let subject = (!panel.subject.is_empty()).then(|| (None, format!("{}:", panel.subject)));
        document.wrap(
            subject
                .into_iter()
                .chain(entries)
                .chain(panel.bands.iter().map(|band| (None, format!("shaded: {}", band.name)))),
        );

        let data = y_map(panel, &x);
        let y = AxisMap { transformed: data.transformed.widened(0.05 * data.transformed.width()), ..data };
        let height = panel.weight.max(1) as f64 * if chart.panels.len() == 1 { 180.0 } else { 100.0 };
        let panel_box = PanelBox { top: document.bottom + 8.0, height, x, y };
        for tick in &x_ticks {
            document.segment(
                panel_box.place(tick.fraction, 0.0),
                panel_box.place(tick.fraction, 1.0),
                Ink::Grid,
                "none",
            );
        }
        for tick in ticks(&panel.y, &y, 1 + height as usize / 36) {
            let start = panel_box.place(0.0, tick.fraction);
            document.segment(start, panel_box.place(1.0, tick.fraction), Ink::Grid, "none");
            document.text((LEFT - 6.0, start.1 + 4.0), "end", Ink::Text, &tick.label);
        }
        document.body += &format!("<g transform=\"translate(18 {:.1}) rotate(-90)\">", panel_box.place(0.0, 0.5).1);
        document.text((0.0, 0.0), "middle", Ink::Axis, &panel.y.heading());
        document.body += "</g>\n";
        panel_box.draw_data(document, panel);
        draw_rules(document, chart, panel, &panel_box, index == 0);
        document.path(&format!("M{LEFT} {}h{PLOT_WIDTH}v{height}H{LEFT}z", panel_box.top), Ink::Axis, 1.0, "none");
        document.bottom = panel_box.top + height;
    }
    for tick in &x_ticks {
        document.text((LEFT + tick.fraction * PLOT_WIDTH, document.bottom + 18.0), "middle", Ink::Text, &tick.label);
    }
    document.bottom += 38.0;
    document.text((LEFT + PLOT_WIDTH / 2.0, document.bottom), "middle", Ink::Axis, &chart.x.heading());
    document.wrap(chart.cursors.readings(&chart.x).into_iter().chain(chart.captions.clone()).map(|text| (None, text)));
    document.bottom += 14.0;
}

fn draw_rules(document: &mut SvgDocument, chart: &Chart<'_>, panel: &Panel<'_>, panel_box: &PanelBox, labelled: bool) {
    let in_view = |fraction: f64| Some(fraction).filter(|fraction| (0.0..=1.0).contains(fraction));
    for (level, up) in panel.levels.iter().filter_map(|level| Some((level, in_view(panel_box.y.fraction(level.at))?))) {
        let end = panel_box.place(1.0, up);
        document.segment(panel_box.place(0.0, up), end, level.ink, "5 4");
        document.text((end.0 - 4.0, end.1 - 4.0), "end", level.ink, &level.label);
    }
    let marks = chart.marks.iter().map(|mark| (mark.label.as_str(), mark.at, mark.ink));
    for (label, at, ink) in marks.chain(chart.cursors.named().map(|(name, at)| (name, at, Ink::Cursor))) {
        let Some(across) = in_view(panel_box.x.fraction(at)) else { continue };
        let foot = panel_box.place(across, 0.0);
        document.segment(foot, panel_box.place(across, 1.0), ink, "5 4");
        if labelled {
            let (offset, anchor) = if across > 0.8 { (-4.0, "end") } else { (4.0, "start") };
            document.text((foot.0 + offset, foot.1 - 6.0), anchor, ink, label);
        }
    }
    if let Some(note) = chart.note.as_ref().filter(|_| labelled) {
        document.text((LEFT + PLOT_WIDTH - 8.0, panel_box.top + 18.0), "end", note.ink, &note.text);
    }
}
