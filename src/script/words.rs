//! Splits the arguments of a command into words, and formats numbers as words.

use nom::branch::alt;
use nom::bytes::complete::{is_not, take_till};
use nom::character::complete::{anychar, char};
use nom::combinator::opt;
use nom::multi::fold_many1;
use nom::sequence::delimited;
use nom::{IResult, Parser};

use crate::output::Scientific;

/// The first word, and the rest without its leading blanks.
pub fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    let (word, rest) = text.split_at(text.find([' ', '(', '=', '>', '"']).unwrap_or(text.len()));
    (word, rest.trim_start())
}

/// Reads up to a blank that is outside quotes, and removes the quotes. An apostrophe inside a word is a letter.
fn quoted_word(input: &str) -> IResult<&str, String> {
    let single: IResult<_, _> = delimited(char('\''), take_till(|c| c == '\''), char('\'')).parse(input);
    if let Ok((rest, inside)) = single {
        return Ok((rest, inside.to_owned()));
    }
    let double = delimited(char('"'), take_till(|c| c == '"'), opt(char('"'))).map(str::to_owned);
    let escaped = (char('\\'), opt(anychar)).map(|(_, c)| match c {
        Some(c @ ('"' | '\'' | '>' | '<' | ' ' | '\\')) => c.to_string(),
        other => ['\\'].into_iter().chain(other).collect(),
    });
    let piece = alt((double, escaped, is_not(" \"\\").map(str::to_owned)));
    fold_many1(piece, String::new, |word, piece| word + &piece).parse(input)
}

/// The next word without its quotes, and the rest.
pub fn next_word(text: &str) -> Option<(String, &str)> {
    quoted_word(text.trim_start()).ok().map(|(rest, word)| (word, rest.trim_start()))
}

pub fn words(mut text: &str) -> Vec<String> {
    std::iter::from_fn(|| next_word(text).map(|(word, rest)| (word, text = rest).0)).collect()
}

/// `> file` or `>> file`.
#[derive(Debug, PartialEq)]
pub struct Redirection<'a> {
    /// The text after the mark. Its first word is the file's name, and any others still belong to the command.
    pub target: &'a str,
    pub appends: bool,
}

/// Splits a line at its first `>` outside quotes and brackets.
pub fn split_redirection(text: &str) -> (&str, Option<Redirection<'_>>) {
    let (mut quote, mut depth, mut previous) = (None, 0usize, ' ');
    for (at, c) in text.char_indices() {
        match (c, quote) {
            _ if previous == '\\' => {}
            (_, Some(open)) => quote = quote.filter(|_| c != open),
            ('"', _) => quote = Some(c),
            ('\'', _) if previous == ' ' && text[at + 1..].contains(c) => quote = Some(c),
            ('(' | '[', _) => depth += 1,
            (')' | ']', _) => depth = depth.saturating_sub(1),
            ('>', _) if depth == 0 && !text[at + 1..].starts_with('=') && !matches!(previous, '<' | '-' | '=') => {
                let after = &text[at + 1..];
                let target = after.trim_start_matches(['>', '&']).trim_start();
                return (&text[..at], Some(Redirection { target, appends: after.starts_with('>') }));
            }
            _ => {}
        }
        previous = c;
    }
    (text, None)
}

/// A number as C's `%G` gives it: six significant digits, without trailing zeros.
pub fn general(value: f64) -> String {
    let scientific = Scientific(value, 5).to_string();
    let Some((mantissa, exponent)) = scientific.split_once('e') else { return scientific };
    let trimmed = |digits: &str| match digits.contains('.') {
        true => digits.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => digits.to_owned(),
    };
    match exponent.parse::<i32>() {
        Ok(power @ -4..6) => trimmed(&format!("{:.*}", (5 - power) as usize, value + 0.0)),
        _ => format!("{}E{exponent}", trimmed(mantissa)),
    }
}
