//! A forgiving tokeniser for syntax highlighting, and syntax hints for cards. It works on one line at a time, apart
//! from the real parser, because text that is being typed often does not parse.

use std::ops::Range;

use crate::device::DEVICES;
use crate::netlist::card_form;
use crate::tui::deck::IndexedText;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Title,
    Comment,
    Command,
    Element,
    Number,
    Expression,
    Word,
}

pub fn is_separator(c: char) -> bool {
    c.is_whitespace() || "(),={}';".contains(c)
}

/// A line's tokens, with their byte ranges.
pub fn tokens(line: &str, row: usize) -> Vec<(Range<usize>, TokenKind)> {
    if row == 0 {
        return vec![(0..line.len(), TokenKind::Title)];
    }
    let indent = line.len() - line.trim_start().len();
    let mut start = indent + usize::from(line[indent..].starts_with('+'));
    let mut found = Vec::new();
    while let Some(first) = line[start..].chars().next() {
        let rest = &line[start..];
        let closed_by = |close: char| rest[1..].find(close).map_or(rest.len(), |at| at + 2);
        let word = rest.find(is_separator).unwrap_or(rest.len());
        let (length, token) = match first {
            ';' => (rest.len(), TokenKind::Comment),
            '*' if start == indent => (rest.len(), TokenKind::Comment),
            '$' if word == 1 => (rest.len(), TokenKind::Comment),
            '{' => (closed_by('}'), TokenKind::Expression),
            '\'' => (closed_by('\''), TokenKind::Expression),
            _ if word == 0 => {
                start += first.len_utf8();
                continue;
            }
            '.' if start == indent => (word, TokenKind::Command),
            _ if start == indent => (word, TokenKind::Element),
            _ if rest.trim_start_matches(['+', '-', '.']).starts_with(|c: char| c.is_ascii_digit()) => {
                (word, TokenKind::Number)
            }
            _ => (word, TokenKind::Word),
        };
        found.push((start..start + length, token));
        start += length;
    }
    found
}

const ANALYSES: [&str; 9] = [".ac", ".dc", ".disto", ".noise", ".op", ".pz", ".sens", ".tf", ".tran"];

/// The syntax of the dot cards that [`card_form`] does not cover.
const FORMS: &[&str] = &[
    ".alter [title]",
    ".connect node node",
    ".data name target... value..., then .enddata",
    ".end",
    ".ends [name]",
    ".four frequency output...",
    ".func name(argument...) {expression}",
    ".global node...",
    ".ic v(node)=volts...",
    ".include file",
    ".lib file section",
    ".meas analysis name MAX|MIN|AVG|RMS|PP|FIND|WHEN|TRIG ...",
    ".model name D|NPN|PNP|NMOS|PMOS|VDMOS|NJF|PJF|SW|CSW(name=value...)",
    ".nodeset v(node)=volts...",
    ".options name[=value]...",
    ".param name=value...",
    ".plot analysis output...",
    ".print analysis output...",
    ".probe output...",
    ".save output...",
    ".step param name start stop step, or .step param name list value...",
    ".subckt name node... [name=default...]",
    ".temp celsius...",
];

const SUBCIRCUIT_CALL_FORM: &str = "Xname node... subcircuit [name=value...]";

const WAVEFORM_FORMS: &[&str] = &[
    "PULSE(initial pulsed delay rise fall width period)",
    "SIN(offset amplitude frequency delay damping degrees)",
    "EXP(initial pulsed rise-delay rise-tau fall-delay fall-tau)",
    "PWL(time value time value...)",
    "SFFM(offset amplitude carrier index signal)",
];

fn first_word(text: &str) -> &str {
    text.trim_start().split(is_separator).next().unwrap_or_default()
}

fn dot_forms() -> impl DoubleEndedIterator<Item = &'static str> {
    ANALYSES.into_iter().filter_map(|word| card_form(word, DEVICES)).chain(FORMS.iter().copied())
}

pub fn dot_commands() -> impl Iterator<Item = &'static str> {
    dot_forms().map(first_word)
}

/// The syntax of the card at a byte of a row or, inside the brackets of a source waveform, of that waveform.
pub fn hint(text: &IndexedText, row: usize, byte: usize) -> Option<&'static str> {
    if row == 0 {
        return Some("The first line is the title, whatever it holds");
    }
    let head = (1..=row).rev().map(|row| text.line(row)).find(|line| !line.trim_start().starts_with('+'))?;
    let word = first_word(head).to_lowercase();
    if word.starts_with('.') {
        let abbreviates = |form: &&str| first_word(form).starts_with(&word) && word.len() > 1;
        let extends = |form: &&str| word.starts_with(first_word(form));
        return dot_forms().find(abbreviates).or_else(|| dot_forms().rfind(extends));
    }
    let open = text.line(row)[..byte].rsplit_once('(').filter(|(_, inside)| !inside.contains(')'));
    let function = open.and_then(|(before, _)| before.trim_end().rsplit(is_separator).next());
    let shape =
        function.and_then(|name| WAVEFORM_FORMS.iter().find(|shape| first_word(shape).eq_ignore_ascii_case(name)));
    match word.chars().next()? {
        'v' | 'i' if shape.is_some() => shape.copied(),
        'x' => Some(SUBCIRCUIT_CALL_FORM),
        _ => card_form(&word, DEVICES),
    }
}

#[cfg(test)]
mod tests {
    use super::TokenKind::*;
    use super::*;

    #[test]
    fn a_line_is_split_into_tokens() {
        let read =
            |line: &'static str| tokens(line, 1).into_iter().map(|(at, token)| (&line[at], token)).collect::<Vec<_>>();
        let card =
            [("R1", Element), ("µ", Word), ("-1k", Number), ("m", Word), ("{2 * n}", Expression), ("; x", Comment)];
        assert_eq!(read(" R1 µ -1k m={2 * n} ; x"), card);
        assert_eq!(read("+is='1"), [("is", Word), ("'1", Expression)]);
        assert_eq!(read("* .op"), [("* .op", Comment)]);
    }

    #[test]
    fn the_hint_follows_continuations_and_source_functions() {
        let text = IndexedText::new("title\nV1 a 0\n+ sin (0 1) ac 1\n.tr\n.measure\n* comment".to_owned());
        let start = |row, byte| hint(&text, row, byte).map(first_word);
        let found = [start(2, 8), start(2, 12), start(3, 0), start(4, 0), start(5, 0)];
        assert_eq!(found, [Some("SIN"), Some("Vname"), Some(".tran"), Some(".meas"), None]);
    }
}
