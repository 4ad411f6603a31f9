//! The one table of actions, with the keys that they have after the configuration is applied.

use std::collections::HashMap;

use super::action::Action;
use super::commands::{Command, shell_actions};
use super::config::KeyChanges;
use super::key::Key;
use super::view::AnyView;

/// Where an action's keys apply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Global,
    Panes,
    Netlist,
    Editor,
    Elements,
    Log,
    View(usize),
}

pub struct Binding {
    pub action: Action<Command>,
    pub scope: Scope,
    /// Its scope's name: `Elements`. In lower case, its table in the configuration file.
    pub section: &'static str,
    pub keys: Vec<Key>,
    configured: bool,
}

impl Binding {
    fn new(action: Action<Command>, views: &[Box<dyn AnyView>]) -> Self {
        let (scope, section) = match action.command {
            Command::Global(_) => (Scope::Global, "Global"),
            Command::Move(_) => (Scope::Panes, "Panes"),
            Command::Netlist(_) => (Scope::Netlist, "Netlist"),
            Command::Editor(_) => (Scope::Editor, "Editor"),
            Command::Elements(_) => (Scope::Elements, "Elements"),
            Command::FollowLog => (Scope::Log, "Log"),
            Command::View(view, _) => (Scope::View(view), views[view].name()),
        };
        let keys = action.keys.split_whitespace().map(|key| key.parse().expect("a default key has a valid name"));
        Self { action, scope, section, keys: keys.collect(), configured: false }
    }

    /// `newton.step`
    pub fn name(&self) -> String {
        format!("{}.{}", self.section.to_lowercase(), self.action.id)
    }

    pub fn key_list(&self) -> String {
        self.keys.iter().map(Key::to_string).collect::<Vec<_>>().join(" ")
    }
}

pub struct Keymap {
    pub bindings: Vec<Binding>,
}

impl Keymap {
    pub fn new(views: &[Box<dyn AnyView>], changes: &KeyChanges) -> Result<Self, String> {
        let mut actions = shell_actions();
        for (index, view) in views.iter().enumerate() {
            actions.extend(view.actions().into_iter().map(|action| action.map(|own| Command::View(index, own))));
        }
        let mut keymap = Self { bindings: actions.into_iter().map(|action| Binding::new(action, views)).collect() };
        for (section, actions) in changes {
            for (id, keys) in actions {
                let name = format!("{section}.{id}");
                keymap.rebind(&name, keys).map_err(|error| format!("keys.{name}: {error}"))?;
            }
        }
        Ok(keymap)
    }

    /// A configured key is taken from any default that would hide it.
    fn rebind(&mut self, name: &str, keys: &str) -> Result<(), String> {
        let keys = keys.split_whitespace().map(str::parse).collect::<Result<Vec<Key>, _>>()?;
        let Some(index) = self.bindings.iter().position(|binding| binding.name() == name) else {
            let names = self.bindings.iter().map(Binding::name);
            let nearest = names.min_by_key(|other| strsim::damerau_levenshtein(name, other)).unwrap_or_default();
            return Err(format!("there is no such action; the nearest is keys.{nearest}"));
        };
        let scope = self.bindings[index].scope;
        let rivals = |other: Scope| other == scope || (scope == Scope::Global && other != Scope::Editor);
        for other in self.bindings.iter_mut().filter(|other| rivals(other.scope)) {
            if !other.configured {
                other.keys.retain(|key| !keys.contains(key));
            } else if let Some(key) = keys.iter().find(|key| other.scope == scope && other.keys.contains(key)) {
                return Err(format!("'{key}' is also given to keys.{}", other.name()));
            }
        }
        self.bindings[index].keys = keys;
        self.bindings[index].configured = true;
        Ok(())
    }

    /// The bindings of these scopes, scope by scope.
    pub fn within(&self, scopes: Vec<Scope>) -> impl Iterator<Item = &Binding> {
        scopes.into_iter().flat_map(|scope| self.bindings.iter().filter(move |binding| binding.scope == scope))
    }

    /// Each action's first key, by the action's name.
    pub fn key_names(&self) -> HashMap<String, String> {
        self.bindings.iter().filter_map(|binding| Some((binding.name(), binding.keys.first()?.to_string()))).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::tui::views;

    fn keymap(config: &str) -> Result<Keymap, String> {
        Keymap::new(&views::all(), &toml::from_str(config).unwrap())
    }

    #[test]
    fn names_are_unique_and_no_view_takes_a_global_key() {
        let bindings = keymap("").unwrap().bindings;
        for (index, a) in bindings.iter().enumerate() {
            for b in &bindings[index + 1..] {
                assert_ne!(a.name(), b.name());
                let hidden = a.scope == Scope::Global && b.scope != Scope::Editor;
                let shared = a.keys.iter().find(|key| b.keys.contains(key) && key.to_string() != "esc");
                assert!(!hidden || shared.is_none(), "{} takes the key of {}", b.name(), a.name());
            }
        }
    }

    #[test]
    fn a_configured_key_displaces_the_defaults() {
        let names = keymap("global.quit = 'W z'").unwrap().key_names();
        assert_eq!(names["global.quit"], "W");
        assert!(!names.contains_key("global.zoom") && !names.contains_key("elements.write_back"));
    }

    #[test]
    fn mistakes_are_named() {
        let error = |config| keymap(config).err().unwrap();
        assert!(error("global.qiut = 'x'").ends_with("the nearest is keys.global.quit"));
        assert!(error("global.quit = 'control-x'").starts_with("keys.global.quit: 'control-x' is not a key"));
        assert!(error("global.quit = 'x'\nglobal.zoom = 'x'").ends_with("'x' is also given to keys.global.quit"));
    }

    /// A section's table is under the heading that names it. Waves and Bode share one, and add their own.
    #[test]
    fn the_manual_lists_every_action_and_no_other() {
        let mut listed = BTreeSet::new();
        for part in include_str!("../../docs/keys.md").split("\n#") {
            let sections = part.lines().next().unwrap_or_default().split('`').skip(1).step_by(2);
            let rows = part.lines().filter(|line| line.ends_with("` |"));
            listed.extend(sections.flat_map(|section| rows.clone().map(move |row| format!("{section} {row}"))));
        }
        let row = |binding: &Binding| {
            let keys: Vec<_> = binding.keys.iter().map(|key| format!("`{key}`")).collect();
            let (section, Action { help, id, .. }) = (binding.section.to_lowercase(), binding.action);
            format!("{section} | {} | {help} | `{id}` |", keys.join(" "))
        };
        let actual: BTreeSet<_> = keymap("").unwrap().bindings.iter().map(row).collect();
        let (missing, spare): (Vec<_>, Vec<_>) =
            (actual.difference(&listed).collect(), listed.difference(&actual).collect());
        assert!(missing.is_empty() && spare.is_empty(), "missing: {missing:#?}\nspare: {spare:#?}");
    }
}
