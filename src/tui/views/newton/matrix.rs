//! The matrix page: the Jacobian at the present iterate, as values with named rows or as a picture of its sparsity.

use std::sync::Arc;

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use super::commands::ArrowKey;
use super::frame::SolveFrame;
use super::labels;
use super::layout::PageCanvas;
use super::sparsity::SparsityPicture;
use crate::circuit::Circuit;
use crate::device::{Pair, Part, Unknown};
use crate::netlist::ElementId;
use crate::solve::Newton;
use crate::tui::context::ViewContext;
use crate::tui::widgets::{draw_lines, pad, shorten};
use crate::tui::worker::Worker;

/// With more unknowns than this, the sparsity is shown first.
const MOST_SHOWN_AS_VALUES: usize = 24;
/// The width of a column of values, in characters.
const CELL_WIDTH: usize = 9;

/// What the worker computes for one iterate.
struct JacobianSnapshot {
    newton: Arc<Newton>,
    /// By slot of the circuit's pattern.
    values: Vec<f64>,
    sparsity: Arc<SparsityPicture>,
}

#[derive(Default)]
pub struct MatrixPage {
    worker: Worker<JacobianSnapshot>,
    /// The iterate that the worker was last started on.
    asked: Option<Arc<Newton>>,
    jacobian: Option<JacobianSnapshot>,
    /// Whether the user has switched away from the default of values for a small matrix and sparsity for a large one.
    is_flipped: bool,
    /// The first row and column shown, counted from 0 without ground.
    top_left: (usize, usize),
    /// The element whose stamp was last scrolled into view.
    followed: Option<ElementId>,
}

/// The `(row, column)` entries to which an element adds.
fn stamp(circuit: &Circuit, id: ElementId) -> Vec<(usize, usize)> {
    let mut terms: Vec<(Pair, Pair)> = Vec::new();
    for part in circuit.parts(id) {
        match &part {
            Part::Dynamic(term) | Part::Delayed(term, _) => terms.push((term.output, term.control)),
            Part::Nonlinear(kernel) => {
                for &flow in kernel.flows() {
                    terms.extend(kernel.controls().iter().map(|&control| (flow, control)));
                }
                terms.extend(kernel.meyer().iter().map(|&across| (across, across)));
            }
            _ => terms.extend(part.static_terms().map(|term| (term.output, term.control))),
        }
    }
    let entries = terms.into_iter().flat_map(|(output, control)| output.entries(control));
    entries.filter(|&entry| entry != (0, 0)).map(|(row, column)| (row as usize, column as usize)).collect()
}

impl MatrixPage {
    /// Starts the worker on a new iterate. A large circuit's matrix is costly, so it is only made while the page is shown.
    pub fn update(&mut self, frame: &SolveFrame, is_shown: bool, cx: &ViewContext) {
        self.jacobian = self.worker.messages().pop().or(self.jacobian.take());
        let is_known = self.asked.as_ref().is_some_and(|asked| Arc::ptr_eq(asked, &frame.newton));
        if !is_shown && frame.circuit().size() > super::SLOW_SIZE {
            self.worker.abandon();
            (self.asked, self.jacobian) = (None, None);
        } else if !is_known && !self.worker.is_running() {
            let newton = Arc::clone(self.asked.insert(Arc::clone(&frame.newton)));
            let known = self.jacobian.as_ref().map(|old| Arc::clone(&old.sparsity));
            self.worker.start(cx.waker, move |job| {
                let (pattern, values) = (newton.circuit().pattern(), newton.jacobian());
                let known = known.filter(|known| known.is_final_for(pattern));
                let sparsity = known.unwrap_or_else(|| Arc::new(SparsityPicture::of(pattern, &values)));
                job.send(JacobianSnapshot { newton, values, sparsity });
            });
        }
    }

    pub fn flip(&mut self) {
        self.is_flipped = !self.is_flipped;
    }

    pub fn move_by(&mut self, arrow: ArrowKey) {
        let (row, column) = &mut self.top_left;
        match arrow {
            ArrowKey::Up => *row = row.saturating_sub(1),
            ArrowKey::Down => *row += 1,
            ArrowKey::Left => *column = column.saturating_sub(1),
            ArrowKey::Right => *column += 1,
        }
    }

