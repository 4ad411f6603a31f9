//! The grammar of expressions on vectors.
//!
//! From the loosest to the tightest: `?:`, `or`, `and`, comparisons, `+ -`, `* / %`, signs and `not`, `^`, indexing.
//! Blanks do not end an expression, so the list `a -b` is one difference, as in ngspice.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_while, take_while1};
use nom::character::complete::{char, one_of, space0};
use nom::combinator::opt;
use nom::error::{Error, ErrorKind};
use nom::multi::separated_list0;
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

use super::{Result, fail};
use crate::netlist::{Diagnostic, leading_number};

/// The deepest nesting of brackets, signs and indices. It bounds the recursion of the parser and of the evaluator.
const MOST_DEPTH: usize = 40;

/// The functions whose arguments are names of nodes or elements, not expressions.
const ACCESSORS: [&str; 12] = ["v", "vm", "vp", "vr", "vi", "vdb", "vg", "i", "ip", "ir", "ii", "idb"];

#[derive(Clone, Debug, PartialEq)]
pub enum Expression {
    Number(f64),
    /// `out`, `tran1.out`, `v1#branch`, `@m1[gm]`
    Name(String),
    /// `v(a,b)`, `tran1.vdb(out)`, `i(v1)`. The `plot` is empty or ends in its dot.
    Access {
        plot: String,
        function: String,
        names: Vec<String>,
    },
    /// `text` is the whole call as written, since it may be a vector's name instead, such as `pole(1)`.
    Call {
        function: String,
        arguments: Vec<Expression>,
        text: String,
    },
    Negate(Box<Expression>),
    Not(Box<Expression>),
    /// Operations applied from left to right. As a list, a long sum does not make a deep tree.
    Chain(Box<Expression>, Vec<(Operator, Expression)>),
    /// `condition ? then : otherwise`
    Conditional(Box<[Expression; 3]>),
    Index(Box<Expression>, Box<Subscript>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Subscript {
    /// `[n]`
    One(Expression),
    /// `[first,last]` or `[first:last]`
    Range(Expression, Expression),
    /// `[[low,high]]`: the points at which the scale lies between two values.
    ScaleRange(Expression, Expression),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// `(a,b)` is `a + j b`.
    Complex,
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

const POWER_LEVEL: u8 = 6;

/// Each spelling with its operator and level of precedence. A longer spelling comes before one that it starts with.
const OPERATORS: [(&str, Operator, u8); 27] = [
    ("||", Operator::Or, 1),
    ("|", Operator::Or, 1),
    ("or", Operator::Or, 1),
    ("&&", Operator::And, 2),
    ("&", Operator::And, 2),
    ("and", Operator::And, 2),
    ("==", Operator::Equal, 3),
    ("=", Operator::Equal, 3),
    ("eq", Operator::Equal, 3),
    ("<>", Operator::NotEqual, 3),
    ("!=", Operator::NotEqual, 3),
    ("ne", Operator::NotEqual, 3),
    ("<=", Operator::LessOrEqual, 3),
    ("le", Operator::LessOrEqual, 3),
    ("<", Operator::Less, 3),
    ("lt", Operator::Less, 3),
    (">=", Operator::GreaterOrEqual, 3),
    ("ge", Operator::GreaterOrEqual, 3),
    (">", Operator::Greater, 3),
    ("gt", Operator::Greater, 3),
    ("+", Operator::Add, 4),
    ("-", Operator::Subtract, 4),
    ("**", Operator::Power, POWER_LEVEL),
    ("^", Operator::Power, POWER_LEVEL),
    ("*", Operator::Multiply, 5),
    ("/", Operator::Divide, 5),
    ("%", Operator::Remainder, 5),
];

type Parsed<'a, T = Expression> = IResult<&'a str, T>;

fn is_name_character(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '.' | '#') || !c.is_ascii()
}

fn symbol<'a>(c: char) -> impl Parser<&'a str, Output = char, Error = Error<&'a str>> {
    preceded(space0, char(c))
}

/// The text after `spelling`, if the input starts with it, and a spelling in letters is a whole word.
fn after_token<'a>(input: &'a str, spelling: &str) -> Option<&'a str> {
    let is_word = spelling.starts_with(char::is_alphabetic);
    input.strip_prefix(spelling).filter(|rest| !is_word || !rest.starts_with(is_name_character))
}

/// The names in the brackets of an accessor. They may hold brackets of their own, as KiCad's `net-(r1-pad1)` does.
fn accessed_names(input: &str) -> Parsed<'_, Vec<String>> {
    let mut depth = 0usize;
    let closes = |c| {
        depth = if c == '(' { depth + 1 } else { depth - usize::from(c == ')') };
        depth == 0
    };
    let end = input.find(closes).ok_or(nom::Err::Failure(Error::new("", ErrorKind::Char)))?;
    let names = input[1..end].split(',').map(|name| name.trim().trim_matches('"').to_owned());
    Ok((&input[end + 1..], names.collect()))
}

