//! Reads ahead in ngspice's `.control` blocks, which `script/` runs later.
//!
//! The circuit is built before the script starts, so it must be known by then which analyses it has to suit and which
//! currents have to be unknowns. The `plot` and `print` lines that need no running also choose the columns of tables,
//! as `.plot` and `.print` do. Faults in the lines are reported when they run, but for those of a plain analysis.

use super::CommandReader;
use super::analysis::analysis_named;
use crate::netlist::read::OutlineItem;
use crate::netlist::text::{Card, Cursor};
use crate::netlist::{AnalysisKind, Deck, Probe, Result, Span};

/// A deck's `.control` blocks, and what its dot cards say to them.
#[derive(Clone, Debug, Default)]
pub struct ControlScript {
    /// Those of all the blocks, in order. Empty if the deck has no script.
    pub lines: Vec<Span>,
    /// How many of the deck's analyses, and of its `.print` and `.plot` lists, come from dot cards. Those are first.
    pub dot_analyses: usize,
    pub dot_prints: usize,
    /// `.csparam`
    pub constants: Vec<(String, f64)>,
    /// An `.options` card or a `set` line has `filetype=ascii`.
    pub asks_for_ascii: bool,
}

/// The commands that open a block, which `end` closes.
const BLOCK_OPENERS: [&str; 5] = ["while", "foreach", "repeat", "dowhile", "if"];

/// The commands that want a device's quantity at every point, and not just at the last.
const WANT_CURVES: [&str; 9] =
    ["plot", "asciiplot", "gnuplot", "hardcopy", "write", "wrdata", "meas", "measure", "fourier"];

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

pub fn asks_for_ascii(cursor: Cursor) -> bool {
    cursor.rest().replace([' ', '"'], "").contains("filetype=ascii")
}

/// The parts of a line that may name a voltage, a current or a device's quantity: `v(a,b)`, `ic(q1)`, `v1#branch`,
/// `@m1[gm]`.
fn references(line: &str) -> impl Iterator<Item = String> {
    let is_name = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.');
    line.match_indices(['(', '@', '#', ':']).filter_map(move |(at, mark)| {
        let (name, after) = (&line[line[..at].trim_end_matches(is_name).len()..at], &line[at..]);
        let function = name.rsplit('.').next().filter(|it| it.len() <= 3 && it.starts_with(['v', 'i', 'p']));
        match mark {
            "(" => Some(format!("{}{}", function?, &after[..=after.find(')')?])),
            "@" => Some(after[..=after.find(']')?].to_owned()),
            "#" => after.starts_with("#branch").then(|| format!("i({name})")),
            _ => after.starts_with(":power").then(|| format!("p({name})")),
        }
    })
}

/// What is known about a script from the lines read so far.
#[derive(Default)]
struct ControlState {
    /// The number of open loops and conditionals.
    depth: usize,
    /// The analysis that `plot` and `print` refer to.
    latest: Option<AnalysisKind>,
    /// The vectors and functions that the script defines.
    own_names: Vec<String>,
}

impl ControlState {
    /// Whether a line uses something that only running the script gives: one of its own names, or a vector of a
    /// particular result such as `tran1.v(out)`.
    fn is_needed_by(&self, line: &str) -> bool {
        let is_own_name = |word: &str| self.own_names.iter().any(|name| name == word);
        let is_in_result = |word: &str| word.split_once('.').is_some_and(|(result, _)| result_named(result).is_some());
        let mut before = "";
        line.split_inclusive(|c: char| !c.is_alphanumeric() && !"_.".contains(c)).any(|piece| {
            let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric() && c != '_');
            let is_node = matches!(std::mem::replace(&mut before, piece), "v(" | "vdb(" | "vm(" | "vp(");
            !is_node && (is_own_name(word) || is_in_result(word))
        })
    }

    /// Records what a line changes for later lines.
    fn note(&mut self, word: &str, mut rest: Cursor) {
        self.depth += usize::from(BLOCK_OPENERS.contains(&word));
        match (word, rest.word()) {
            ("end" | "endif", _) => self.depth = self.depth.saturating_sub(1),
            ("let" | "compose" | "define", Some(name)) => self.own_names.push(name.to_owned()),
            ("setplot", Some(name)) => self.latest = result_named(name).or(self.latest),
            _ => {}
        }
    }
}

