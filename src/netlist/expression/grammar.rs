//! The grammar of expressions, in nom. Binary operators are parsed by precedence climbing.
//!
//! ```text
//! conditional = binary ["?" conditional ":" conditional]
//! binary      = (signed | operand) {operator binary}
//! signed      = ("-" | "+" | "!" | "~") binary
//! operand     = number | named | group | "@" element "[" quantity "]"
//! named       = identifier ["(" node [[","] node] ")" | "(" [conditional {"," conditional}] ")"]
//! group       = "(" conditional ")", or the same in braces, single quotes or double quotes
//! ```
//!
//! From the lowest precedence: `?:`, `||`, `&&`, `== !=`, `< <= > >=`, `+ -`, `* / %`, signs and `!`, `** ^`.
//! As in ngspice, all binary operators group from the left, powers included.
//!
//! The rules build no tree: each appends its term to one shared list, after those of its operands. A term is never
//! taken back, so once a rule has matched its first token, an error in it is a nom `Failure` and ends the parse.

use std::cell::RefCell;

use nom::branch::alt;
use nom::bytes::complete::{tag, take, take_until, take_while};
use nom::character::complete::{char, satisfy};
use nom::combinator::{cut, opt, value, verify};
use nom::error::{ContextError, ErrorKind, ParseError, context};
use nom::multi::{many0_count, separated_list1};
use nom::sequence::{delimited, preceded, separated_pair};
use nom::{Err, IResult, Parser};

use super::syntax::PostfixTerm;
use super::{Accessor, Binary, Grammar, Unary};
use crate::netlist::limits::MAX_EXPRESSION_DEPTH;
use crate::netlist::text::{Card, Cursor, matched, name_length, number};
use crate::netlist::{Diagnostic, Span};

/// The functions besides `v` and `i` whose arguments are node or element names in a probe.
const PROBE_ACCESSORS: [&str; 39] = [
    "vb", "vc", "ve", "vd", "vg", "vs", "vbe", "vbc", "vce", "vcb", "veb", "vgs", "vgd", "vds", "vbs", "vm", "vp",
    "vr", "vi", "vdb", "im", "ip", "ir", "ii", "idb", "p", "w", "ib", "ic", "id", "ie", "ig", "is", "i1", "i2", "i3",
    "i4", "pole", "zero",
];

/// The precedence of a sign: above products and below powers, so that `-2**2` is -4.
const SIGN_PRECEDENCE: u8 = 7;

/// That of LTspice's `^`, which is the same as that of `|`.
const EXCLUSIVE_OR_PRECEDENCE: u8 = 1;

/// Each binary operator with its precedence; the higher binds more tightly. A symbol comes before its own prefixes.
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

/// Reads one expression, moves the cursor past it, and returns its terms in postfix order. `caret` is the term for `^`.
pub(super) fn parse(
    cursor: &mut Cursor,
    grammar: Grammar,
    caret: PostfixTerm,
) -> Result<Vec<(PostfixTerm, Span)>, Diagnostic> {
    let text = cursor.rest();
    let output = TermList { card: cursor.card(), terms: RefCell::default(), caret };
    match (Rules { output: &output, grammar, depth: 0, in_brackets: false }).conditional(text) {
        Ok((rest, ())) => {
            *cursor = cursor.over(&text[text.len() - rest.len()..]);
            Ok(output.terms.into_inner())
        }
        Err(Err::Error(error) | Err::Failure(error)) => Err(error.diagnostic(cursor)),
        Err(Err::Incomplete(_)) => Err(cursor.expected("a value")),
    }
}

type Parsed<'a, T = ()> = IResult<&'a str, T, SyntaxError<'a>>;

/// Why a rule failed. It allocates nothing, since `alt` and `opt` discard most of these.
enum SyntaxError<'a> {
    /// The rule does not apply here, and no `context` has yet said what was expected.
    NoMatch,
    /// `what` should have come at the start of `rest`.
    Expected { what: &'static str, rest: &'a str },
    /// The bracket or quote `opening` should have been closed at the start of `rest`.
    Unclosed { opening: &'a str, rest: &'a str },
    /// The nesting passed [`MAX_EXPRESSION_DEPTH`].
    TooDeep,
}

impl<'a> ParseError<&'a str> for SyntaxError<'a> {
    fn from_error_kind(_: &'a str, _: ErrorKind) -> Self {
        Self::NoMatch
    }

    fn append(_: &'a str, _: ErrorKind, inner: Self) -> Self {
        inner
    }
}

