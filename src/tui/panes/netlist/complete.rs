//! Completion of node, model, element and parameter names, and of dot commands.

use std::collections::BTreeMap;

use super::syntax::{self, TokenKind};
use crate::netlist::{Netlist, built_in_names};
use crate::tui::deck::IndexedText;

const MOST_CANDIDATES: usize = 200;

/// The candidates being cycled through.
pub struct NameCompletion {
    pub candidates: Vec<String>,
    pub current: usize,
}

/// The unfinished name at the end of `before`.
pub fn prefix(before: &str) -> &str {
    let name = before.rsplit(|c| syntax::is_separator(c) || "*/".contains(c)).next().unwrap_or_default();
    name.strip_prefix('+').unwrap_or(name)
}

/// The names that complete the text `before` the cursor. They come from the editor's text, which is current even when
/// it does not parse, and from the last netlist that loaded, which covers included files. Where the two differ in case,
/// the text's spelling is used.
pub fn candidates(before: &str, text: &IndexedText, netlist: Option<&Netlist>) -> Vec<String> {
    let prefix = prefix(before);
    // These cards name nodes and models, but never another element.
    let plain_card = before.trim_start().starts_with(|c: char| "rclvidqjmstx".contains(c.to_ascii_lowercase()));
    let is_name = move |token: &TokenKind| *token == TokenKind::Word || (*token == TokenKind::Element && !plain_card);
    let written = text.lines().enumerate().flat_map(move |(row, line)| {
        let names = syntax::tokens(line, row).into_iter().filter(move |(_, token)| is_name(token));
        names.map(move |(range, _)| &line[range])
    });
    let known = netlist.into_iter().flat_map(|netlist| {
        let models = netlist.models.iter().map(|model| model.name.as_str());
        models.chain(netlist.parameters.iter().map(|parameter| &*parameter.name)).chain(netlist.nodes.iter())
    });
    // A part's name stands after at least two nodes.
    let takes_part = before.trim_start().starts_with(|c: char| "dqx".contains(c.to_ascii_lowercase()));
    let parts = built_in_names().filter(|_| takes_part && prefix.len() > 1 && before.split_whitespace().count() > 3);
    let known = known.chain(parts.map(|name| -> &str { name }));
    let extends = |name: &&str| {
        name.len() > prefix.len() && name.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
    };
    let mut found = BTreeMap::new();
    for name in syntax::dot_commands().map(|name| -> &str { name }).chain(written).chain(known).filter(extends) {
        found.entry(name.to_lowercase()).or_insert(name);
        if found.len() == MOST_CANDIDATES {
            break;
        }
    }
    found.into_values().map(str::to_owned).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_come_from_cards_and_not_from_comments() {
        let text = IndexedText::new("outline\n* outside\nR1 Out outer 1k\nD1 out 0 dmod\n.print v(ou".to_owned());
        assert_eq!(candidates(text.line(4), &text, None), ["Out", "outer"]);
        assert_eq!(candidates("D2 out 0 d", &text, None), ["dmod"]);
        assert_eq!(candidates(".print i(d", &text, None), ["D1", "dmod"]);
        assert_eq!(candidates("Q1 c b e 2N39", &text, None), ["2n3904", "2n3906"]);
        assert_eq!(candidates(".no", &text, None), [".nodeset", ".noise"]);
    }
}