/// Where in an expression the parser is.
#[derive(Clone, Copy)]
struct Grammar {
    depth: usize,
    /// Whether a colon is part of a name, as in `q1:bf`. It is not in a subscript or after a `?`.
    names_have_colons: bool,
    /// Whether a single `=` compares. Where it does not, it ends the expression.
    equals_compares: bool,
}

impl Grammar {
    const TOP: Self = Self { depth: 0, names_have_colons: true, equals_compares: true };

    fn deeper(self, input: &str) -> std::result::Result<Self, nom::Err<Error<&str>>> {
        match self.depth {
            MOST_DEPTH => Err(nom::Err::Failure(Error::new(input, ErrorKind::TooLarge))),
            depth => Ok(Self { depth: depth + 1, ..self }),
        }
    }

    /// An expression, or two with a comma between them, which make a complex number.
    fn complex(self, input: &str) -> Parsed<'_> {
        let (rest, real) = self.conditional(input)?;
        let Ok((rest, _)) = symbol(',').parse(rest) else { return Ok((rest, real)) };
        let (rest, imaginary) = self.conditional(rest)?;
        Ok((rest, Expression::Chain(Box::new(real), vec![(Operator::Complex, imaginary)])))
    }

    fn conditional(self, input: &str) -> Parsed<'_> {
        let (rest, condition) = self.operations(input, 0)?;
        let Ok((rest, _)) = symbol('?').parse(rest) else { return Ok((rest, condition)) };
        let inner = self.deeper(rest)?;
        let (rest, then) = Self { names_have_colons: false, ..inner }.conditional(rest)?;
        let (rest, otherwise) = preceded(symbol(':'), |input| inner.conditional(input)).parse(rest)?;
        Ok((rest, Expression::Conditional(Box::new([condition, then, otherwise]))))
    }

    /// Precedence climbing over the operators of level `lowest` and above.
    fn operations(self, input: &str, lowest: u8) -> Parsed<'_> {
        let (mut rest, first) = self.signed(input)?;
        let mut chain = Vec::new();
        loop {
            let ahead = rest.trim_start();
            let found = OPERATORS.iter().find_map(|entry| Some((after_token(ahead, entry.0)?, entry)));
            let applies = |spelling, level| level >= lowest && (self.equals_compares || spelling != "=");
            let Some((after, &(_, operator, level))) = found.filter(|(_, entry)| applies(entry.0, entry.2)) else {
                return Ok((rest, if chain.is_empty() { first } else { Expression::Chain(Box::new(first), chain) }));
            };
            // Only a power groups from the right.
            let (after, operand) = match operator {
                Operator::Power => self.deeper(after)?.operations(after, level)?,
                _ => self.operations(after, level + 1)?,
            };
            chain.push((operator, operand));
            rest = after;
        }
    }

    fn signed(self, input: &str) -> Parsed<'_> {
        let input = input.trim_start();
        let found = ["-", "+", "~", "!", "not"].into_iter().find_map(|sign| Some((sign, after_token(input, sign)?)));
        let Some((sign, rest)) = found else { return self.indexed(input) };
        let (rest, operand) = self.deeper(rest)?.operations(rest, POWER_LEVEL)?;
        let signed = match sign {
            "+" => operand,
            "-" => Expression::Negate(Box::new(operand)),
            _ => Expression::Not(Box::new(operand)),
        };
        Ok((rest, signed))
    }

    fn indexed(mut self, input: &str) -> Parsed<'_> {
        let (mut rest, mut expression) = self.operand(input)?;
        while rest.starts_with('[') {
            self = self.deeper(rest)?;
            let (after, subscript) = Self { names_have_colons: false, ..self }.subscript(rest)?;
            (rest, expression) = (after, Expression::Index(Box::new(expression), Box::new(subscript)));
        }
        Ok((rest, expression))
    }

    fn subscript(self, input: &str) -> Parsed<'_, Subscript> {
        let bound = |input| self.conditional(input);
        let second = || preceded((space0, one_of(",:")), bound);
        if input.starts_with("[[") {
            let range = delimited(tag("[["), (bound, second()), (symbol(']'), symbol(']')));
            return range.map(|(low, high)| Subscript::ScaleRange(low, high)).parse(input);
        }
        let (rest, (first, last)) = delimited(char('['), (bound, opt(second())), symbol(']')).parse(input)?;
        Ok((rest, if let Some(last) = last { Subscript::Range(first, last) } else { Subscript::One(first) }))
    }

    fn operand(self, input: &str) -> Parsed<'_> {
        // Quotes and braces group, as they do on a card.
        if let Some(&(_, closing)) =
            [('(', ')'), ('{', '}'), ('\'', '\'')].iter().find(|pair| input.starts_with(pair.0))
        {
            let inner = Self { depth: self.deeper(input)?.depth, ..Self::TOP };
            let (rest, expression) = inner.complex(&input[1..])?;
            return Ok((symbol(closing).parse(rest)?.0, expression));
        }
        if input.starts_with('"') {
            let quoted = delimited(char('"'), take_till(|c| c == '"'), char('"'));
            return quoted.map(|name: &str| Expression::Name(name.to_owned())).parse(input);
        }
        match leading_number(input) {
            // `3v3` and `1#branch` are names.
            Ok((rest, value)) if !rest.starts_with(is_name_character) => Ok((rest, Expression::Number(value))),
            _ => self.named(input),
        }
    }

    fn name(self, input: &str) -> Parsed<'_, &str> {
        let plain = |c| is_name_character(c) || c == ':' && self.names_have_colons;
        let (rest, _) = (opt(char('/')), take_while(plain)).parse(input)?;
        let stem = &input[..input.len() - rest.len()];
        let is_sweep = matches!(stem.rsplit('.').next(), Some("v" | "i" | "res" | "temp"));
        let rest = match after_token(rest, "-sweep").filter(|_| is_sweep) {
            Some(rest) => rest,
            None if rest.starts_with('@') && (stem.is_empty() || stem.ends_with('.')) => {
                (take_till(|c| c == '[' || c == ' '), char('['), take_till(|c| c == ']'), char(']')).parse(rest)?.0
            }
            // KiCad's nets are paths: `/amp/out`.
            None if input.starts_with('/') => alt((take_while1(|c| plain(c) || c == '/'), tag(""))).parse(rest)?.0,
            None => rest,
        };
        match &input[..input.len() - rest.len()] {
            "" | "/" => Err(nom::Err::Error(Error::new(input, ErrorKind::Alpha))),
            name => Ok((rest, name)),
        }
    }

    /// A name, an accessor or a call.
    fn named(self, input: &str) -> Parsed<'_> {
        let (rest, name) = self.name(input)?;
        let (plot, function) = name.split_at(name.rfind('.').map_or(0, |dot| dot + 1));
        let is_accessor = ACCESSORS.contains(&function);
        // After a blank, a bracket may start the next expression of a list.
        let brackets = if is_accessor || super::functions::is_function(name) { rest.trim_start() } else { rest };
        if !brackets.starts_with('(') {
            return Ok((rest, Expression::Name(name.to_owned())));
        }
        if is_accessor {
            let (rest, names) = accessed_names(brackets)?;
            return Ok((rest, Expression::Access { plot: plot.to_owned(), function: function.to_owned(), names }));
        }
        let inner = Self { depth: self.deeper(input)?.depth, ..Self::TOP };
        let argument = |input| inner.conditional(input);
        let (rest, arguments) =
            delimited(char('('), separated_list0(symbol(','), argument), symbol(')')).parse(brackets)?;
        let text = input[..input.len() - rest.len()].to_owned();
        Ok((rest, Expression::Call { function: name.to_owned(), arguments, text }))
    }
}

