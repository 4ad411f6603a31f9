//! Short items, such as legend entries and read-outs, flowed into rows.

use super::cells::{Cells, width_of};
use super::plotter::{band_symbol, marker_symbol, tag};
use super::{Charset, Chart, Ink, Look, Panel, Series};

const GAP: usize = 2;

#[derive(Clone, Debug)]
pub struct Item {
    /// Empty, or a sample of a curve and a space.
    swatch: String,
    swatch_ink: Ink,
    text: String,
    ink: Ink,
}

impl Item {
    pub fn plain(text: impl Into<String>, ink: Ink) -> Self {
        Self { swatch: String::new(), swatch_ink: ink, text: text.into(), ink }
    }

    fn width(&self, charset: Charset) -> usize {
        self.swatch.chars().count() + width_of(&self.text, charset)
    }
}

/// Whether some of a panel's lines would look alike without tags.
pub fn needs_tags(panel: &Panel<'_>, look: Look) -> bool {
    let traces: Vec<_> = traces(panel).collect();
    let colour = |trace: usize| trace % look.colours.max(1);
    look.charset != Charset::Ascii && traces.iter().any(|&a| traces.iter().any(|&b| a != b && colour(a) == colour(b)))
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

/// The y axis' heading, then an entry for each named series and band.
pub fn legend(chart: &Chart<'_>, panel: &Panel<'_>, look: Look) -> Vec<Item> {
    let tagged = needs_tags(panel, look);
    let entry =
        |swatch: char, swatch_ink, text| Item { swatch: format!("{swatch} "), swatch_ink, text, ink: Ink::Text };
    let heading =
        Some(panel.y.heading()).filter(|heading| !heading.is_empty()).map(|text| Item::plain(text, Ink::Axis));
    let series = panel.series.iter().filter(|series| series.listed).map(|series| {
        entry(swatch(series, look.charset, tagged), series.ink, chart.cursors.caption(series, &chart.x, &panel.y))
    });
    let bands = panel.bands.iter().filter(|band| !band.name.is_empty());
    let bands = bands.map(|band| entry(band_symbol(look.charset), Ink::Grid, band.name.clone()));
    let subject = (!panel.subject.is_empty()).then(|| Item::plain(&panel.subject, Ink::Title));
    subject.into_iter().chain(heading).chain(series).chain(bands).collect()
}

/// At most `most` rows. A count stands in for the items that are left over.
pub fn flow(items: Vec<Item>, width: usize, most: usize, charset: Charset) -> Vec<Vec<Item>> {
    let fits = |row: &[Item], item: &Item| {
        row.iter().chain([item]).map(|item| item.width(charset) + GAP).sum::<usize>() <= width + GAP
    };
    let mut rows: Vec<Vec<Item>> = Vec::new();
    for item in items {
        match rows.last_mut() {
            Some(row) if fits(row, &item) => row.push(item),
            _ => rows.push(vec![item]),
        }
    }
    let mut hidden: usize = rows.drain(most.min(rows.len())..).map(|row| row.len()).sum();
    if let Some(last) = rows.last_mut().filter(|_| hidden > 0) {
        let count = |hidden| Item::plain(format!("+{hidden}"), Ink::Axis);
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
pub fn captions(captions: &[String], width: usize, most: usize, charset: Charset) -> Vec<Vec<Item>> {
    let rows = |shape: fn(&str) -> String, most| {
        flow(captions.iter().map(|text| Item::plain(shape(text), Ink::Text)).collect(), width, most, charset)
    };
    Some(rows(str::to_owned, usize::MAX)).filter(|rows| rows.len() <= most).unwrap_or_else(|| rows(squeezed, most))
}

/// Returns the row after the last.
pub fn write(cells: &mut Cells, top: usize, rows: &[Vec<Item>]) -> usize {
    for (row, items) in (top..).zip(rows) {
        items.iter().fold(0, |column, item| {
            let column = cells.write(column, row, usize::MAX, &item.swatch, item.swatch_ink);
            cells.write(column, row, usize::MAX, &item.text, item.ink) + GAP
        });
    }
    top + rows.len()
}