impl<'a> ContextError<&'a str> for SyntaxError<'a> {
    /// The innermost context is the most precise, so it is kept.
    fn add_context(rest: &'a str, what: &'static str, inner: Self) -> Self {
        match inner {
            Self::NoMatch => Self::Expected { what, rest: skip_spaces(rest) },
            _ => inner,
        }
    }
}

impl<'a> SyntaxError<'a> {
    /// `start` is at the beginning of the expression.
    fn diagnostic(self, start: &Cursor<'a>) -> Diagnostic {
        match self {
            Self::NoMatch => start.expected("a value"),
            // A cursor skips commas as it does spaces, and would blame whatever follows this one.
            Self::Expected { what, rest } if rest.starts_with(',') => {
                start.error(&rest[..1], format!("expected {what}, found `,`")).of_syntax()
            }
            Self::Expected { what, rest } => start.over(rest).expected(what),
            Self::Unclosed { opening, rest: "" } => start.error(opening, format!("`{opening}` is never closed")),
            Self::Unclosed { rest, .. } if rest.starts_with(',') => {
                start.error(&rest[..1], "unexpected comma").hint("a decimal comma is written as a point")
            }
            Self::Unclosed { opening, rest } => {
                start.over(rest).expected(&format!("an operator or `{}`", closing_of(opening)))
            }
            Self::TooDeep => {
                let message = format!("the expression is nested more than {MAX_EXPRESSION_DEPTH} deep");
                Diagnostic::error(message).at(start.card().span())
            }
        }
    }
}

/// The terms read so far, and the card that gives them their spans.
struct TermList<'a> {
    card: &'a Card,
    terms: RefCell<Vec<(PostfixTerm, Span)>>,
    caret: PostfixTerm,
}

impl TermList<'_> {
    fn push(&self, term: PostfixTerm, text: &str) {
        self.terms.borrow_mut().push((term, self.card.span_of(text)));
    }

    fn push_access(&self, function: &str, first: &str, second: Option<&str>, text: &str) {
        let access = Accessor::new(function, first, second, self.card.span_of(text));
        self.push(PostfixTerm::Access(Box::new(access)), text);
    }
}

/// The recursive rules of the grammar, with the state that each passes down to those it calls.
#[derive(Clone, Copy)]
struct Rules<'r> {
    output: &'r TermList<'r>,
    grammar: Grammar,
    /// How many brackets and operators enclose the text being read. Limiting it bounds the recursion.
    depth: usize,
    /// Inside brackets a single `=` compares. Outside it ends the expression, as in `.meas when v(a)=1`.
    in_brackets: bool,
}

