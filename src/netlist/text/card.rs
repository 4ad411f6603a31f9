//! Splits a file into cards, and normalises each for parsing.
//!
//! A card is one statement: a line and its continuation lines. Normalising joins them, drops comments, lowers the case
//! and replaces typographic characters, while keeping a map back to the file for error messages.

use nom::Offset;

use super::Cursor;
use crate::netlist::{Diagnostic, FileId, Span};

fn is_blank(c: char) -> bool {
    c.is_whitespace() || c.is_control() || matches!(c, '\u{feff}' | '\u{200b}')
}

/// A line without its indent, or none for a comment or an empty line.
fn content(line: &str) -> Option<&str> {
    let line = line.trim_start_matches(is_blank);
    let comment = line.is_empty() || line.starts_with(['*', ';', '$', '#', '%']) || line.starts_with("//");
    (!comment).then_some(line)
}

/// The line up to a trailing comment, which starts at `;`, `//` or ` $`. PSpice's node names, such as `$N_0001` and
/// `$G_VDD`, do not start one.
fn before_comment(line: &str) -> &str {
    let starts_comment = |&(at, mark): &(usize, &str)| match (mark, &line.as_bytes()[at + 1..]) {
        ("/", after) => after.starts_with(b"/"),
        ("$", [b'n' | b'N' | b'g' | b'G' | b'd' | b'D', b'_', ..]) => false,
        ("$", _) => line[..at].ends_with(is_blank),
        _ => true,
    };
    let end = line.match_indices([';', '$', '/']).find(starts_comment).map_or(line.len(), |(at, _)| at);
    line[..end].trim_end_matches(is_blank)
}

/// If the line ends in the continuation mark ` \` or `\\`, the text before the mark.
fn before_backslash(line: &str) -> Option<&str> {
    let line = line.strip_suffix('\\')?;
    line.strip_suffix('\\').or_else(|| line.strip_suffix(' '))
}

/// Whether the line holds only the `)` that closes the card before it, for which people leave out the `+`.
fn closes_bracket(line: &str) -> bool {
    line.starts_with(')') && before_comment(line) == ")"
}

/// Iterates over the spans of the cards in part of a file, without copying any text.
#[derive(Clone)]
pub struct CardSpans<'a> {
    /// The whole file, from whose start the spans count.
    source: &'a str,
    /// The text not yet read.
    rest: &'a str,
    file: FileId,
}

impl<'a> CardSpans<'a> {
    pub fn new(source: &'a str, within: Span) -> Self {
        Self { source, rest: &source[within.range()], file: within.file }
    }

    /// Skips comment lines and empty lines. Returns the next line and the text after it, without consuming that line.
    fn peek_line(&mut self) -> Option<(&'a str, &'a str)> {
        while !self.rest.is_empty() {
            let (line, after) = self.rest.split_once('\n').unwrap_or((self.rest, ""));
            match content(line) {
                Some(line) => return Some((line.trim_end_matches(is_blank), after)),
                None => self.rest = after,
            }
        }
        None
    }
}

impl Iterator for CardSpans<'_> {
    type Item = Span;

    fn next(&mut self) -> Option<Span> {
        let (first, after) = self.peek_line()?;
        let mut last = first;
        self.rest = after;
        loop {
            let next = if before_backslash(last).is_some() && before_comment(last).len() == last.len() {
                // Joined even if it starts as a comment would, with the `*` of a product.
                let (line, after) = self.rest.split_once('\n').unwrap_or((self.rest, ""));
                Some((line.trim_matches(is_blank), after)).filter(|(line, _)| !line.is_empty())
            } else if self.rest.as_bytes().first().is_some_and(u8::is_ascii_alphabetic) {
                None
            } else {
                self.peek_line().filter(|(line, _)| line.starts_with('+') || closes_bracket(line))
            };
            let Some((line, after)) = next else { break };
            (last, self.rest) = (line, after);
        }
        let (start, end) = (self.source.offset(first), self.source.offset(last) + last.len());
        Some(Span { file: self.file, start: start as u32, end: end as u32 })
    }
}

/// One card, normalised to a single lower-case line. [`Self::load`] reuses the buffers for the next card.
#[derive(Default)]
pub struct Card {
    text: String,
    span: Span,
    /// Pairs of an offset in `text` and the same place in the file, one wherever their difference changes.
    offset_map: Vec<(u32, u32)>,
}

impl Card {
    pub fn new(source: &str, span: Span) -> Self {
        let mut card = Self::default();
        card.load(source, span);
        card
    }

    /// A card from text that is in no file, such as a command-line argument. Its spans must not be shown.
    pub fn detached(text: &str) -> Self {
        Self::new(text, Span { end: text.len() as u32, ..Span::default() })
    }

    /// Loads only the first line of a card, which is enough to tell what a long one is.
    pub fn load_first_line(&mut self, source: &str, span: Span) {
        let length = source[span.range()].find('\n').map_or(span.end - span.start, |end| end as u32);
        self.load(source, Span { end: span.start + length, ..span });
    }

