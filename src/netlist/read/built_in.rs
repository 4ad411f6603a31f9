//! Generic stand-ins for well-known parts, which decks use without defining because their simulator ships them.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::{ModelCard, NoFiles, OutlineItem, OutlineReader, Subcircuit};
use crate::netlist::FileId;

/// What starts the names that only the built-in parts themselves use.
const PRIVATE: &str = "generic_";

/// Other names of the parts, besides those that [`BuiltInParts::find`] derives.
const ALIASES: [(&str, &str); 16] = [
    ("1n914", "1n4148"),
    ("2n2222a", "2n2222"),
    ("pn2222", "2n2222"),
    ("2n2907a", "2n2907"),
    ("bc547b", "bc547"),
    ("bc557b", "bc557"),
    ("lm741", "ua741"),
    ("tl071", "tl082"),
    ("tl072", "tl082"),
    ("tl081", "tl082"),
    ("tl084", "tl082"),
    ("lf356", "lf156"),
    ("lm358", "lm324"),
    ("555d", "ne555"),
    ("level.2", "level2"),
    ("universalopamp2", "level2"),
];

/// The models and subcircuits of `built_in.lib`, by name.
pub struct BuiltInParts(FxHashMap<String, OutlineItem>);

impl BuiltInParts {
    pub fn get() -> &'static Self {
        static PARTS: LazyLock<BuiltInParts> = LazyLock::new(|| {
            let mut reader = OutlineReader::new(&NoFiles, &[]);
            reader.read_span(reader.sources.extent(FileId::BUILT_IN));
            let named = reader.outline.items.into_iter().filter_map(|item| match &item {
                OutlineItem::Model(card) => Some((card.name.clone(), item)),
                OutlineItem::Subcircuit(subcircuit) => Some((subcircuit.name.clone(), item)),
                _ => None,
            });
            BuiltInParts(named.collect())
        });
        &PARTS
    }

    /// PSpice puts the element's letter before a part's number, and may put its maker after it: `q2n2222`, `lf156/lt`.
    fn find(&self, name: &str) -> Option<&OutlineItem> {
        let known = |name: &str| self.0.get(ALIASES.iter().find(|(alias, _)| *alias == name).map_or(name, |it| it.1));
        let name = name.split('/').next()?;
        known(name).or_else(|| known(name.strip_prefix(['d', 'q'])?))
    }

    pub fn model(&self, name: &str) -> Option<&ModelCard> {
        if let OutlineItem::Model(card) = self.find(name)? { Some(card) } else { None }
    }

    pub fn subcircuit(&self, name: &str) -> Option<&Subcircuit> {
        if let OutlineItem::Subcircuit(subcircuit) = self.find(name)? { Some(subcircuit) } else { None }
    }
}

/// The names of the built-in parts, in no particular order.
pub fn built_in_names() -> impl Iterator<Item = &'static str> {
    let own = BuiltInParts::get().0.keys().map(String::as_str).filter(|name| !name.starts_with(PRIVATE));
    own.chain(ALIASES.map(|(alias, _)| alias))
}