impl CommandReader<'_> {
    /// `.csparam name=value...`
    pub(super) fn script_constants(&mut self, mut cursor: Cursor) -> Result<()> {
        while !cursor.at_end() {
            let name = cursor.assignment().ok_or_else(|| cursor.expected("`name=value`"))?;
            let value = self.value(&mut cursor, "a value")?;
            self.netlist.commands.script.constants.push((name.to_owned(), value));
        }
        Ok(())
    }

    /// Must follow the dot cards.
    pub(super) fn control_blocks(&mut self, deck: &Deck, items: &[&OutlineItem]) {
        let blocks =
            items.iter().filter_map(|item| if let OutlineItem::Control(lines) = item { Some(lines) } else { None });
        let lines: Vec<Span> = blocks.flatten().copied().collect();
        let commands = &mut self.netlist.commands;
        (commands.script.dot_analyses, commands.script.dot_prints) = (commands.analyses.len(), commands.prints.len());
        let dot_measures = commands.measures.len();
        let mut state = ControlState { latest: self.only_kind_of_analysis(), ..ControlState::default() };
        lines.iter().for_each(|&span| self.control_line(deck, span, &mut state));
        // The script makes its own measurements. They were read only for their names.
        self.netlist.commands.measures.truncate(dot_measures);
        self.netlist.commands.script.lines = lines;
    }

    fn control_line(&mut self, deck: &Deck, span: Span, state: &mut ControlState) {
        let (card, report) = (deck.card(span), self.environment.report);
        let mut cursor = card.cursor();
        let word = cursor.word().unwrap_or_default();
        let written = deck.written(span);
        let has_variable = written.split('$').skip(1).any(|after| !after.starts_with([' ', '\t']));
        let is_plain = state.depth == 0 && !has_variable && !state.is_needed_by(cursor.rest());
        match (word, analysis_named(word)) {
            (_, Some((kind, _))) if is_plain => {
                state.latest = Some(kind);
                report.check(self.analysis(word, cursor));
            }
            (_, Some(_)) if !has_variable => _ = report.muted(|| self.analysis(word, cursor)),
            ("meas" | "measure", _) => match report.muted(|| self.measure(cursor)) {
                Ok(measure) if is_plain => self.netlist.commands.measures.push(measure),
                _ => state.own_names.extend(cursor.word().and(cursor.word()).map(str::to_owned)),
            },
            ("plot" | "print" | "asciiplot", _) if is_plain => {
                report.muted(|| self.control_output(cursor, state.latest, word != "print"))
            }
            ("set" | "option" | "options", _) => self.netlist.commands.script.asks_for_ascii |= asks_for_ascii(cursor),
            _ => state.note(word, cursor),
        }
        if !matches!(word, "alter" | "altermod") {
            report.muted(|| self.probe_references(&written.to_lowercase(), WANT_CURVES.contains(&word)));
        }
    }

    /// Has what a line refers to solved for and saved.
    fn probe_references(&mut self, line: &str, wants_curves: bool) {
        for text in references(line) {
            let card = Card::detached(&text);
            let is_wanted =
                |probe: &Probe| wants_curves || probe.inputs().iter().all(|it| it.device_vector().is_none());
            let probe = self.probes().expression(&mut card.cursor()).ok().filter(is_wanted);
            let probes = &mut self.netlist.commands.probes;
            if let Some(mut probe) = probe.filter(|probe| probes.iter().all(|known| known.text != probe.text)) {
                probe.span = None;
                probes.push(probe);
            }
        }
    }

    /// The kind of the deck's analyses, if they are all of one kind.
    fn only_kind_of_analysis(&self) -> Option<AnalysisKind> {
        let mut kinds = self.netlist.commands.analyses.iter().map(|card| card.analysis.kind());
        kinds.next().filter(|&first| kinds.all(|kind| kind == first))
    }

    fn control_output(&mut self, cursor: Cursor, analysis: Option<AnalysisKind>, plot: bool) {
        let wanted = cursor.rest().split_once(" >").map_or(cursor.rest(), |(wanted, _)| wanted);
        self.add_print(self.probe_list(cursor.over(wanted), analysis, true), analysis, plot);
    }
}
