//! Replaces the variables in a line with their text, before the line is parsed.
//!
//! | Form | Gives |
//! |---|---|
//! | `$name`, `${name}`, `{$name}` | The variable's words |
//! | `$name[2]`, `$name[2-4]` | Some of them, counted from 1 |
//! | `$#name`, `$?name` | How many there are; whether it is set |
//! | `$&vector` | A vector's values, to six digits |

use nom::bytes::complete::take_till;
use nom::character::complete::char;
use nom::sequence::delimited;
use nom::{IResult, Parser};

use super::expression::Expression;
use super::interpreter::Interpreter;
use super::words::general;
use super::{Result, fail};
use crate::netlist::{Diagnostic, parse_number};

/// The longest that substitution may make a line.
const MOST_LINE_BYTES: usize = 4 << 20;
/// How deeply substitutions may lie within one another's brackets.
const MOST_DEPTH: usize = 16;

fn is_variable_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn split_name(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c| !is_variable_character(c)).unwrap_or(text.len()))
}

/// The text between two marks, if the input starts with the first, and the rest.
fn enclosed(input: &str, open: char, close: char) -> Option<(&str, &str)> {
    let parsed: IResult<_, _> = delimited(char(open), take_till(|c| c == close), char(close)).parse(input);
    parsed.ok().map(|(rest, inside)| (inside, rest))
}

/// The length of the reference to a vector that starts the text: a name, and the brackets that follow it.
fn reference_length(text: &str) -> usize {
    let mut depth = 0usize;
    let ends = |(at, c): &(usize, char)| match c {
        '(' | '[' => (depth += 1, false).1,
        ')' | ']' if depth > 0 => (depth -= 1, false).1,
        '.' if depth == 0 => !text[at + 1..].starts_with(|next| is_variable_character(next) || next == '@'),
        _ => depth == 0 && !is_variable_character(*c) && !matches!(c, '#' | '@' | '$'),
    };
    text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)
}

impl Interpreter<'_, '_> {
    /// A variable's words. Some variables describe the plots, and are computed.
    pub fn variable(&self, name: &str) -> Option<Vec<String>> {
        let (plots, name) = (&self.session.plots, name.to_lowercase());
        let title = || self.session.circuit.netlist().title.clone();
        Some(match name.as_str() {
            "curplot" => vec![plots.current().name.clone()],
            "curplotname" => vec![plots.current().description.clone()],
            "curplottitle" => vec![plots.current().title.clone().unwrap_or_else(title)],
            "plots" => plots.iter().map(|plot| plot.name.clone()).collect(),
            _ => self.session.variables.get(&name)?.clone(),
        })
    }

    pub fn is_set(&self, name: &str) -> bool {
        self.session.variables.contains_key(name)
    }

    /// The first word of a variable that adjusts a command.
    pub fn setting(&self, name: &str) -> Option<&str> {
        self.session.variables.get(name)?.first().map(String::as_str)
    }

    pub fn numeric_setting(&self, name: &str) -> Option<f64> {
        self.setting(name).and_then(parse_number)
    }

    pub fn substitute(&mut self, text: &str) -> Result<String> {
        self.substitute_within(text, 0, false)
    }

    /// For `echo`: what has no value gets a warning, and leaves a gap.
    pub fn substitute_leniently(&mut self, text: &str) -> Result<String> {
        self.substitute_within(text, 0, true)
    }

    fn substitute_within(&mut self, text: &str, depth: usize, is_lenient: bool) -> Result<String> {
        if depth > MOST_DEPTH {
            return fail(format!("variables are nested more than {MOST_DEPTH} deep"));
        }
        let (mut line, mut rest) = (String::new(), text);
        while let Some((before, after)) = rest.split_once('$') {
            line.push_str(before);
            if before.ends_with('\\') {
                line.pop();
                line.push('$');
                rest = after;
                continue;
            }
            let (value, after) = self.reference(after, depth);
            rest = after;
            if let (true, Some(after)) = (before.ends_with('{'), rest.strip_prefix('}')) {
                line.pop();
                rest = after;
            }
            match value {
                Ok(value) => line.push_str(&value),
                Err(fault) if is_lenient => self.report_skipped(super::commands::as_warning(fault), "it"),
                Err(fault) => return Err(fault),
            }
            if line.len() > MOST_LINE_BYTES {
                return fail(format!("its variables make the line longer than {} MiB", MOST_LINE_BYTES >> 20));
            }
        }
        Ok(line + rest)
    }

