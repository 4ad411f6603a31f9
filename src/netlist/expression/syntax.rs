//! A parsed expression: its terms in postfix order, so that no later pass recurses over a long sum.

use super::{Binary, Unary, grammar};
use crate::netlist::text::Cursor;
use crate::netlist::{Result, Span};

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

impl Expression {
    /// Reads the longest expression at the cursor, which may contain spaces, and moves the cursor past it.
    pub fn parse(cursor: &mut Cursor, grammar: Grammar) -> Result<Self> {
        let start = *cursor.skip_spaces();
        let terms = grammar::parse(cursor, grammar)?;
        Ok(Self { terms, span: cursor.span_of(cursor.since(start)) })
    }

    /// Reads the rest of the cursor's text, which must be exactly one expression.
    pub fn parse_all(mut cursor: Cursor, grammar: Grammar) -> Result<Self> {
        let expression = Self::parse(&mut cursor, grammar)?;
        if cursor.at_end() { Ok(expression) } else { Err(cursor.expected("an operator")) }
    }
}
