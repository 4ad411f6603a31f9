//! The first pass over a deck: follows its includes, and finds its subcircuits, conditionals and definitions. The
//! result is an outline, in which element and command cards are still unparsed spans.

mod built_in;
mod data;
mod definition;
mod include;
mod model;
mod outline;
mod reuse;

use std::path::Path;
use std::sync::Arc;

pub use built_in::{BuiltInParts, built_in_names};
pub use data::DataTable;
pub use include::{Loader, NoFiles};
pub use model::{ModelCard, ModelValue, ParsedModel, Selector, TEXT_PARAMETERS, bin_of};
pub use outline::{Branch, DeckOutline, Directive, OutlineItem, Subcircuit};
pub use reuse::IncludedText;
use rustc_hash::FxHashMap;

use super::expression::{Expression, Grammar};
use super::limits::{MAX_FILE_BYTES, MAX_NESTING};
use super::report::DiagnosticLog;
use super::text::{Card, CardSpans, Cursor};
use super::{Diagnostic, Dialect, FileId, Result, SourceFiles, Span, parse_number};

/// Outlines the deck whose decoded text is `text`. Errors are listed in the outline. `earlier` is what the same
/// deck's includes gave before, if their files have not changed since.
pub fn read(
    path: &Path,
    text: String,
    loader: &dyn Loader,
    earlier: &[Arc<IncludedText>],
) -> (SourceFiles, DeckOutline) {
    let mut reader = OutlineReader::new(loader, earlier);
    match check_text(&text) {
        Ok(()) => reader.deck(path, text),
        Err(cause) => {
            reader.sources.add(path.to_owned(), String::new());
            reader.report.stop(Diagnostic::error(format!("cannot read `{}`: {cause}", path.display())));
        }
    }
    let OutlineReader { sources, outline, report, .. } = reader;
    (sources, DeckOutline { abandoned: report.is_stopped(), diagnostics: report.finish(), ..outline })
}

/// Refuses a file that cannot be a netlist. The error is the reason, in words.
fn check_text(text: &str) -> std::result::Result<(), String> {
    if text.len() > MAX_FILE_BYTES {
        Err(format!("it is over {} GiB", MAX_FILE_BYTES >> 30))
    } else if let Some((before, _)) = text.trim_end_matches('\0').split_once('\0') {
        Err(format!("it is not a text file: line {} has a NUL byte", before.split('\n').count()))
    } else if text.starts_with("Version 4") && text.contains("\nSHEET ") || text.starts_with("(kicad_sch") {
        Err("it is a schematic, so export its SPICE netlist first".into())
    } else {
        Ok(())
    }
}

struct OutlineReader<'l> {
    loader: &'l dyn Loader,
    earlier: &'l [Arc<IncludedText>],
    /// The named sections of each library that has been searched for one.
    sections: FxHashMap<FileId, Vec<(String, Span)>>,
    sources: SourceFiles,
    outline: DeckOutline,
    report: DiagnosticLog,
    /// The blocks that have begun and not ended, each with its opening card.
    open: Vec<(OpenBlock, Span)>,
    /// The files and library sections being read, outermost first, to detect an include cycle.
    including: Vec<Span>,
    /// The number of includes followed so far.
    includes: usize,
}

/// A `.subckt` or `.if` whose closing card has not yet been read.
enum OpenBlock {
    Subcircuit(Subcircuit),
    /// The branches so far, of which the last is being read. Never empty.
    Conditional(Vec<Branch>),
}

/// Whether to read on in a file.
#[derive(PartialEq, Eq)]
enum ReadFlow {
    Continue,
    End,
}

impl<'l> OutlineReader<'l> {
    fn new(loader: &'l dyn Loader, earlier: &'l [Arc<IncludedText>]) -> Self {
        let (sections, sources, outline, report, open, including) = Default::default();
        Self { loader, earlier, sections, sources, outline, report, open, including, includes: 0 }
    }