    /// The value of the reference that follows a `$`, and the text after it.
    fn reference<'t>(&mut self, text: &'t str, depth: usize) -> (Result<String>, &'t str) {
        if let Some(text) = text.strip_prefix('&') {
            let (reference, rest) = enclosed(text, '{', '}').unwrap_or_else(|| text.split_at(reference_length(text)));
            return match self.vector_words(reference, depth) {
                // In `$&n.txt` the ending is not part of the name.
                Err(fault) => {
                    match reference.rsplit_once('.').map(|(stem, _)| (stem, self.vector_words(stem, depth))) {
                        Some((stem, Ok(words))) if text.starts_with(stem) => (Ok(words), &text[stem.len()..]),
                        _ => (Err(fault), rest),
                    }
                }
                words => (words, rest),
            };
        }
        let (mark, text) = text.split_at(usize::from(text.starts_with(['?', '#'])));
        let (name, rest) = enclosed(text, '{', '}').unwrap_or_else(|| split_name(text));
        if name.is_empty() {
            return (Ok(format!("${mark}")), text);
        }
        match (mark, self.variable(name)) {
            ("?", words) => (Ok(u8::from(words.is_some()).to_string()), rest),
            (_, None) => (Err(self.no_variable(name)), rest),
            ("#", Some(words)) => (Ok(words.len().max(1).to_string()), rest),
            (_, Some(words)) if words.is_empty() => (Ok("TRUE".to_owned()), rest),
            (_, Some(words)) => match enclosed(rest, '[', ']') {
                // Other brackets belong to what the variable names, as in `@$device[gm]`.
                Some((range, rest)) if range.starts_with(|c: char| c.is_ascii_digit() || c == '$') => {
                    (self.some_words(name, &words, range, depth), rest)
                }
                _ => (Ok(words.join(" ")), rest),
            },
        }
    }

    fn no_variable(&self, name: &str) -> Diagnostic {
        let error = Diagnostic::error(format!("there is no variable `{name}`"));
        match self.session.plots.current().get(name).or(self.session.plots[0].get(name)) {
            Some(_) => error.hint(format!("for the vector of that name, write `$&{name}`")),
            None => error.suggest(name, self.session.variables.keys().map(String::as_str)),
        }
    }

    fn some_words(&mut self, name: &str, words: &[String], range: &str, depth: usize) -> Result<String> {
        let range = self.substitute_within(range, depth + 1, false)?;
        let (first, last) = range.split_once('-').unwrap_or((&range, &range));
        let last = if last.is_empty() { Ok(words.len()) } else { last.trim().parse() };
        let chosen = first.trim().parse::<usize>().ok().zip(last.ok());
        match chosen.and_then(|(first, last)| words.get(first.checked_sub(1)?..last)) {
            Some(chosen) => Ok(chosen.join(" ")),
            None => fail(format!("`{name}` has the words 1 to {}, and no `[{range}]`", words.len())),
        }
    }

    fn vector_words(&mut self, reference: &str, depth: usize) -> Result<String> {
        let reference = self.substitute_within(reference, depth + 1, false)?.to_lowercase();
        let (expression, "") = Expression::parse_operand(&reference)? else {
            return fail(format!("`{reference}` is not the name of a vector"));
        };
        let vector = self.evaluate(&expression)?;
        if vector.len() > MOST_LINE_BYTES / 2 {
            return fail(format!("`{reference}` has too many values to fit in a line"));
        }
        let word = |index| match vector.at(index) {
            value if value.im == 0.0 => general(value.re),
            value => format!("{},{}", general(value.re), general(value.im)),
        };
        Ok((0..vector.len()).map(word).collect::<Vec<_>>().join(" "))
    }
}