impl Rules<'_> {
    /// The rules for one level further in.
    fn nested<'a>(self) -> Result<Self, Err<SyntaxError<'a>>> {
        if self.depth == MAX_EXPRESSION_DEPTH {
            return Err(Err::Failure(SyntaxError::TooDeep));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }

    fn conditional(self, input: &str) -> Parsed<'_> {
        let (rest, ()) = self.binary(0, input)?;
        value((), opt(|input| self.branches(input))).parse(rest)
    }

    /// The `? yes : no` that follows a condition.
    fn branches<'a>(self, input: &'a str) -> Parsed<'a> {
        let (rest, mark) = token("?")(input)?;
        let branch = |input: &'a str| self.nested()?.conditional(input);
        let (rest, _) = cut((branch, context("the `:` of `?:`", token(":")), branch)).parse(rest)?;
        self.output.push(PostfixTerm::Select, mark);
        Ok((rest, ()))
    }

    /// An operand, and each following operator whose precedence is above `floor`.
    fn binary(self, floor: u8, input: &str) -> Parsed<'_> {
        let (rest, ()) = self.unary(floor, skip_spaces(input))?;
        value((), many0_count(|input| self.right_side(floor, input))).parse(rest)
    }

    /// A binary operator whose precedence is above `floor`, and its right operand.
    fn right_side(self, floor: u8, input: &str) -> Parsed<'_> {
        let applies =
            |&(text, precedence, _): &(&str, u8, Binary)| precedence > floor && (self.in_brackets || text != "=");
        let in_dialect = operator.map(|(text, precedence, operation)| match (text, &self.output.caret) {
            ("^", PostfixTerm::ExclusiveOr) => (text, EXCLUSIVE_OR_PRECEDENCE, operation),
            _ => (text, precedence, operation),
        });
        let (rest, (text, precedence, operation)) = verify(in_dialect, applies).parse(input)?;
        let (rest, ()) = self.nested()?.binary(precedence, rest)?;
        self.output.push(if text == "^" { self.output.caret.clone() } else { PostfixTerm::Binary(operation) }, text);
        Ok((rest, ()))
    }

    /// An operand, with or without a sign. It is an error if there is none.
    ///
    /// The first character chooses among the rules that recurse. An `alt` around them would add its large frame to
    /// the stack at every level of nesting.
    fn unary(self, floor: u8, input: &str) -> Parsed<'_> {
        match input.chars().next() {
            Some('-' | '+' | '!' | '~') => self.signed(floor, input),
            Some('(' | '{' | '\'' | '"') => self.group(input),
            Some(first) if starts_identifier(first) => self.named(input),
            _ => self.literal(input),
        }
    }

    fn literal(self, input: &str) -> Parsed<'_> {
        cut(context("a value", alt((|input| self.number(input), |input| self.device_quantity(input))))).parse(input)
    }

    fn signed(self, floor: u8, input: &str) -> Parsed<'_> {
        let (rest, sign) = character(input)?;
        let (rest, ()) = self.nested()?.binary(floor.max(SIGN_PRECEDENCE), rest)?;
        match sign {
            "+" => {}
            "-" => self.output.push(PostfixTerm::Unary(Unary::Negate), sign),
            _ => self.output.push(PostfixTerm::Unary(Unary::Not), sign),
        }
        Ok((rest, ()))
    }

    fn number(self, input: &str) -> Parsed<'_> {
        let (rest, value) = number(input).map_err(|_| Err::Error(SyntaxError::NoMatch))?;
        self.output.push(PostfixTerm::Number(value), consumed(input, rest));
        Ok((rest, ()))
    }

    fn group(self, input: &str) -> Parsed<'_> {
        let (rest, opening) = character(input)?;
        let (rest, ()) = self.in_brackets(rest)?;
        closing(opening)(rest)
    }

    /// The content of a group, or one argument of a call.
    fn in_brackets(self, input: &str) -> Parsed<'_> {
        Self { in_brackets: true, ..self.nested()? }.conditional(input)
    }

    /// ngspice's `@m1[gm]`. The element's name may have an index of its own, as in `@m.x1[3].m1[gm]`.
    fn device_quantity(self, input: &str) -> Parsed<'_> {
        let path = take_while(|c: char| c != '[' && c != ' ');
        let index = verify(enclosed("[", "]"), |index: &str| index.bytes().all(|byte| byte.is_ascii_digit()));
        let element = matched(separated_list1(index, path));
        let (rest, (element, name)) = (preceded(char('@'), element), enclosed("[", "]")).parse(input)?;
        self.output.push_access(&format!("@{}", name.trim()), element, None, consumed(input, rest));
        Ok((rest, ()))
    }

    /// Whatever starts with an identifier: a name, `v1#branch`, an accessor such as `v(a, b)`, or a function call.
    fn named(self, input: &str) -> Parsed<'_> {
        // KiCad names an unlabelled net after a pin: `net-_d2-pad2_`, `net-(r1-pad1)`.
        if self.grammar == Grammar::Probe && (input.starts_with("net-_") || input.starts_with("net-(")) {
            let (name, rest) = input.split_at(kicad_net_length(input));
            self.output.push(PostfixTerm::Name(name.into()), name);
            return Ok((rest, ()));
        }
        let (rest, (name, opening)) = call_head(input)?;
        let Some(opening) = opening else {
            match name.strip_suffix("#branch") {
                Some(element) => self.output.push_access("i", element, None, name),
                None => self.output.push(PostfixTerm::Name(name.into()), name),
            }
            return Ok((rest, ()));
        };
        if self.is_accessor(name, rest) {
            let (rest, (first, second)) = accessor_arguments(opening, rest)?;
            self.output.push_access(name, first, second, consumed(input, rest));
            return Ok((rest, ()));
        }
        let (rest, count) = self.arguments(rest)?;
        self.output.push(PostfixTerm::Call(name.into(), count), name);
        closing(opening)(rest)
    }

    /// The arguments of a call. Returns their number.
    fn arguments(self, input: &str) -> Parsed<'_, usize> {
        if token(")")(input).is_ok() {
            return Ok((input, 0));
        }
        let (rest, list) = separated_list1(token(","), |input| self.in_brackets(input)).parse(input)?;
        Ok((rest, list.len()))
    }

    /// Whether `name(arguments` takes node or element names rather than expressions.
    fn is_accessor(self, name: &str, arguments: &str) -> bool {
        let arguments = skip_spaces(arguments);
        match name {
            "v" | "i" => true,
            _ if self.grammar != Grammar::Probe || !PROBE_ACCESSORS.contains(&name) => false,
            "w" => true,
            // Around another call these are functions: LTspice's `im(v(out))` is the imaginary part, and PSpice's
            // `p(v(out))` the phase.
            _ => !arguments[name_length(arguments)..].starts_with('('),
        }
    }
}