    /// Replaces the content with the card at `span` of `source`.
    pub fn load(&mut self, source: &str, span: Span) {
        let written = &source[span.range()];
        self.span = span;
        self.text.clear();
        self.offset_map.clear();
        // Most cards are one line of ASCII with no comment, and need only their case lowered.
        let is_plain = |byte| matches!(byte, b' '..=b'~') && !matches!(byte, b';' | b'$' | b'/' | b'\\');
        if written.bytes().fold(true, |plain, byte| plain & is_plain(byte)) {
            self.text.push_str(written);
            self.text.make_ascii_lowercase();
            return;
        }
        let mut joined = false;
        for (index, line) in written.split('\n').enumerate() {
            let Some(line) = content(line).or(joined.then_some(line)) else { continue };
            let line = before_comment(if index > 0 { line.strip_prefix('+').unwrap_or(line) } else { line });
            joined = before_backslash(line).is_some();
            let line = before_backslash(line).unwrap_or(line);
            let start = source.offset(line);
            if !line.is_empty() && line.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
                let first = self.text.len();
                self.push(char::from(line.as_bytes()[0]), start);
                self.text.push_str(&line[1..]);
                self.text[first..].make_ascii_lowercase();
            } else {
                line.char_indices().for_each(|(at, c)| self.push(normalise(c), start + at));
            }
            self.push(' ', start + line.len());
        }
        self.text.pop();
    }

    fn push(&mut self, c: char, source_offset: usize) {
        let (here, there) = self.offset_map.last().copied().unwrap_or((0, self.span.start));
        let at = self.text.len() as u32;
        if there + (at - here) != source_offset as u32 {
            self.offset_map.push((at, source_offset as u32));
        }
        self.text.push(c);
    }

    /// Blanks out HSPICE's comments, which run from a `*` after a space to the end of its line, and gives a warning for
    /// the first. Cards on which that could be a product without braces are left alone.
    pub fn drop_star_comments(&mut self, source: &str) -> Option<Diagnostic> {
        let mut first = None;
        while let Some(at) = self.star_comment() {
            let start = self.span_of(&self.text[at..]).start;
            let line = source[start as usize..self.span.end as usize].lines().next().unwrap_or_default();
            let comment = Span { start, end: start + line.len() as u32, ..self.span };
            let mut ends = self.text[at..].char_indices().map(|(offset, _)| at + offset);
            let end = ends.find(|&end| self.span_of(&self.text[end..]).start >= comment.end).unwrap_or(self.text.len());
            self.text.replace_range(at..end, &" ".repeat(end - at));
            first.get_or_insert(comment);
        }
        let warning = |span| Diagnostic::warning("the rest of this line is taken as a comment").at(span);
        first.map(|span| warning(span).hint("after a card, start one with `;`"))
    }

    /// Where the first such comment starts in the card's text.
    fn star_comment(&self) -> Option<usize> {
        const DOT_CARDS: [&str; 12] = [
            ".model", ".op", ".dc", ".ac", ".tran", ".noise", ".temp", ".ic", ".nodeset", ".option", ".options",
            ".step",
        ];
        self.text.find('*')?;
        let word = self.cursor().word()?;
        let text = match word {
            _ if word == ".subckt" || word.starts_with('x') => self.text.split('=').next()?,
            _ if word.starts_with(['v', 'i', 'd', 'q', 'j', 'm']) || DOT_CARDS.contains(&word) => &self.text,
            _ => return None,
        };
        // The round brackets of a `.model` card enclose no expression.
        let (mut depth, mut quote, rounds) = (0, None, word != ".model");
        text.match_indices(['(', ')', '{', '}', '\'', '"', '*']).find_map(|(at, mark)| {
            match mark {
                _ if quote == Some(mark) => quote = None,
                _ if quote.is_some() => {}
                "'" | "\"" => quote = Some(mark),
                "(" | "{" => depth += i32::from(rounds || mark == "{"),
                ")" | "}" => depth -= i32::from(rounds || mark == "}"),
                _ => {
                    let after = &text[at + 1..];
                    let is_product = after.starts_with(' ') && self.cursor().over(after).at_value();
                    return (depth <= 0 && text[..at].ends_with(' ') && !is_product).then_some(at);
                }
            }
            None
        })
    }

    pub fn cursor(&self) -> Cursor<'_> {
        Cursor::new(self, &self.text)
    }

    pub fn span(&self) -> Span {
        self.span
    }

    /// The span in the file of `part`, which must be a slice of this card's text.
    pub fn span_of(&self, part: &str) -> Span {
        let in_file = |at: usize| {
            let passed = self.offset_map.partition_point(|&(here, _)| here as usize <= at);
            let (here, there) = passed.checked_sub(1).map_or((0, self.span.start), |last| self.offset_map[last]);
            there + (at as u32 - here)
        };
        let start = self.text.as_str().offset(part);
        Span { file: self.span.file, start: in_file(start), end: in_file(start + part.len()) }
    }
}

/// Lowers the case, and turns the dashes, quotes and spaces of word processors into their ASCII forms.
fn normalise(c: char) -> char {
    match c {
        '\u{2010}'..='\u{2014}' | '−' => '-',
        '‘' | '’' => '\'',
        '“' | '”' => '"',
        _ if is_blank(c) => ' ',
        _ => c.to_lowercase().next().unwrap_or(c),
    }
}
