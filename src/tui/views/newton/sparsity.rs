//! A picture of where a matrix has entries, and where LU elimination adds more. Rows are in the unknowns' own order.

use std::sync::Arc;

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::layout::{PageCanvas, side_by_side};
use crate::linalg::{Lu, Pattern};
use crate::output::chart::Charset;
use crate::tui::widgets::draw_lines;

/// The most squares on a side of the picture. It is more than any terminal has dots.
const MOST_SQUARES: usize = 512;
/// Beyond this size, a factorisation made only to be looked at would take too long.
const LARGEST_FACTORED: usize = 200_000;
const LEGEND_WIDTH: u16 = 17;
/// A braille cell's bits, by row and column.
const DOTS: [[u8; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];

/// What a square of the picture holds. Where several entries share a square, the later variant wins.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum SparsityMark {
    #[default]
    Empty,
    Fill,
    Entry,
    Stamp,
}

pub struct SparsityPicture {
    pattern: Arc<Pattern>,
    /// `side` by `side` squares, by rows.
    squares: Vec<SparsityMark>,
    /// In a larger matrix, each square stands for a block of entries.
    side: usize,
    /// The number of entries that elimination adds. None if the matrix is singular or too large to factor.
    fill: Option<usize>,
}

impl SparsityPicture {
    pub fn of(pattern: &Arc<Pattern>, values: &[f64]) -> Self {
        let side = (pattern.size() - 1).min(MOST_SQUARES);
        let mut picture =
            Self { pattern: Arc::clone(pattern), squares: vec![SparsityMark::Empty; side * side], side, fill: None };
        let mut lu = Lu::new(Arc::clone(pattern));
        if pattern.size() <= LARGEST_FACTORED && lu.factor(values).is_ok() {
            picture.fill = Some(lu.fill_positions().inspect(|&at| picture.mark(at, SparsityMark::Fill)).count());
        }
        for row in 1..pattern.size() {
            pattern.row(row).for_each(|(column, _)| picture.mark((row, column), SparsityMark::Entry));
        }
        picture
    }

    /// Whether the picture can be reused for other values on `pattern`. That of a singular matrix cannot: it lacks fill.
    pub fn is_final_for(&self, pattern: &Arc<Pattern>) -> bool {
        Arc::ptr_eq(&self.pattern, pattern) && (self.fill.is_some() || pattern.size() > LARGEST_FACTORED)
    }

    /// The square in which a matrix entry lies. None in ground's row or column.
    fn square(&self, (row, column): (usize, usize)) -> Option<(usize, usize)> {
        let scale = |index: usize| Some(index.checked_sub(1)? * self.side / (self.pattern.size() - 1));
        scale(row).zip(scale(column))
    }

    fn mark(&mut self, at: (usize, usize), mark: SparsityMark) {
        if let Some((row, column)) = self.square(at) {
            self.squares[row * self.side + column] = mark;
        }
    }

    pub fn draw(&self, stamp: &[(usize, usize)], area: Rect, canvas: &mut PageCanvas) {
        let theme = &canvas.snapshot.theme;
        // A cell is about twice as tall as it is wide.
        let rows = usize::from(area.height.min(area.width.saturating_sub(LEGEND_WIDTH + 2).max(area.width / 2) / 2));
        let rows = rows.min(self.side);
        let is_dotted = canvas.snapshot.charset == Charset::Braille && rows < self.side;
        let dots = if is_dotted { 4 * rows } else { rows };
        let columns = if is_dotted { 2 * rows } else { rows };
        let mut cells = vec![(0, SparsityMark::Empty); rows * columns];
        let squares =
            self.squares.iter().enumerate().map(|(index, &mark)| ((index / self.side, index % self.side), mark));
        let stamped = stamp.iter().filter_map(|&at| self.square(at)).map(|square| (square, SparsityMark::Stamp));
        for ((row, column), mark) in squares.chain(stamped).filter(|&(_, mark)| mark != SparsityMark::Empty && rows > 0)
        {
            let (down, across) = (row * dots / self.side, column * dots / self.side);
            let cell = &mut cells[down * rows / dots * columns + across * columns / dots];
            *cell = (cell.0 | DOTS[down % 4][across % 2], cell.1.max(mark));
        }
        let look = |mark| match mark {
            SparsityMark::Empty => ("·", theme.dim),
            SparsityMark::Fill => ("+", theme.trace(1)),
            SparsityMark::Entry => ("■", theme.trace(0)),
            SparsityMark::Stamp => ("●", theme.selection),
        };
        let span = |&(bits, mark): &(u8, SparsityMark)| match (char::from_u32(0x2800 + u32::from(bits)), look(mark)) {
            (Some(braille), (_, style)) if is_dotted => Span::styled(braille.to_string(), style),
            (_, (symbol, style)) => Span::styled(format!("{symbol} "), style),
        };
        let [picture, legend] = side_by_side(area, 2 * rows as u16);
        draw_lines(cells.chunks(columns.max(1)).map(|row| row.iter().map(span).collect()), picture, canvas.buffer);

        let item =
            |mark, text: String| Line::from(vec![Span::styled(look(mark).0, look(mark).1), " ".into(), text.into()]);
        let fill = match self.fill {
            Some(count) => format!("{count} fill"),
            None if self.pattern.size() > LARGEST_FACTORED => "fill not shown".into(),
            None => "singular".into(),
        };
        let lines = [
            Line::styled(format!("{} unknowns", self.pattern.size() - 1), theme.heading),
            item(SparsityMark::Entry, format!("{} entries", self.pattern.slot_count() - 1)),
            item(SparsityMark::Fill, fill),
            item(SparsityMark::Stamp, "stamp".into()),
        ];
        draw_lines(lines, legend, canvas.buffer);
    }
}
