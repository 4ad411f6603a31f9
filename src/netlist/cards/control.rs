//! Reads ngspice's `.control` blocks without running them. Analysis, output and measurement lines are taken as if they
//! were dot cards, unless they lie in a loop or need a variable. The rest are skipped, with one warning.

use super::CommandReader;
use super::analysis::analysis_named;
use crate::netlist::read::Directive;
use crate::netlist::text::Cursor;
use crate::netlist::{AnalysisKind, Deck, Diagnostic, Span};

/// The commands that open a block, which `end` closes.
const BLOCK_OPENERS: [&str; 5] = ["while", "foreach", "repeat", "dowhile", "if"];

/// The most commands that the warning lists.
const MAX_LISTED: usize = 30;

/// If `word` is a styling keyword of `plot` or `print`, the number of arguments that follow it.
pub fn plot_setting(word: &str) -> Option<usize> {
    match word {
        "xlog" | "ylog" | "loglog" | "linear" | "col" | "line" | "samep" | "nogrid" | "lingrid" | "linplot"
        | "combplot" | "pointplot" | "nointerp" | "noretraceplot" | "retraceplot" | "polar" | "smith" => Some(0),
        "vs" | "title" | "xlabel" | "ylabel" | "xdelta" | "ydelta" | "xcompress" => Some(1),
        "xlimit" | "ylimit" | "xl" | "yl" | "xindices" => Some(2),
        _ => None,
    }
}

/// The analysis behind one of ngspice's result names: `tran1`, `noise2`, ...
fn result_named(word: &str) -> Option<AnalysisKind> {
    let stem = word.trim_end_matches(|c: char| c.is_ascii_digit());
    analysis_named(stem).filter(|_| stem != word).map(|(kind, _)| kind)
}

/// What is known about a `.control` block from the lines read so far.
#[derive(Default)]
struct ControlState {
    /// The number of open loops and conditionals.
    depth: usize,
    /// The analysis that `plot` and `print` refer to.
    latest: Option<AnalysisKind>,
    /// The vectors and functions that skipped lines would have defined.
    skipped_names: Vec<String>,
    /// The distinct commands that were skipped, and the first such line, for the warning.
    skipped: Vec<String>,
    first_skipped: Option<Span>,
}

impl ControlState {
    /// Whether a line uses something that only running the script would give: a name that a skipped line defines, or a
    /// vector of a particular result such as `tran1.v(out)`.
    fn is_needed_by(&self, line: &str) -> bool {
        let is_skipped_name = |word: &str| self.skipped_names.iter().any(|name| name == word);
        let is_in_result = |word: &str| word.split_once('.').is_some_and(|(result, _)| result_named(result).is_some());
        let mut before = "";
        line.split_inclusive(|c: char| !c.is_alphanumeric() && !"_.".contains(c)).any(|piece| {
            let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric() && c != '_');
            let is_node = matches!(std::mem::replace(&mut before, piece), "v(" | "vdb(" | "vm(" | "vp(");
            !is_node && (is_skipped_name(word) || is_in_result(word))
        })
    }

    /// Records a skipped line, and what it would have changed for later lines.
    fn skip(&mut self, word: &str, mut rest: Cursor) {
        self.depth += usize::from(BLOCK_OPENERS.contains(&word));
        self.first_skipped.get_or_insert(rest.card().span());
        if matches!(word, "meas" | "measure") {
            rest.word();
        }
        match (word, rest.word()) {
            ("let" | "compose" | "define" | "meas" | "measure", Some(name)) => self.skipped_names.push(name.to_owned()),
            ("setplot", Some(name)) => self.latest = result_named(name).or(self.latest),
            _ => {}
        }
        if self.skipped.len() < MAX_LISTED && !self.skipped.iter().any(|known| known == word) {
            self.skipped.push(word.to_owned());
        }
    }
}

impl CommandReader<'_> {
    pub(super) fn control(&mut self, deck: &Deck, lines: &[Span]) {
        let mut script = ControlState { latest: self.only_kind_of_analysis(), ..ControlState::default() };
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

    /// The kind of the deck's analyses, if they are all of one kind.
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
        self.add_print(self.probe_list(cursor.over(wanted), analysis, true), analysis, plot);
    }
}
