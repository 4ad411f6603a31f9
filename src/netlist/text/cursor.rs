//! Reads the words and values of a card from left to right. Commas separate fields, as spaces do.

use super::{Card, parse_number};
use crate::netlist::{Diagnostic, Dialect, Result, Span};

/// A position in a card. To look ahead or to backtrack, copy it.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    card: &'a Card,
    rest: &'a str,
}

/// The length of the name that starts the text. KiCad's `net-(r1-pad1)` and `~{reset}` keep their brackets.
pub fn name_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    if matches!(bytes.first(), Some(b'\'' | b'"')) {
        return 0;
    }
    let mut end = 0;
    loop {
        let stop = bytes[end..].iter().position(|byte| matches!(byte, b' ' | b',' | b'=' | b'(' | b')' | b'{' | b'}'));
        end = stop.map_or(bytes.len(), |stop| end + stop);
        let closing = match bytes.get(end) {
            Some(b'(') if text[..end].ends_with("net-") || text[..end].ends_with("unconnected-") => ')',
            Some(b'{') if text[..end].ends_with(['~', '_']) => '}',
            _ => return end,
        };
        let Some(inside) = text[end..].find(closing) else { return end };
        end += inside + 1;
    }
}

impl<'a> Cursor<'a> {
    pub(super) fn new(card: &'a Card, rest: &'a str) -> Self {
        Self { card, rest }
    }