/// A KiCad net's name ends with its closing bracket or underscore, whatever operator follows.
fn kicad_net_length(input: &str) -> usize {
    let name = &input[..name_length(input)];
    let ends =
        |&(at, _): &(usize, &str)| at > 4 && !name[at + 1..].starts_with(|c: char| c.is_alphanumeric() || c == '_');
    name.match_indices([')', '_']).find(ends).map_or(name.len(), |(at, _)| at + 1)
}

fn skip_spaces(input: &str) -> &str {
    input.trim_start_matches(' ')
}

/// The part of `input` before `rest`. It goes by length, for the reason given at [`matched`].
fn consumed<'a>(input: &'a str, rest: &str) -> &'a str {
    &input[..input.len() - rest.len()]
}

/// The next character as a slice, which has a span.
fn character(input: &str) -> Parsed<'_, &str> {
    take(1usize)(input)
}

/// `symbol`, after any spaces.
fn token<'a>(symbol: &'static str) -> impl Fn(&'a str) -> Parsed<'a, &'a str> {
    move |input| tag(symbol)(skip_spaces(input))
}

/// The text between `open` and the next `close`.
fn enclosed<'a>(open: &'static str, close: &'static str) -> impl Fn(&'a str) -> Parsed<'a, &'a str> {
    move |input| delimited(tag(open), take_until(close), tag(close)).parse(input)
}

fn closing_of(opening: &str) -> &'static str {
    match opening {
        "(" => ")",
        "{" => "}",
        "'" => "'",
        _ => "\"",
    }
}

/// The bracket or quote that closes `opening`. It is an error if it is missing.
fn closing<'a>(opening: &'a str) -> impl Fn(&'a str) -> Parsed<'a> {
    move |input| {
        let unclosed = |_| Err::Failure(SyntaxError::Unclosed { opening, rest: skip_spaces(input) });
        value((), token(closing_of(opening))).parse(input).map_err(unclosed)
    }
}

/// A binary operator: its text, precedence and operation.
fn operator(input: &str) -> Parsed<'_, (&str, u8, Binary)> {
    let input = skip_spaces(input);
    let found = OPERATORS.iter().find(|(symbol, ..)| input.starts_with(symbol));
    let &(symbol, precedence, operation) = found.ok_or(Err::Error(SyntaxError::NoMatch))?;
    let (text, rest) = input.split_at(symbol.len());
    Ok((rest, (text, precedence, operation)))
}

fn starts_identifier(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

/// An identifier, and the `(` after it if there is one.
fn call_head(input: &str) -> Parsed<'_, (&str, Option<&str>)> {
    let tail = take_while(|c: char| c.is_alphanumeric() || "_.#$§".contains(c));
    let identifier = matched((satisfy(starts_identifier), tail));
    (identifier, opt(token("("))).parse(input)
}

/// The one or two names of an accessor, and the bracket that closes `opening`.
fn accessor_arguments<'a>(opening: &'a str, input: &'a str) -> Parsed<'a, (&'a str, Option<&'a str>)> {
    let first = cut(context("a node or element name", circuit_name));
    let (rest, names) = separated_pair(first, opt(token(",")), opt(circuit_name)).parse(input)?;
    let (rest, ()) = closing(opening)(rest)?;
    Ok((rest, names))
}

/// A node or element name: in quotes, in PSpice's square brackets, or bare.
fn circuit_name<'a>(input: &'a str) -> Parsed<'a, &'a str> {
    let bare = |input: &'a str| match input.split_at(name_length(input)) {
        ("", _) => Err(Err::Error(SyntaxError::NoMatch)),
        (name, rest) => Ok((rest, name)),
    };
    alt((enclosed("\"", "\""), enclosed("[", "]"), bare)).parse(skip_spaces(input))
}