    /// Reads the top-level file, whose first line is normally the title.
    fn deck(&mut self, path: &Path, text: String) {
        let file = self.sources.add(path.to_owned(), text);
        let text = self.sources.shared_text(file);
        let first_line = text.lines().next().unwrap_or_default();
        self.outline.title = first_line.trim_start_matches('\u{feff}').trim().to_owned();
        self.outline.dialect = Dialect::of_heading(&text);
        let mut body = self.sources.extent(file);
        if let Some(first) = CardSpans::new(&text, body).next().filter(|card| (card.start as usize) < first_line.len())
        {
            let card = Card::new(&text, first);
            let mut cursor = card.cursor();
            match cursor.word().and_then(Directive::named) {
                Some(Directive::Title) => {}
                Some(directive) if is_complete(directive, cursor, &text) => {
                    self.outline.title.clear();
                    self.report.add(first_line_is_a_card(first));
                }
                _ => (self.outline.first_card, body.start) = (Some(first), first.end),
            }
        }
        self.read_span(body);
        while let Some(&(ref block, span)) = self.open.last() {
            if !self.report.is_stopped() {
                let message = match block {
                    OpenBlock::Subcircuit(subcircuit) => format!("subcircuit `{}` has no `.ends`", subcircuit.name),
                    OpenBlock::Conditional(_) => "this `.if` has no `.endif`".to_owned(),
                };
                self.report.add(Diagnostic::error(message).at(span));
            }
            self.close();
        }
    }

    /// The list that the next item belongs to: that of the innermost open block, or else the deck's.
    fn items(&mut self) -> &mut Vec<OutlineItem> {
        match self.open.last_mut() {
            Some((OpenBlock::Subcircuit(subcircuit), _)) => &mut subcircuit.items,
            Some((OpenBlock::Conditional(branches), _)) => {
                let last = branches.len() - 1;
                &mut branches[last].items
            }
            None => &mut self.outline.items,
        }
    }

    fn begin(&mut self, block: OpenBlock, span: Span) {
        if self.open.len() == MAX_NESTING {
            self.report.stop(Diagnostic::error(format!("blocks are nested more than {MAX_NESTING} deep")).at(span));
        }
        self.open.push((block, span));
    }

    /// Ends the innermost open block, and adds it to the one around it.
    fn close(&mut self) {
        let item = match self.open.pop() {
            Some((OpenBlock::Subcircuit(subcircuit), _)) => OutlineItem::Subcircuit(Arc::new(subcircuit)),
            Some((OpenBlock::Conditional(branches), _)) => OutlineItem::Conditional(branches.into()),
            None => return,
        };
        self.items().push(item);
    }

    /// Reads the cards of a whole file, or of one section of a library.
    fn read_span(&mut self, within: Span) {
        let text = self.sources.shared_text(within.file);
        let mut cards = CardSpans::new(&text, within);
        let mut card = Card::default();
        let mut after_element = false;
        self.including.push(within);
        while let Some(span) = cards.next().filter(|_| !self.report.is_stopped()) {
            let first = text.as_bytes()[span.start as usize];
            let is_element = !matches!(first, b'.' | b'x' | b'X');
            if matches!(first, b'v' | b'V' | b'i' | b'I') {
                self.data_file(&text, span);
            }
            match self.items().last_mut() {
                Some(OutlineItem::Elements(run, count)) if is_element && after_element => {
                    (run.end, *count) = (span.end, *count + 1);
                }
                _ if is_element => self.items().push(OutlineItem::Elements(span, 1)),
                _ if first != b'.' => self.items().push(OutlineItem::Instance(span)),
                _ if let Some(model) = model_card(&mut card, &text, span) => self.items().push(model),
                _ => {
                    card.load(&text, span);
                    card.drop_star_comments(&text).into_iter().for_each(|warning| self.report.add(warning));
                    let flow = self.directive(card.cursor(), &text, &mut cards);
                    if self.report.check(flow) == Some(ReadFlow::End) {
                        break;
                    }
                }
            }
            after_element = is_element;
        }
        self.including.pop();
    }

