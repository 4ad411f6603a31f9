//! A chart as a standalone SVG picture.

use unicode_width::UnicodeWidthStr;

use super::axis::Ruler;
use super::strokes::{Point, band_columns, clip, points, strokes, y_ruler};
use super::ticks::{ticks, ticks_across};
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

/// Grows downwards.
#[derive(Default)]
struct Page {
    body: String,
    bottom: f64,
}

impl Page {
    fn text(&mut self, (x, y): Point, anchor: &str, ink: Ink, text: &str) {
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

    fn segment(&mut self, from: Point, to: Point, ink: Ink, dashes: &str) {
        self.path(&format!("M{:.1} {:.1}L{:.1} {:.1}", from.0, from.1, to.0, to.1), ink, 1.0, dashes);
    }

    /// Sets texts side by side on new lines, each after a sample of its series if it has one.
    fn flow<'a>(&mut self, items: impl IntoIterator<Item = (Option<&'a Series<'a>>, String)>) {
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

fn marker_path(marker: Marker, (x, y): Point) -> String {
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

/// Where a panel's curves go.
struct Frame {
    top: f64,
    height: f64,
    x: Ruler,
    y: Ruler,
}

impl Frame {
    fn place(&self, across: f64, up: f64) -> Point {
        (LEFT + across * PLOT_WIDTH, self.top + (1.0 - up) * self.height)
    }

    fn line_path(&self, series: &Series<'_>) -> String {
        let turned = |(across, up): Point| (self.y.share_of_warped(up), across);
        let mut data = String::new();
        for stroke in strokes(series, &self.x, self.y.scale, 2 * PLOT_WIDTH as usize) {
            let mut pen = None;
            for (&from, &to) in stroke[..1].iter().chain(&stroke).zip(&stroke) {
                let Some((from, to)) = clip(turned(from), turned(to)) else { continue };
                let mut go = |verb: char, (up, across): Point| {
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

    fn markers_path(&self, series: &Series<'_>, marker: Marker) -> String {
        let shares = points(series, &self.x, self.y.scale).map(|(across, up)| (across, self.y.share_of_warped(up)));
        let places = shares.filter(|(_, up)| (0.0..=1.0).contains(up)).map(|(across, up)| self.place(across, up));
        let mut taken = rustc_hash::FxHashSet::default();
        places.filter(|&(x, y)| taken.insert((x as i32, y as i32))).map(|place| marker_path(marker, place)).collect()
    }

    fn draw_data(&self, page: &mut Page, panel: &Panel<'_>) {
        for band in &panel.bands {
            let columns = band_columns(band, &self.x, self.y.scale, PLOT_WIDTH as usize).into_iter().enumerate();
            let bars = columns.filter_map(|(column, cover)| {
                let cover = cover?.map(|end| self.y.share_of_warped(end).clamp(0.0, 1.0));
                let (top, bottom) = (self.place(0.0, cover.high).1, self.place(0.0, cover.low).1);
                Some(format!("M{} {top:.1}V{bottom:.1}", LEFT + column as f64 + 0.5))
            });
            page.path(&bars.collect::<String>(), Ink::Grid, 1.5, "none");
        }
        let (faint, strong): (Vec<_>, Vec<_>) = panel.series.iter().rev().partition(|series| series.ink == Ink::Faint);
        for series in faint.into_iter().chain(strong) {
            if series.joined {
                page.path(&self.line_path(series), series.ink, 1.6, dashes(series.ink));
            }
            if let Some(marker) = series.marker {
                page.path(&self.markers_path(series, marker), series.ink, 1.6, "none");
            }
        }
    }
}

/// One picture with the charts below one another.
pub fn svg(charts: &[Chart<'_>]) -> String {
    let mut page = Page::default();
    for chart in charts {
        draw_chart(&mut page, chart);
    }
    let Page { body, bottom } = page;
    let height = bottom.max(1.0);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\" \
         font-family=\"sans-serif\" font-size=\"13\" fill=\"none\" stroke-linejoin=\"round\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#ffffff\"/>\n{body}</svg>\n"
    )
}

fn draw_chart(page: &mut Page, chart: &Chart<'_>) {
    page.bottom += LINE_HEIGHT + 6.0;
    page.text((LEFT, page.bottom), "start", Ink::Title, &chart.title);
    let x = chart.x_ruler();
    let x_ticks = ticks_across(&chart.x, &x, (PLOT_WIDTH / LETTER_WIDTH) as usize, Charset::Braille);
    for (index, panel) in chart.panels.iter().enumerate() {
        page.bottom += 4.0;
        let listed = panel.series.iter().filter(|series| series.listed);
        let entries = listed.map(|series| (Some(series), chart.cursors.caption(series, &chart.x, &panel.y)));
        let subject = (!panel.subject.is_empty()).then(|| (None, format!("{}:", panel.subject)));
        page.flow(
            subject
                .into_iter()
                .chain(entries)
                .chain(panel.bands.iter().map(|band| (None, format!("shaded: {}", band.name)))),
        );

        let data = y_ruler(panel, &x);
        let y = Ruler { warped: data.warped.widened(0.05 * data.warped.width()), ..data };
        let height = panel.weight.max(1) as f64 * if chart.panels.len() == 1 { 180.0 } else { 100.0 };
        let frame = Frame { top: page.bottom + 8.0, height, x, y };
        for tick in &x_ticks {
            page.segment(frame.place(tick.share, 0.0), frame.place(tick.share, 1.0), Ink::Grid, "none");
        }
        for tick in ticks(&panel.y, &y, 1 + height as usize / 36) {
            let start = frame.place(0.0, tick.share);
            page.segment(start, frame.place(1.0, tick.share), Ink::Grid, "none");
            page.text((LEFT - 6.0, start.1 + 4.0), "end", Ink::Text, &tick.label);
        }
        page.body += &format!("<g transform=\"translate(18 {:.1}) rotate(-90)\">", frame.place(0.0, 0.5).1);
        page.text((0.0, 0.0), "middle", Ink::Axis, &panel.y.heading());
        page.body += "</g>\n";
        frame.draw_data(page, panel);
        draw_rules(page, chart, panel, &frame, index == 0);
        page.path(&format!("M{LEFT} {}h{PLOT_WIDTH}v{height}H{LEFT}z", frame.top), Ink::Axis, 1.0, "none");
        page.bottom = frame.top + height;
    }
    for tick in &x_ticks {
        page.text((LEFT + tick.share * PLOT_WIDTH, page.bottom + 18.0), "middle", Ink::Text, &tick.label);
    }
    page.bottom += 38.0;
    page.text((LEFT + PLOT_WIDTH / 2.0, page.bottom), "middle", Ink::Axis, &chart.x.heading());
    page.flow(chart.cursors.readings(&chart.x).into_iter().chain(chart.captions.clone()).map(|text| (None, text)));
    page.bottom += 14.0;
}

fn draw_rules(page: &mut Page, chart: &Chart<'_>, panel: &Panel<'_>, frame: &Frame, labelled: bool) {
    let in_view = |share: f64| Some(share).filter(|share| (0.0..=1.0).contains(share));
    for (level, up) in panel.levels.iter().filter_map(|level| Some((level, in_view(frame.y.share(level.at))?))) {
        let end = frame.place(1.0, up);
        page.segment(frame.place(0.0, up), end, level.ink, "5 4");
        page.text((end.0 - 4.0, end.1 - 4.0), "end", level.ink, &level.label);
    }
    let marks = chart.marks.iter().map(|mark| (mark.label.as_str(), mark.at, mark.ink));
    for (label, at, ink) in marks.chain(chart.cursors.named().map(|(name, at)| (name, at, Ink::Cursor))) {
        let Some(across) = in_view(frame.x.share(at)) else { continue };
        let foot = frame.place(across, 0.0);
        page.segment(foot, frame.place(across, 1.0), ink, "5 4");
        if labelled {
            let (offset, anchor) = if across > 0.8 { (-4.0, "end") } else { (4.0, "start") };
            page.text((foot.0 + offset, foot.1 - 6.0), anchor, ink, label);
        }
    }
    if let Some(note) = chart.note.as_ref().filter(|_| labelled) {
        page.text((LEFT + PLOT_WIDTH - 8.0, frame.top + 18.0), "end", note.ink, &note.text);
    }
}
