//! `.control` blocks. Only their plain analysis, `plot` and `print` lines count, and nothing in them is executed.

use super::Reader;
use super::analysis::analysis_named;
use crate::netlist::{Deck, Diagnostic, Span};

const BLOCKS: [&str; 5] = ["while", "foreach", "repeat", "dowhile", "if"];

/// For a word that styles or redirects the output, the number of fields that go with it.
pub fn plot_setting(word: &str) -> Option<usize> {
    match word {
        "xlog" | "ylog" | "loglog" | "linear" | "col" | "line" | "samep" | "nogrid" | "lingrid" | "linplot"
        | "combplot" | "pointplot" | "nointerp" | "noretraceplot" | "retraceplot" | "polar" | "smith" => Some(0),
        "vs" | "title" | "xlabel" | "ylabel" | "xdelta" | "ydelta" | "xcompress" => Some(1),
        "xlimit" | "ylimit" | "xl" | "yl" | "xindices" => Some(2),
        _ => None,
    }
}

impl Reader<'_> {
    pub(super) fn control(&mut self, deck: &Deck, lines: &[Span]) {
        let (mut skipped, mut first_skipped) = (Vec::<String>::new(), None);
        let (mut depth, mut latest) = (0usize, None);
        for &span in lines {
            let card = deck.card(span);
            let mut cursor = card.cursor();
            let word = cursor.word().unwrap_or_default();
            let has_variable = deck.written(span).split('$').skip(1).any(|after| !after.starts_with([' ', '\t']));
            let is_plain = depth == 0 && !has_variable;
            match (word, analysis_named(word)) {
                ("end", _) => depth = depth.saturating_sub(1),
                ("run" | "quit" | "exit", _) if depth == 0 => {}
                (_, Some((kind, _))) if is_plain => {
                    latest = Some(kind);
                    let outcome = self.analysis(word, cursor);
                    self.environment.report.check(outcome);
                }
                ("plot" | "print" | "asciiplot", _) if is_plain => {
                    // `> file` is dropped, since a deck writes no file.
                    let wanted = cursor.rest().split_once(" >").map_or(cursor.rest(), |(wanted, _)| wanted);
                    self.add_print(self.selection(cursor.over(wanted), latest, true), latest, word != "print");
                }
                _ => {
                    depth += usize::from(BLOCKS.contains(&word));
                    first_skipped.get_or_insert(span);
                    if skipped.len() < 30 && !skipped.iter().any(|known| known == word) {
                        skipped.push(word.to_owned());
                    }
                }
            }
        }
        if !skipped.is_empty() {
            let warning = Diagnostic::warning(format!("these `.control` commands are skipped: {}", skipped.join(", ")));
            let hint = "only analysis, plot and print lines count, outside loops and without variables";
            self.environment.report.add(warning.at(first_skipped).hint(hint));
        }
    }
}
