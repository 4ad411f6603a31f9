//! Parses an expression into postfix order, so that nothing later recurses over a long sum.
//!
//! From the loosest binding: `?:`, `||`, `&&`, `== !=`, `< <= > >=`, `+ -`, `* / %`, signs and `!`, `** ^`.
//! As in ngspice, powers group from the left. Braces and quotes group like round brackets.

use nom::bytes::complete::take_while;
use nom::character::complete::satisfy;

use nom::{IResult, Parser};

use super::{Binary, Unary};
use crate::netlist::limits::MAX_EXPRESSION_DEPTH;
use crate::netlist::text::{Cursor, matched, name_length, number};
use crate::netlist::{Diagnostic, Result, Span};

#[derive(Clone, Debug, PartialEq)]
pub struct Expression {
    pub(super) terms: Vec<(Term, Span)>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Term {
    Number(f64),
    Name(Box<str>),
    Access(Box<Access>),
    /// With the number of its arguments.
    Call(Box<str>, usize),
    Unary(Unary),
    Binary(Binary),
    Select,
}

/// A function of node or element names: `v(a, b)`, `i(r1)`, `vdb(out)`. `@m1[id]` is `id(m1)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Access {
    pub function: String,
    pub first: String,
    pub second: Option<String>,
    pub span: Span,
}

impl Access {
    pub fn new(function: &str, first: &str, second: Option<&str>, span: Span) -> Self {
        Self { function: function.into(), first: first.into(), second: second.map(Into::into), span }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grammar {
    /// Only `v` and `i` take names, which leaves the other short words to `.func`.
    Circuit,
    Probe,
}

const PROBE_ACCESSORS: [&str; 24] = [
    "vm", "vp", "vr", "vi", "vdb", "im", "ip", "ir", "ii", "idb", "p", "w", "ib", "ic", "id", "ie", "ig", "is", "i1",
    "i2", "i3", "i4", "pole", "zero",
];

const SIGN: u8 = 7;

/// With their binding strength. A longer symbol comes before its own prefix.
const OPERATORS: [(&str, u8, Binary); 19] = [
    ("**", 8, Binary::Power),
    ("^", 8, Binary::Power),
    ("*", 6, Binary::Multiply),
    ("/", 6, Binary::Divide),
    ("%", 6, Binary::Remainder),
    ("+", 5, Binary::Add),
    ("-", 5, Binary::Subtract),
    ("==", 3, Binary::Equal),
    ("!=", 3, Binary::Unequal),
    ("<>", 3, Binary::Unequal),
    ("<=", 4, Binary::AtMost),
    (">=", 4, Binary::AtLeast),
    ("<", 4, Binary::Less),
    (">", 4, Binary::Greater),
    ("=", 3, Binary::Equal),
    ("&&", 2, Binary::And),
    ("&", 2, Binary::And),
    ("||", 1, Binary::Or),
    ("|", 1, Binary::Or),
];

fn identifier(input: &str) -> IResult<&str, &str> {
    let tail = take_while(|c: char| c.is_alphanumeric() || "_.#$§".contains(c));
    matched((satisfy(|c| c.is_alphabetic() || c == '_'), tail)).parse(input)
}

impl Expression {
    /// Reads as far as the expression goes, spaces included.
    pub fn parse(cursor: &mut Cursor, grammar: Grammar) -> Result<Self> {
        let start = *cursor.skip_spaces();
        let mut reader = Reader { cursor: start, grammar, terms: Vec::new(), depth: 0, brackets: 0 };
        reader.conditional()?;
        *cursor = reader.cursor;
        Ok(Self { terms: reader.terms, span: cursor.span_of(cursor.since(start)) })
    }

    /// All that is left must be one expression.
    pub fn parse_all(mut cursor: Cursor, grammar: Grammar) -> Result<Self> {
        let expression = Self::parse(&mut cursor, grammar)?;
        if cursor.at_end() { Ok(expression) } else { Err(cursor.expected("an operator")) }
    }
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    grammar: Grammar,
    terms: Vec<(Term, Span)>,
    depth: usize,
    /// Outside all brackets, a lone `=` ends the expression.
    brackets: usize,
}

impl<'a> Reader<'a> {
    fn ahead(&self) -> &'a str {
        self.cursor.rest().trim_start_matches(' ')
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.ahead().split_at(length);
        self.cursor = self.cursor.over(rest);
        taken
    }

    fn symbol(&mut self, symbol: &str) -> Option<&'a str> {
        self.ahead().starts_with(symbol).then(|| self.take(symbol.len()))
    }

    fn emit(&mut self, term: Term, text: &str) {
        self.terms.push((term, self.cursor.span_of(text)));
    }

    fn nested(&mut self, read: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if self.depth == MAX_EXPRESSION_DEPTH {
            let message = format!("the expression is nested more than {MAX_EXPRESSION_DEPTH} deep");
            return Err(Diagnostic::error(message).at(self.cursor.card().span()));
        }
        self.depth += 1;
        read(self)?;
        self.depth -= 1;
        Ok(())
    }

    fn conditional(&mut self) -> Result<()> {
        self.operators(0)?;
        if let Some(mark) = self.symbol("?") {
            self.nested(Self::conditional)?;
            self.symbol(":").ok_or_else(|| self.cursor.expected("the `:` of `?:`"))?;
            self.nested(Self::conditional)?;
            self.emit(Term::Select, mark);
        }
        Ok(())
    }