    /// Handles one dot card. One that opens a block which is skipped or kept whole takes its lines from `cards`.
    fn directive(&mut self, mut cursor: Cursor, text: &str, cards: &mut CardSpans) -> Result<ReadFlow> {
        let span = cursor.card().span();
        let word = cursor.word().unwrap_or(".");
        if span.file == FileId(0) {
            self.outline.dialect = self.outline.dialect.max(Dialect::of_card(word, cursor));
        }
        let directive = Directive::named(word).ok_or_else(|| unknown_directive(word, span))?;
        let warning = |message: String| Diagnostic::warning(message).at(span);
        match directive {
            Directive::Title if span.file == FileId(0) => {
                self.outline.title = text[cursor.span_of(word).end as usize..span.end as usize].trim().to_owned();
            }
            Directive::Title | Directive::Harmless | Directive::EndLibrary => {}
            // Libraries often carry an `.end` after each part.
            Directive::End if self.including.len() > 1 => {}
            // ngspice reads past `.end`, and some decks put dot cards there. Anything else after it is more likely
            // notes or another circuit, and is ignored.
            Directive::End => {
                let Some(later) = cards.clone().next() else { return Ok(ReadFlow::End) };
                let next = Card::new(text, later).cursor().word().and_then(Directive::named);
                if next != Some(Directive::Control) && next != Some(Directive::End) {
                    if !has_only_dot_cards(text, cards.clone()) {
                        self.report.add(warning("everything after `.end` is ignored".into()).at(later));
                        return Ok(ReadFlow::End);
                    }
                    self.report.add(warning("the cards after `.end` count, as in ngspice".into()).at(later));
                }
            }
            Directive::Alter if self.including.len() > 1 || !self.open.is_empty() => {
                return Err(Diagnostic::error("`.alter` must stand at the top level of the deck's own file").at(span));
            }
            Directive::Alter => self.outline.alterations.push((self.outline.items.len(), span)),
            // It makes room for another corner of a library, whose definitions replace the earlier ones anyway.
            Directive::Delete if !self.outline.alterations.is_empty() && cursor.keyword(&["lib"]).is_some() => {}
            Directive::Delete => return Err(warning("`.del` has no `.alter` before it, and is skipped".into())),
            Directive::Library if include::skip_section(cursor, text, cards) => {}
            Directive::Include => self.read_or_reuse(&text[span.range()], |reader| reader.include(cursor, text))?,
            Directive::Library => self.read_or_reuse(&text[span.range()], |reader| reader.library(cursor, text))?,
            Directive::Subcircuit => {
                let subcircuit = definition::subcircuit(cursor, &self.report);
                self.begin(OpenBlock::Subcircuit(subcircuit), span);
            }
            Directive::EndSubcircuit => match self.open.last() {
                Some((OpenBlock::Subcircuit(_), _)) => self.close(),
                Some(_) => return Err(Diagnostic::error("expected `.endif` before `.ends`").at(span)),
                None => return Err(warning("this `.ends` has no `.subckt`".into())),
            },
            Directive::If | Directive::ElseIf | Directive::Else | Directive::EndIf => self.branch(directive, cursor)?,
            Directive::Control => {
                let block = cards.clone();
                let lines = lines_until(".endc", text, cards, span).unwrap_or_else(|_| {
                    self.report.add(warning("this block has no `.endc`, and runs to the end of its file".into()));
                    block.filter(|&line| Card::new(text, line).cursor().word() != Some(".end")).collect()
                });
                self.items().push(OutlineItem::Control(lines));
            }
            Directive::Aliases => _ = lines_until(".endaliases", text, cards, span)?,
            Directive::Data => {
                let lines = lines_until(".enddata", text, cards, span)?;
                let table = DataTable::parse(cursor, lines.iter().map(|&line| Card::new(text, line)))?;
                self.items().push(OutlineItem::Data(Arc::new(table)));
            }
            Directive::Parameter | Directive::Function => {
                let definitions = definition::definitions(cursor, &self.report);
                self.items()
                    .extend(definitions.into_iter().map(|definition| OutlineItem::Definition(Arc::new(definition))));
            }
            Directive::Model => {
                let name = cursor.name("the model's name")?;
                self.items().push(OutlineItem::Model(Arc::new(ModelCard::new(name, span))));
            }
            Directive::Global => self.outline.globals.extend(std::iter::from_fn(|| cursor.word().map(str::to_owned))),
            Directive::Skipped => return Err(warning(format!("`{word}` is not supported, and is skipped"))),
            Directive::Refused => return Err(Diagnostic::error(format!("`{word}` is not supported")).at(span)),
            _ => {
                if directive == Directive::Step {
                    self.items().extend(definition::stepped(cursor).map(|first| OutlineItem::Stepped(Arc::new(first))));
                }
                self.items().push(OutlineItem::Command(directive, span));
            }
        }
        Ok(ReadFlow::Continue)
    }

