//! Legends and read-outs in character cells: short items, wrapped into rows.

use super::cells::{CellGrid, width_of};
use super::plotter::{band_symbol, marker_symbol, tag};
use super::{Charset, Chart, Ink, Panel, RasterStyle, Series};

/// The spaces between two items.
const GAP: usize = 2;

#[derive(Clone, Debug)]
pub struct LegendItem {
    /// Empty, or a sample of a curve and a space.
    swatch: String,
    swatch_ink: Ink,
    text: String,
    ink: Ink,
}

impl LegendItem {
    pub fn plain(text: impl Into<String>, ink: Ink) -> Self {
        Self { swatch: String::new(), swatch_ink: ink, text: text.into(), ink }
    }

    fn width(&self, charset: Charset) -> usize {
        self.swatch.chars().count() + width_of(&self.text, charset)
    }
}

/// Whether two of a panel's lines have the same colour, so that each needs a tag: a character set into the line. In
/// ASCII every line is already drawn in a character of its own.
pub fn needs_tags(panel: &Panel<'_>, style: RasterStyle) -> bool {
    let traces: Vec<_> = traces(panel).collect();
    let colour = |trace: usize| trace % style.colours.max(1);
    style.charset != Charset::Ascii && traces.iter().any(|&a| traces.iter().any(|&b| a != b && colour(a) == colour(b)))
}

/// The numbers of the traces that the legend names and that are drawn as lines.
pub fn traces(panel: &Panel<'_>) -> impl Iterator<Item = usize> {
    panel.series.iter().filter(|series| series.joined && series.listed).filter_map(|series| match series.ink {
        Ink::Trace(trace) => Some(trace),
        _ => None,
    })
}

fn swatch(series: &Series<'_>, charset: Charset, tagged: bool) -> char {
    match (series.marker, series.ink) {
        (_, Ink::Trace(trace)) if series.joined && (tagged || charset == Charset::Ascii) => tag(trace, charset),
        (Some(marker), _) => marker_symbol(marker, charset),
        (None, Ink::Faint) => charset.pick('┄', '.'),
        (None, _) => charset.pick('━', '~'),
    }
}

/// A panel's subject and the heading of its y axis, then an entry for each listed series and named band.
pub fn legend(chart: &Chart<'_>, panel: &Panel<'_>, style: RasterStyle) -> Vec<LegendItem> {
    let tagged = needs_tags(panel, style);
    let entry =
        |swatch: char, swatch_ink, text| LegendItem { swatch: format!("{swatch} "), swatch_ink, text, ink: Ink::Text };
    let heading =
        Some(panel.y.heading()).filter(|heading| !heading.is_empty()).map(|text| LegendItem::plain(text, Ink::Axis));
    let series = panel.series.iter().filter(|series| series.listed).map(|series| {
        entry(swatch(series, style.charset, tagged), series.ink, chart.cursors.caption(series, &chart.x, &panel.y))
    });
    let bands = panel.bands.iter().filter(|band| !band.name.is_empty());
    let bands = bands.map(|band| entry(band_symbol(style.charset), Ink::Grid, band.name.clone()));
    let subject = (!panel.subject.is_empty()).then(|| LegendItem::plain(&panel.subject, Ink::Title));
    subject.into_iter().chain(heading).chain(series).chain(bands).collect()
}

/// Wraps the items into at most `most` rows of `width` cells. Those that do not fit are replaced with a count, `+3`.
pub fn wrap(items: Vec<LegendItem>, width: usize, most: usize, charset: Charset) -> Vec<Vec<LegendItem>> {
    let fits = |row: &[LegendItem], item: &LegendItem| {
        row.iter().chain([item]).map(|item| item.width(charset) + GAP).sum::<usize>() <= width + GAP
    };
    let mut rows: Vec<Vec<LegendItem>> = Vec::new();
    for item in items {
        match rows.last_mut() {
            Some(row) if fits(row, &item) => row.push(item),
            _ => rows.push(vec![item]),
        }
    }
    let mut hidden: usize = rows.drain(most.min(rows.len())..).map(|row| row.len()).sum();
    if let Some(last) = rows.last_mut().filter(|_| hidden > 0) {
        let count = |hidden| LegendItem::plain(format!("+{hidden}"), Ink::Axis);
        while last.len() > 1 && !fits(last, &count(hidden)) {
            last.pop();
            hidden += 1;
        }
        last.push(count(hidden));
    }
    rows
}

/// `peak 6.02 dB at 1.5 kHz` becomes `peak 6.02dB@1.5kHz`.
fn squeezed(caption: &str) -> String {
    let (mut text, mut after_number) = (String::new(), false);
    for word in caption.split(' ') {
        let is_unit = after_number && (word == "dB" || word.trim_end_matches([',', ')', ':']).ends_with("Hz"));
        text = text + if is_unit { "" } else { " " } + word;
        after_number = word.ends_with(|c: char| c.is_ascii_digit());
    }
    text.trim_start().replace(" at ", "@")
}

/// Read-outs in at most `most` rows, squeezed if that is what it takes to show them all.
pub fn captions(captions: &[String], width: usize, most: usize, charset: Charset) -> Vec<Vec<LegendItem>> {
    let rows = |shape: fn(&str) -> String, most| {
        wrap(captions.iter().map(|text| LegendItem::plain(shape(text), Ink::Text)).collect(), width, most, charset)
    };
    Some(rows(str::to_owned, usize::MAX)).filter(|rows| rows.len() <= most).unwrap_or_else(|| rows(squeezed, most))
}

/// Writes the rows from row `top` down, and returns the row after the last.
pub fn write(cells: &mut CellGrid, top: usize, rows: &[Vec<LegendItem>]) -> usize {
    for (row, items) in (top..).zip(rows) {
        items.iter().fold(0, |column, item| {
            let column = cells.write(column, row, usize::MAX, &item.swatch, item.swatch_ink);
            cells.write(column, row, usize::MAX, &item.text, item.ink) + GAP
        });
    }
    top + rows.len()
}
