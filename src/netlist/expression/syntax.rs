//! A parsed expression: its terms in postfix order, so that no later pass recurses over a long sum.

use super::{Binary, Unary, grammar};
use crate::netlist::text::Cursor;
use crate::netlist::{Result, Span};

/// An expression as written, with none of its names resolved.
#[derive(Clone, Debug, PartialEq)]
pub struct Expression {
    pub(super) terms: Vec<(PostfixTerm, Span)>,
    /// If it has a `^`, its terms with that as LTspice's exclusive or, which binds more loosely than a power.
    pub(super) ltspice_terms: Option<Box<[(PostfixTerm, Span)]>>,
    pub span: Span,
}

/// A value, or an operation on the values of the terms before it.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum PostfixTerm {
    Number(f64),
    Name(Box<str>),
    Access(Box<Accessor>),
    /// A function's name and the number of its arguments.
    Call(Box<str>, usize),
    Unary(Unary),
    Binary(Binary),
    /// `^` as a power.
    Caret,
    /// `^` in LTspice.
    ExclusiveOr,
    /// `condition ? yes : no`
    Select,
}

/// An accessor: a function of node or element names, such as `v(a, b)`, `i(r1)` or `vdb(out)`. `@m1[gm]` is stored as
/// `@gm(m1)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Accessor {
    pub function: String,
    pub first: String,
    pub second: Option<String>,
    pub span: Span,
}

impl Accessor {
    pub fn new(function: &str, first: &str, second: Option<&str>, span: Span) -> Self {
        Self { function: function.into(), first: first.into(), second: second.map(Into::into), span }
    }
}

/// Decides which functions are accessors.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grammar {
    /// In parameters and element values only `v` and `i` are, so that a `.func` may be called `p` or `id`.
    Circuit,
    /// In outputs and measurements so are `vdb`, `ic`, `p` and the like.
    Probe,
}

impl Expression {
    /// Reads the longest expression at the cursor, which may contain spaces, and moves the cursor past it.
    pub fn parse(cursor: &mut Cursor, grammar: Grammar) -> Result<Self> {
        let start = *cursor.skip_spaces();
        let terms = grammar::parse(cursor, grammar, PostfixTerm::Caret)?;
        let has_caret = terms.iter().any(|(term, _)| *term == PostfixTerm::Caret);
        let ltspice_terms = has_caret.then(|| grammar::parse(&mut { start }, grammar, PostfixTerm::ExclusiveOr));
        Ok(Self {
            terms,
            ltspice_terms: ltspice_terms.transpose()?.map(Vec::into_boxed_slice),
            span: cursor.span_of(cursor.since(start)),
        })
    }

    /// Reads the rest of the cursor's text, which must be exactly one expression.
    pub fn parse_all(mut cursor: Cursor, grammar: Grammar) -> Result<Self> {
        let expression = Self::parse(&mut cursor, grammar)?;
        if cursor.at_end() { Ok(expression) } else { Err(cursor.expected("an operator")) }
    }
}
