//! Errors and warnings as text, with the line of the deck that they point at.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::printable;
use crate::netlist::{Diagnostic, SourceFiles};

/// The most bytes shown of a message or a hint.
const LONGEST_MESSAGE: usize = 2000;
/// The most bytes shown of the text that a diagnostic points at.
const LONGEST_MARK: usize = 80;
/// The most bytes shown of the line on either side of that text.
const LONGEST_CONTEXT: usize = 48;

/// The first line starts with `error` or `warning`. There is no final line end.
pub fn render_diagnostic(diagnostic: &Diagnostic, sources: Option<&SourceFiles>, colour: bool) -> String {
    let level = if diagnostic.is_error() { Level::ERROR } else { Level::WARNING };
    let mut group = Group::with_title(level.secondary_title(paragraph(&diagnostic.message)));
    let mut correction = None;
    if let Some((span, sources)) = diagnostic.span.zip(sources) {
        let location = sources.locate(span);
        let path = printable(&sources.path(span.file).to_string_lossy()).into_owned();
        let (line, mark) = excerpt(sources.text(span.file), span.start as usize..span.end as usize);
        let place = |column| format!("{path}:{}:{column}", location.line);
        // The renderer takes the column number from the excerpt, whose start may have been cut off. Its
        // `path:line:column` is replaced below with the true one.
        correction = Some((place(line[..mark.start].chars().count() + 1), place(location.column)));
        let snippet = Snippet::source(line).path(path).line_start(location.line);
        group = group.element(snippet.annotation(AnnotationKind::Primary.span(mark)));
    }
    if let Some(hint) = &diagnostic.hint {
        group = group.element(Level::HELP.with_name("hint").message(paragraph(hint)));
    }
    let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
    let text = renderer.term_width(4 * LONGEST_MARK).render(&[group]);
    correction.map(|(counted, real)| text.replacen(&counted, &real, 1)).unwrap_or(text)
}

fn paragraph(text: &str) -> String {
    head(text, LONGEST_MESSAGE).lines().map(printable).collect::<Vec<_>>().join("\n")
}

fn head(text: &str, bytes: usize) -> String {
    if text.len() <= bytes { text.into() } else { format!("{}...", &text[..text.floor_char_boundary(bytes)]) }
}

fn tail(text: &str, bytes: usize) -> String {
    match text.len().checked_sub(bytes + 1) {
        Some(cut) => format!("...{}", &text[text.ceil_char_boundary(cut + 1)..]),
        None => text.into(),
    }
}

/// The line on which the range starts, cut to a readable length, and the range's place in it.
fn excerpt(text: &str, range: Range<usize>) -> (String, Range<usize>) {
    let (before, rest) = text.split_at(text.floor_char_boundary(range.start));
    let before = before.rsplit('\n').next().unwrap_or_default();
    let rest = rest.split('\n').next().unwrap_or_default();
    let (marked, after) = rest.split_at(rest.ceil_char_boundary(range.len().min(rest.len())));
    let parts = [tail(before, LONGEST_CONTEXT), head(marked, LONGEST_MARK), head(after, LONGEST_CONTEXT)];
    let [before, marked, after] = parts.map(|part| printable(&part).into_owned());
    (format!("{before}{marked}{after}"), before.len()..before.len() + marked.len())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_huge_line_is_cut_around_the_mark() {
        let text = format!("title\n{}\x1bbad{}\nnext", "µ".repeat(5000), "x".repeat(5000));
        let (line, mark) = excerpt(&text, 10_006..10_010);
        assert_eq!(&line[mark], "?bad");
        assert!(line.starts_with("...µ") && line.ends_with("x...") && line.len() < 120, "{line}");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn any_range_gives_one_safe_line(text in "[a µ\n\t\x1b出]{0,200}", start in 0..500usize, end in 0..500usize) {
            let (line, mark) = excerpt(&text, start..end);
            prop_assert!(line.get(mark).is_some() && !line.contains(char::is_control));
        }
    }
}