fn unreadable(rest: &str) -> Diagnostic {
    Diagnostic::error(match rest.trim() {
        "" => "the expression is incomplete".to_owned(),
        rest => format!("cannot read the expression at `{}`", &rest[..rest.floor_char_boundary(40)]),
    })
}

fn outcome(parsed: Parsed<'_>) -> Result<(Expression, &str)> {
    match parsed {
        Ok((rest, expression)) => Ok((expression, rest)),
        Err(nom::Err::Error(error) | nom::Err::Failure(error)) if error.code != ErrorKind::TooLarge => {
            Err(unreadable(error.input))
        }
        Err(_) => fail(format!("the expression is nested more than {MOST_DEPTH} deep")),
    }
}

impl Expression {
    /// Parses all of a lower-case text.
    pub fn parse(text: &str) -> Result<Self> {
        match outcome(Grammar::TOP.complex(text))? {
            (expression, rest) if rest.trim().is_empty() => Ok(expression),
            (_, rest) => Err(unreadable(rest)),
        }
    }

    /// Parses as much as makes one expression, stopping at a comma or a single `=`. Also gives the rest.
    pub fn parse_first(text: &str) -> Result<(Self, &str)> {
        outcome(Grammar { equals_compares: false, ..Grammar::TOP }.conditional(text))
    }

    /// Parses one operand with its subscripts, such as `v(out)[3]`. Also gives the rest.
    pub fn parse_operand(text: &str) -> Result<(Self, &str)> {
        outcome(Grammar { names_have_colons: false, ..Grammar::TOP }.indexed(text))
    }
}