    /// An operand, and every operator after it that binds more tightly than `floor`.
    fn operators(&mut self, floor: u8) -> Result<()> {
        self.signed(floor)?;
        while let Some(&(symbol, strength, operator)) = OPERATORS.iter().find(|(s, ..)| self.ahead().starts_with(s)) {
            if strength <= floor || (symbol == "=" && self.brackets == 0) {
                break;
            }
            let text = self.take(symbol.len());
            self.nested(|reader| reader.operators(strength))?;
            self.emit(Term::Binary(operator), text);
        }
        Ok(())
    }

    fn signed(&mut self, floor: u8) -> Result<()> {
        let operator = match self.ahead().as_bytes().first() {
            Some(b'-') => Some(Unary::Negate),
            Some(b'!' | b'~') => Some(Unary::Not),
            Some(b'+') => None,
            _ => return self.operand(),
        };
        let text = self.take(1);
        self.nested(|reader| reader.operators(floor.max(SIGN)))?;
        if let Some(operator) = operator {
            self.emit(Term::Unary(operator), text);
        }
        Ok(())
    }

    fn operand(&mut self) -> Result<()> {
        let ahead = self.ahead();
        for (open, close) in [("(", ")"), ("{", "}"), ("'", "'"), ("\"", "\"")] {
            if let Some(opening) = self.symbol(open) {
                self.bracketed()?;
                return self.close(opening, close);
            }
        }
        if let Ok((rest, value)) = number(ahead) {
            let text = self.take(ahead.len() - rest.len());
            self.emit(Term::Number(value), text);
        } else if let Ok((_, name)) = identifier(ahead) {
            self.take(name.len());
            self.named(name)?;
        } else if let Some((element, rest)) = ahead.strip_prefix('@').and_then(|rest| rest.split_once('['))
            && let Some((function, rest)) = rest.split_once(']')
        {
            let text = self.take(ahead.len() - rest.len());
            self.access(function, element, None, text);
        } else if ahead.starts_with(',') {
            return Err(self.cursor.error(&ahead[..1], "expected a value, found `,`"));
        } else {
            return Err(self.cursor.expected("a value"));
        }
        Ok(())
    }

    fn bracketed(&mut self) -> Result<()> {
        self.brackets += 1;
        self.nested(Self::conditional)?;
        self.brackets -= 1;
        Ok(())
    }

    fn close(&mut self, opening: &str, closing: &str) -> Result<()> {
        match self.symbol(closing) {
            Some(_) => Ok(()),
            None if self.ahead().is_empty() => Err(self.cursor.error(opening, format!("`{opening}` is never closed"))),
            None if self.ahead().starts_with(',') => Err(self
                .cursor
                .error(&self.ahead()[..1], "unexpected comma")
                .hint("a decimal comma is written as a point")),
            None => Err(self.cursor.expected(&format!("an operator or `{closing}`"))),
        }
    }

    fn named(&mut self, name: &'a str) -> Result<()> {
        let start = self.cursor;
        let Some(opening) = self.symbol("(") else {
            match name.strip_suffix("#branch") {
                Some(element) => self.access("i", element, None, name),
                None => self.emit(Term::Name(name.into()), name),
            }
            return Ok(());
        };
        let takes_names =
            matches!(name, "v" | "i") || self.grammar == Grammar::Probe && PROBE_ACCESSORS.contains(&name);
        // LTspice's `im(v(out))` is the imaginary part, and PSpice's `p(v(out))` the phase.
        if takes_names && !(name.len() + usize::from(name == "p") > 1 && self.names_are_nested()) {
            let first = self.circuit_name().ok_or_else(|| self.cursor.expected("a node or element name"))?;
            self.symbol(",");
            let second = self.circuit_name();
            self.close(opening, ")")?;
            let span = Span { end: self.cursor.span_of(self.cursor.since(start)).end, ..self.cursor.span_of(name) };
            self.terms.push((Term::Access(Box::new(Access::new(name, first, second, span))), span));
            return Ok(());
        }
        let mut count = 0;
        while !self.ahead().starts_with(')') && (count == 0 || self.symbol(",").is_some()) {
            self.bracketed()?;
            count += 1;
        }
        self.emit(Term::Call(name.into(), count), name);
        self.close(opening, ")")
    }

    fn names_are_nested(&self) -> bool {
        self.ahead()[name_length(self.ahead())..].starts_with('(')
    }

    /// Bare, in quotes, or in PSpice's square brackets.
    fn circuit_name(&mut self) -> Option<&'a str> {
        for (open, close) in [('"', '"'), ('[', ']')] {
            if let Some((name, _)) = self.ahead().strip_prefix(open).and_then(|rest| rest.split_once(close)) {
                self.take(name.len() + 2);
                return Some(name);
            }
        }
        Some(self.take(name_length(self.ahead()))).filter(|name| !name.is_empty())
    }

    fn access(&mut self, function: &str, first: &str, second: Option<&str>, text: &str) {
        let access = Access::new(function, first, second, self.cursor.span_of(text));
        self.emit(Term::Access(Box::new(access)), text);
    }
}