    /// Handles `.if`, `.elseif`, `.else` and `.endif`.
    fn branch(&mut self, directive: Directive, cursor: Cursor) -> Result<()> {
        let span = cursor.card().span();
        let has_condition = matches!(directive, Directive::If | Directive::ElseIf);
        let condition = has_condition.then(|| Expression::parse_all(cursor, Grammar::Circuit));
        let branch = Branch { condition, items: Vec::new() };
        match (directive, self.open.last_mut()) {
            (Directive::If, _) => self.begin(OpenBlock::Conditional(vec![branch]), span),
            (Directive::EndIf, Some((OpenBlock::Conditional(_), _))) => self.close(),
            (_, Some((OpenBlock::Conditional(branches), _))) if branches.iter().all(|b| b.condition.is_some()) => {
                branches.push(branch);
            }
            _ => return Err(Diagnostic::error("this card has no `.if` to belong to").at(span)),
        }
        Ok(())
    }
}

/// The item for a `.model` card that has its name on its first line. Most of a process library is the other lines of
/// such cards, which are left unread.
fn model_card(buffer: &mut Card, text: &str, span: Span) -> Option<OutlineItem> {
    text.as_bytes()[span.range()].get(..6).filter(|start| start.eq_ignore_ascii_case(b".model"))?;
    buffer.load_first_line(text, span);
    let mut cursor = buffer.cursor();
    let name = cursor.keyword(&[".model"]).and_then(|_| cursor.positional())?;
    Some(OutlineItem::Model(Arc::new(ModelCard::new(name, span))))
}

/// Whether every card is a dot card, or lies in a block that one opens.
fn has_only_dot_cards(text: &str, mut cards: CardSpans) -> bool {
    let mut depth = 0usize;
    cards.all(|span| {
        let card = Card::new(text, span);
        let word = card.cursor().word().unwrap_or_default();
        match Directive::named(word) {
            Some(Directive::Subcircuit | Directive::Control) => depth += 1,
            Some(directive) if directive == Directive::EndSubcircuit || word == ".endc" => {
                depth = depth.saturating_sub(1)
            }
            directive => return directive.is_some() || depth > 0,
        }
        true
    })
}

/// Whether a first line that starts like a dot card has the arguments of one, and so is not a title such as
/// `.param and .func test`.
fn is_complete(directive: Directive, mut cursor: Cursor, text: &str) -> bool {
    let rest = cursor.rest();
    let count = |word: &str| {
        text.lines()
            .filter(|line| line.trim_start().get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word)))
            .count()
    };
    match directive {
        Directive::Include | Directive::Library => rest.trim_end_matches('.').contains(['.', '/', '\\']),
        Directive::Subcircuit => count(".subckt") == count(".ends"),
        Directive::Control => cursor.at_end(),
        Directive::Parameter | Directive::Options => cursor.at_assignment(),
        Directive::Function => rest.contains('{'),
        Directive::Model => rest.contains('='),
        Directive::Analysis | Directive::Temperature => {
            rest.is_empty() || rest.split(' ').filter_map(parse_number).count() * 2 >= rest.split_whitespace().count()
        }
        _ => false,
    }
}

pub fn first_line_is_a_card(span: Span) -> Diagnostic {
    Diagnostic::warning("the first line is taken as a card, not as the title")
        .at(span)
        .hint("other simulators skip it: put a title line above it")
}

/// A word that is one edit from a supported card is an error, since the deck probably needs that card. Any other is a
/// warning.
fn unknown_directive(word: &str, span: Span) -> Diagnostic {
    let close = Directive::spellings()
        .filter(|(_, directive)| !matches!(directive, Directive::Skipped | Directive::Harmless))
        .find(|(known, _)| word.len() < 20 && strsim::osa_distance(&word[1..], known) < 2);
    match close {
        Some((known, _)) => {
            Diagnostic::error(format!("there is no `{word}` card")).hint(format!("did you mean `.{known}`?"))
        }
        None => Diagnostic::warning(format!("there is no `{word}` card, so it is skipped")),
    }
    .at(span)
}

/// Consumes the cards up to and including `end`, and returns those before it.
fn lines_until(end: &str, text: &str, cards: &mut CardSpans, opening: Span) -> Result<Vec<Span>> {
    let mut lines = Vec::new();
    for span in cards {
        if Card::new(text, span).cursor().word() == Some(end) {
            return Ok(lines);
        }
        lines.push(span);
    }
    Err(Diagnostic::error(format!("this block has no `{end}`")).at(opening))
}