    pub fn draw(&mut self, selected: Option<ElementId>, is_focused: bool, mut area: Rect, canvas: &mut PageCanvas) {
        let matrix_key = labels::key(canvas.snapshot, "matrix");
        let Some(jacobian) = &self.jacobian else {
            let text =
                if is_focused { "Factoring the matrix".into() } else { format!("Press {matrix_key} to see it.") };
            return draw_lines(canvas.dim(&text, area.width), area, canvas.buffer);
        };
        let circuit = jacobian.newton.circuit();
        let is_current = self.asked.as_ref().is_some_and(|asked| Arc::ptr_eq(asked.circuit(), circuit));
        let selected = selected.filter(|id| is_current && (id.0 as usize) < circuit.netlist().elements.len());
        let stamp = selected.map_or_else(Vec::new, |id| stamp(circuit, id));
        let shows_values = (circuit.size() <= MOST_SHOWN_AS_VALUES) != self.is_flipped;
        let mut hint = match selected {
            Some(id) if stamp.is_empty() => format!("{} has no stamp", circuit.netlist().element_label(id)),
            Some(id) => format!("`{}` stamps the marked entries", circuit.netlist().element_label(id)),
            None => "select an element for its stamp".into(),
        };
        if is_focused {
            hint = format!("{hint}; {matrix_key} {}", if shows_values { "sparsity" } else { "values" });
        }
        area = canvas.foot(canvas.dim(&hint, area.width), area);
        if !shows_values {
            return jacobian.sparsity.draw(&stamp, area, canvas);
        }

        let size = circuit.size() - 1;
        let name_width = if area.width < 60 { 8 } else { 14 };
        let columns =
            (usize::from(area.width).saturating_sub(name_width + CELL_WIDTH + 1) / CELL_WIDTH).clamp(1, size.max(1));
        let rows = usize::from(area.height.saturating_sub(1)).min(size);
        if std::mem::replace(&mut self.followed, selected) != selected
            && let Some(&(row, column)) = stamp.iter().min()
        {
            let reveal = |first: usize, count, at| if (first..first + count).contains(&at) { first } else { at };
            self.top_left = (reveal(self.top_left.0, rows, row - 1), reveal(self.top_left.1, columns, column - 1));
        }
        self.top_left = (self.top_left.0.min(size - rows), self.top_left.1.min(size.saturating_sub(columns)));
        let columns = self.top_left.1 + 1..=(self.top_left.1 + columns).min(size);
        let theme = &canvas.snapshot.theme;
        let name = |index: usize| circuit.unknown_name(Unknown(index as u32));
        let cell = |text: &str| {
            let text = shorten(text, CELL_WIDTH - 1);
            " ".repeat(CELL_WIDTH - text.width()) + &text
        };
        let number = |value: f64| {
            cell(&if (1e-15..1e15).contains(&value.abs()) {
                labels::quantity(value, 3, "")
            } else {
                labels::norm(value)
            })
        };
        let edge = Span::styled(if *columns.end() < size { "›" } else { "│" }, theme.dim);
        let mut heading = vec![Span::styled(pad(&format!("{size}×{size}"), name_width), theme.dim)];
        heading.extend(columns.clone().map(|column| Span::styled(cell(&name(column)), theme.heading)));
        heading.extend([edge.clone(), Span::styled(cell("residual"), theme.heading)]);
        let lines = (self.top_left.0 + 1..=self.top_left.0 + rows).map(|row| {
            let mut spans = vec![Span::styled(pad(&name(row), name_width), theme.heading)];
            spans.extend(columns.clone().map(|column| match circuit.pattern().slot(row, column) {
                Some(slot) if stamp.contains(&(row, column)) => {
                    Span::styled(number(jacobian.values[slot]), theme.selection)
                }
                Some(slot) => number(jacobian.values[slot]).into(),
                None => Span::styled(cell("·"), theme.dim),
            }));
            spans.extend([edge.clone(), number(jacobian.newton.residual()[row]).into()]);
            Line::from(spans)
        });
        draw_lines([Line::from(heading)].into_iter().chain(lines), area, canvas.buffer);
    }
}
