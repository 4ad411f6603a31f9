//! One line of a script, with its continuation lines joined and its comments dropped.

use super::words::{first_word, split_redirection};
use crate::netlist::Span;

/// The commands whose arguments keep their letter case, since they hold text or a file's name.
const KEEP_CASE: [&str; 10] =
    ["echo", "setcs", "shell", "cd", "write", "wrdata", "plot", "asciiplot", "hardcopy", "gnuplot"];

#[derive(Clone, Debug, PartialEq)]
pub struct ScriptLine {
    /// In lower case, but for the arguments of the commands in [`KEEP_CASE`] and the file after a `>`.
    pub text: String,
    /// None for a line typed at the prompt.
    pub span: Option<Span>,
}

impl ScriptLine {
    pub fn new(written: &str, span: Option<Span>) -> Self {
        let mut joined = String::new();
        for line in written.lines().map(str::trim).filter(|line| !line.starts_with(['*', '#'])) {
            let line = if joined.is_empty() { line } else { line.strip_prefix('+').unwrap_or(line) };
            let line = before_comment(line).trim();
            joined.extend([line.strip_suffix("\\\\").or(line.strip_suffix(" \\")).unwrap_or(line), " "]);
        }
        let joined: String = joined.trim().chars().map(plain).collect();
        let command = first_word(&joined).0;
        let lowered = match command.to_lowercase() {
            word if KEEP_CASE.contains(&word.as_str()) => command.len(),
            word if super::commands::takes_redirection(&word) => split_redirection(&joined).0.len(),
            _ => joined.len(),
        };
        Self { text: joined[..lowered].to_lowercase() + &joined[lowered..], span }
    }

    pub fn command(&self) -> &str {
        first_word(&self.text).0
    }
}

/// The ASCII form of a word processor's quote, minus sign or space.
fn plain(c: char) -> char {
    match c {
        '−' => '-',
        '‘' | '’' => '\'',
        '“' | '”' => '"',
        _ if c.is_whitespace() => ' ',
        _ => c,
    }
}

/// Outside double quotes, a comment starts at `;`, at `//` after a blank, and at a `$` that stands alone.
fn before_comment(line: &str) -> &str {
    let mut is_quoted = false;
    for (at, c) in line.char_indices() {
        let after_blank = at == 0 || line[..at].ends_with(char::is_whitespace);
        let starts_comment = match c {
            ';' => true,
            '/' => after_blank && line[at..].starts_with("//"),
            '$' => after_blank && line[at + 1..].chars().next().is_none_or(char::is_whitespace),
            _ => false,
        };
        if starts_comment && !is_quoted {
            return &line[..at];
        }
        is_quoted ^= c == '"';
    }
    line
}
