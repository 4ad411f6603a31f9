//! The last step of every frame: replaces control characters, and reduces characters and colours to those that the
//! terminal can show.

use std::borrow::Cow;

use ratatui::buffer::Buffer;
use ratatui::style::Color;

use crate::output::chart::Charset;
use crate::output::printable;

/// How many colours the terminal can show: none, 16, 256 or 24-bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColourDepth {
    None,
    Sixteen,
    Indexed,
    True,
}

impl ColourDepth {
    pub fn of_terminal() -> Self {
        let variable = |name| std::env::var(name).unwrap_or_default();
        let term = variable("TERM");
        if matches!(variable("COLORTERM").as_str(), "truecolor" | "24bit") || term.ends_with("-direct") {
            Self::True
        } else if ["256", "kitty", "alacritty", "foot", "ghostty", "wezterm"].iter().any(|name| term.contains(name)) {
            Self::Indexed
        } else if term == "dumb" || term.starts_with("vt") {
            Self::None
        } else {
            Self::Sixteen
        }
    }

    fn reduce(self, colour: Color) -> Color {
        match (self, colour) {
            (Self::None, _) => Color::Reset,
            (Self::Indexed, Color::Rgb(r, g, b)) => Color::Indexed(nearest_indexed([r, g, b])),
            (Self::Sixteen, Color::Rgb(r, g, b)) => Color::Indexed(same_hue([r, g, b])),
            (Self::Sixteen, Color::Indexed(index @ 16..)) => Color::Indexed(same_hue(indexed_colour(index))),
            _ => colour,
        }
    }
}

/// The levels of xterm's colour cube, which fills indices 16 to 231. Greys follow it.
const LEVELS: [u8; 6] = [0, 95, 135, 175, 215, 255];

/// The RGB value of an xterm colour index of 16 or more.
fn indexed_colour(index: u8) -> [u8; 3] {
    match index {
        232.. => [8 + 10 * (index - 232); 3],
        _ => [36, 6, 1].map(|place| LEVELS[usize::from((index - 16) / place % 6)]),
    }
}

fn nearest_indexed(rgb: [u8; 3]) -> u8 {
    let [r, g, b] = rgb.map(|value| if value < 48 { 0 } else { (value.max(75) - 35) / 40 });
    let mean = rgb.iter().map(|&value| u32::from(value)).sum::<u32>() / 3;
    let (cube, grey) = (16 + 36 * r + 6 * g + b, 232 + (mean.saturating_sub(3) / 10).min(23) as u8);
    let distance =
        |index| -> u32 { indexed_colour(index).iter().zip(rgb).map(|(&a, b)| u32::from(a.abs_diff(b)).pow(2)).sum() };
    if distance(grey) < distance(cube) { grey } else { cube }
}

/// The ANSI colour with the same hue, or a grey if the colour has little saturation. Choosing by RGB distance would
/// turn most muted colours grey, and make traces indistinguishable.
fn same_hue(rgb: [u8; 3]) -> u8 {
    let (low, high) = (rgb[0].min(rgb[1]).min(rgb[2]), rgb[0].max(rgb[1]).max(rgb[2]));
    match high {
        _ if high - low >= 48 => {
            let [r, g, b] = rgb.map(|value| u8::from(value > low.midpoint(high)));
            r + 2 * g + 4 * b + 8 * u8::from(high > 200)
        }
        0..64 => 0,
        64..160 => 8,
        160..235 => 7,
        _ => 15,
    }
}

fn ascii(c: char) -> char {
    match c {
        '─' | '━' | '═' | '┄' | '┈' | '╌' | '–' | '—' | '−' => '-',
        '│' | '┃' | '║' | '┆' | '┊' | '╎' => '|',
        '\u{2500}'..='\u{257f}' | '±' => '+',
        '░' | '·' => '.',
        '▒' => ':',
        '\u{2580}'..='\u{259f}' | '■' => '#',
        '\u{2800}' => ' ',
        '\u{2801}'..='\u{28ff}' | '•' | '●' => '*',
        '→' | '▶' | '►' | '›' | '≥' => '>',
        '←' | '◀' | '◄' | '‹' | '≤' => '<',
        '↑' | '▲' => '^',
        '↓' | '▼' => 'v',
        '…' | '≈' => '~',
        'µ' | 'μ' => 'u',
        '°' | '○' => 'o',
        '×' => 'x',
        'Δ' => 'd',
        _ if c.is_ascii() => c,
        _ => '?',
    }
}

pub fn filter_frame(buffer: &mut Buffer, charset: Charset, colours: ColourDepth) {
    for cell in &mut buffer.content {
        (cell.fg, cell.bg) = (colours.reduce(cell.fg), colours.reduce(cell.bg));
        if let Cow::Owned(_) = printable(cell.symbol()) {
            cell.set_char('?');
        } else if charset == Charset::Ascii && !cell.symbol().is_ascii() {
            cell.set_char(cell.symbol().chars().next().map_or('?', ascii));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::tui::theme::{BUILT_IN, Theme};

    #[test]
    fn only_plain_text_is_left() {
        let mut buffer = Buffer::with_lines(["┌─µ⣿é抵x"]);
        buffer[(7, 0)].set_symbol("\x1b]0;title\x07");
        filter_frame(&mut buffer, Charset::Ascii, ColourDepth::None);
        assert_eq!(buffer.content.iter().map(|cell| cell.symbol()).collect::<String>(), "+-u*?? ?");
    }

    #[test]
    fn each_of_xterms_colours_is_its_own_nearest() {
        assert_eq!([indexed_colour(208), indexed_colour(244)], [[0xff, 0x87, 0], [0x80; 3]]);
        assert!((16..=255).all(|index| nearest_indexed(indexed_colour(index)) == index));
    }

    #[test]
    fn sixteen_colours_keep_traces_and_the_selection_apart() {
        for (name, _) in BUILT_IN {
            let theme = Theme::load(name).unwrap();
            let reduced = |colour: Option<Color>| colour.map(|colour| ColourDepth::Sixteen.reduce(colour));
            let traces: HashSet<_> = theme.traces.iter().map(|trace| (reduced(trace.fg), trace.add_modifier)).collect();
            assert_eq!(traces.len(), theme.traces.len(), "{name}");
            if let ground @ Some(_) = reduced(theme.text.bg) {
                assert!(traces.iter().all(|trace| trace.0 != ground), "{name}");
                assert!(reduced(theme.selection.bg) != ground && reduced(theme.dim.fg) != ground, "{name}");
            }
        }
    }
}