    pub fn card(&self) -> &'a Card {
        self.card
    }

    pub fn rest(&self) -> &'a str {
        self.rest
    }

    /// A cursor over a slice of the same card.
    pub fn over(&self, part: &'a str) -> Self {
        Self { card: self.card, rest: part }
    }

    /// A cursor just past a slice of the same card.
    pub fn resumed_after(&self, part: &str) -> Self {
        let whole = self.card.cursor().rest;
        self.over(&whole[nom::Offset::offset(whole, part) + part.len()..])
    }

    /// The text read since the position `earlier`, without the separators around it.
    pub fn since(&self, earlier: Self) -> &'a str {
        earlier.rest[..earlier.rest.len() - self.rest.len()].trim_matches([' ', ','])
    }

    pub fn span_of(&self, part: &str) -> Span {
        self.card.span_of(part)
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    fn skip_while(&mut self, skipped: impl Fn(u8) -> bool) -> &mut Self {
        self.take(self.rest.bytes().position(|byte| !skipped(byte)).unwrap_or(self.rest.len()));
        self
    }

    pub fn skip_spaces(&mut self) -> &mut Self {
        self.skip_while(|byte| matches!(byte, b' ' | b','))
    }

    /// Skips separators and round brackets, for places where SPICE gives the brackets no meaning.
    pub fn skip_brackets(&mut self) -> &mut Self {
        self.skip_while(|byte| matches!(byte, b' ' | b',' | b'(' | b')'))
    }

    pub fn skip_rest(&mut self) {
        self.take(self.rest.len());
    }

    pub fn at_end(&mut self) -> bool {
        self.skip_spaces().rest.is_empty()
    }

    /// Consumes `symbol` if it comes next, and says whether it did.
    pub fn eat(&mut self, symbol: char) -> bool {
        let mut ahead = *self;
        let found = ahead.skip_spaces().rest.starts_with(symbol);
        if found {
            ahead.take(symbol.len_utf8());
            *self = ahead;
        }
        found
    }

    /// Consumes the next name: see [`name_length`].
    pub fn word(&mut self) -> Option<&'a str> {
        let length = name_length(self.skip_spaces().rest);
        (length > 0).then(|| self.take(length))
    }

    pub fn peek_word(mut self) -> Option<&'a str> {
        self.word()
    }

    /// Takes the next word if it is one of these.
    pub fn keyword(&mut self, words: &[&str]) -> Option<&'a str> {
        self.peek_word().filter(|word| words.contains(word)).and_then(|_| self.word())
    }

    /// If `name =` comes next, consumes it and returns the name.
    pub fn assignment(&mut self) -> Option<&'a str> {
        let mut ahead = *self;
        let name = ahead.word().filter(|_| ahead.eat('='))?;
        *self = ahead;
        Some(name)
    }

    pub fn at_assignment(mut self) -> bool {
        self.assignment().is_some()
    }

    /// Consumes the next name, unless it starts a `name=value` pair.
    pub fn positional(&mut self) -> Option<&'a str> {
        let mut ahead = *self.skip_brackets();
        let word = ahead.word().filter(|_| !ahead.eat('='))?;
        *self = ahead;
        Some(word)
    }

    /// A positional name that must be there. `what` describes it in the error.
    pub fn name(&mut self, what: &str) -> Result<&'a str> {
        self.positional().ok_or_else(|| self.expected(what))
    }

    /// Consumes the names on a `.subckt` or X card up to its parameters, and the `params:` that may introduce those.
    pub fn ports(&mut self) -> Vec<&'a str> {
        let mut names = Vec::new();
        loop {
            let rest = self.skip_brackets().rest;
            if let Some(marker) = ["params:", "param:", "params :"].iter().find(|marker| rest.starts_with(**marker)) {
                self.take(marker.len());
                return names;
            }
            let Some(name) = self.positional() else { return names };
            // CDL puts a slash before the subcircuit's name.
            if name != "/" {
                names.push(name);
            }
        }
    }

    /// The text of one value: up to the next separator outside brackets and quotes.
    pub fn field(&mut self) -> Option<&'a str> {
        let (mut depth, mut quote) = (0usize, None);
        let ends = |byte: u8| {
            match byte {
                _ if quote == Some(byte) => quote = None,
                _ if quote.is_some() => {}
                b'\'' | b'"' => quote = Some(byte),
                b'(' | b'{' => depth += 1,
                b')' | b'}' if depth > 0 => depth -= 1,
                b' ' | b',' | b'=' | b')' => return depth == 0,
                _ => {}
            }
            false
        };
        let length = self.skip_spaces().rest.bytes().position(ends).unwrap_or(self.rest.len());
        (length > 0).then(|| self.take(length))
    }

    pub fn peek_field(mut self) -> Option<&'a str> {
        self.field()
    }

    /// Whether a number or a bracketed expression comes next.
    pub fn at_value(mut self) -> bool {
        let unsigned = self.skip_spaces().rest.trim_start_matches(['+', '-']).trim_start_matches('.');
        unsigned.starts_with(|c: char| c.is_ascii_digit() || matches!(c, '{' | '\'' | '"'))
    }

    /// An error if `field`, which has just been read, is the first half of a number with a decimal comma: `4,7k`.
    pub fn decimal_comma(&self, field: &'a str) -> Option<Diagnostic> {
        let decimals = self.rest.strip_prefix(',').filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))?;
        let decimals = &decimals[..name_length(decimals)];
        let corrected = format!("{field}.{decimals}");
        parse_number(&corrected)?;
        let span = Span { end: self.span_of(decimals).end, ..self.span_of(field) };
        let message = format!("`{field},{decimals}` has a decimal comma, and a comma separates values");
        Some(Diagnostic::error(message).at(span).hint(format!("write it with a point: `{corrected}`")))
    }

    /// A warning if the number `field` has a scale that people often read otherwise than SPICE does.
    pub fn misleading_scale(&self, field: &str, dialect: Dialect) -> Option<Diagnostic> {
        let (reading, hint) = match field.trim_start_matches(|c: char| !c.is_alphabetic()) {
            _ if field.ends_with("mhz") => ("is in millihertz", "mega is written `Meg`, as in `1MegHz`"),
            "x" if !matches!(dialect, Dialect::Hspice | Dialect::Xyce) => {
                ("is in millions, as in HSPICE", "write `Meg` for mega, and no letter for a plain factor")
            }
            _ => return None,
        };
        Some(Diagnostic::warning(format!("`{field}` {reading}")).at(self.span_of(field)).hint(hint))
    }

    /// A warning if the list ahead separates its numbers by spaces but also has a comma between digits, as in
    /// `0 1,5 1k`. That comma separates two values, though it was probably meant as a decimal point.
    pub fn ambiguous_comma(mut self) -> Option<Diagnostic> {
        let (mut comma, mut spaced) = (None, false);
        let mut ahead = self;
        while let Some(field) = ahead.field() {
            spaced |= !ahead.rest.trim_start().starts_with(',') && ahead.at_value() && parse_number(field).is_some();
        }
        while spaced
            && comma.is_none()
            && let Some(field) = self.field()
        {
            comma = self.decimal_comma(field);
        }
        let Diagnostic { span, hint, .. } = comma?;
        Some(Diagnostic {
            span,
            hint,
            ..Diagnostic::warning("this comma separates two values; it is not a decimal comma")
        })
    }

    /// An error that points at `part`, a slice of the card.
    pub fn error(&self, part: &str, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.span_of(part))
    }

    /// The text for an error to point at: the next field, or the next character if no field starts there.
    fn upcoming(mut self) -> Option<&'a str> {
        let first = self.skip_spaces().rest.chars().next()?;
        self.peek_field().or(Some(&self.rest[..first.len_utf8()]))
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        match self.upcoming() {
            Some(found) => self.error(found, format!("expected {what}, found `{}`", shortened(found))),
            None => Diagnostic::error(format!("expected {what}, but the card ends")).at(self.card.span()),
        }
        .of_syntax()
    }

    /// An error unless only separators and round brackets are left.
    pub fn finish(&mut self) -> Result<()> {
        match self.skip_brackets().upcoming() {
            Some(found) => Err(self.error(found, format!("unexpected `{}`", shortened(found))).of_syntax()),
            None => Ok(()),
        }
    }
}

fn shortened(text: &str) -> String {
    text.char_indices().nth(40).map_or_else(|| text.to_owned(), |(end, _)| format!("{}...", &text[..end]))
}
