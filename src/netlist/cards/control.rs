//! `.control` blocks. Only their plain analysis and output lines count, and nothing in them is executed.

use super::Reader;
use super::analysis::analysis_named;
use crate::netlist::read::Directive;
use crate::netlist::text::Cursor;
use crate::netlist::{AnalysisKind, Deck, Diagnostic, Span};

const BLOCKS: [&str; 5] = ["while", "foreach", "repeat", "dowhile", "if"];

/// The most commands that the warning lists.
const MOST_LISTED: usize = 30;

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

/// ngspice names its results `tran1`, `noise2`, ...
fn result_named(word: &str) -> Option<AnalysisKind> {
    let stem = word.trim_end_matches(|c: char| c.is_ascii_digit());
    analysis_named(stem).filter(|_| stem != word).map(|(kind, _)| kind)
}

/// What the lines read so far have left behind.
#[derive(Default)]
struct Script {
    /// Of loops and conditions.
    depth: usize,
    /// The analysis that `plot` and `print` refer to.
    latest: Option<AnalysisKind>,
    /// The vectors and functions that skipped lines would have made.
    unknown: Vec<String>,
    skipped: Vec<String>,
    first_skipped: Option<Span>,
}

impl Script {
    /// Whether a line needs something that only running the script would give.
    fn is_needed_by(&self, line: &str) -> bool {
        let is_made = |word: &str| self.unknown.iter().any(|name| name == word);
        let is_in_result = |word: &str| word.split_once('.').is_some_and(|(result, _)| result_named(result).is_some());
        let mut before = "";
        line.split_inclusive(|c: char| !c.is_alphanumeric() && !"_.".contains(c)).any(|piece| {
            let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric() && c != '_');
            let is_node = matches!(std::mem::replace(&mut before, piece), "v(" | "vdb(" | "vm(" | "vp(");
            !is_node && (is_made(word) || is_in_result(word))
        })
    }

    fn skip(&mut self, word: &str, mut rest: Cursor) {
        self.depth += usize::from(BLOCKS.contains(&word));
        self.first_skipped.get_or_insert(rest.card().span());
        if matches!(word, "meas" | "measure") {
            rest.word();
        }
        match (word, rest.word()) {
            ("let" | "compose" | "define" | "meas" | "measure", Some(name)) => self.unknown.push(name.to_owned()),
            ("setplot", Some(name)) => self.latest = result_named(name).or(self.latest),
            _ => {}
        }
        if self.skipped.len() < MOST_LISTED && !self.skipped.iter().any(|known| known == word) {
            self.skipped.push(word.to_owned());
        }
    }
}

impl Reader<'_> {
    pub(super) fn control(&mut self, deck: &Deck, lines: &[Span]) {
        let mut script = Script { latest: self.only_kind_of_analysis(), ..Script::default() };
        let report = self.environment.report;
        for &span in lines {
            let card = deck.card(span);
            let mut cursor = card.cursor();
            let word = cursor.word().unwrap_or_default();
            let has_variable = deck.written(span).split('$').skip(1).any(|after| !after.starts_with([' ', '\t']));
            let is_plain = script.depth == 0 && !has_variable && !script.is_needed_by(cursor.rest());
            match (word, analysis_named(word)) {
                ("end", _) => script.depth = script.depth.saturating_sub(1),
                ("run" | "quit" | "exit", _) if script.depth == 0 => {}
                _ if !is_plain => script.skip(word, cursor),
                (_, Some((kind, _))) => {
                    script.latest = Some(kind);
                    report.check(self.analysis(word, cursor));
                }
                ("meas" | "measure", _) => _ = report.check(self.card(Directive::Measure, card.cursor())),
                ("fourier", _) => _ = report.check(self.card(Directive::Fourier, card.cursor())),
                ("plot" | "print" | "asciiplot", _) => self.control_output(cursor, script.latest, word != "print"),
                _ => script.skip(word, cursor),
            }
        }
        if !script.skipped.is_empty() {
            let message = format!("these `.control` commands are skipped: {}", script.skipped.join(", "));
            let hint = "only analysis, plot, print, meas and fourier lines count, outside loops and without variables";
            report.add(Diagnostic::warning(message).at(script.first_skipped).hint(hint));
        }
    }

    fn only_kind_of_analysis(&self) -> Option<AnalysisKind> {
        let mut kinds = self.netlist.commands.analyses.iter().map(|card| card.analysis.kind());
        kinds.next().filter(|&first| kinds.all(|kind| kind == first))
    }

    fn control_output(&mut self, cursor: Cursor, analysis: Option<AnalysisKind>, plot: bool) {
        // `> file` is dropped, since a deck writes no file.
        let wanted = cursor.rest().split_once(" >").map_or(cursor.rest(), |(wanted, _)| wanted);
        let axis = wanted.split_once(" vs ").and_then(|(_, after)| cursor.over(after).field());
        if let Some(axis) = axis.filter(|axis| !matches!(*axis, "time" | "frequency" | "v-sweep" | "i-sweep")) {
            let warning =
                Diagnostic::warning(format!("`vs {axis}` is ignored: the curves follow the analysis's own axis"));
            self.environment.report.add(warning.at(cursor.span_of(axis)));
        }
        self.add_print(self.selection(cursor.over(wanted), analysis, true), analysis, plot);
    }
}
