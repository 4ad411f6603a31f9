//! The key bindings: every action of the shell and the views, with its keys after the configuration file is applied.

use std::collections::HashMap;

use super::action::Action;
use super::commands::{AppCommand, shell_actions};
use super::config::KeyOverrides;
use super::key::KeyPress;
use super::view::AnyView;

/// Where an action's keys apply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyScope {
    Global,
    /// The netlist, the element table and the log.
    Panes,
    Netlist,
    Editor,
    Elements,
    Log,
    View(usize),
}

pub struct KeyBinding {
    pub action: Action<AppCommand>,
    pub scope: KeyScope,
    /// Its scope's name, such as `Elements`. In lower case, it names a table in the configuration file.
    pub section: &'static str,
    pub keys: Vec<KeyPress>,
    /// Its keys come from the configuration file.
    configured: bool,
}

impl KeyBinding {
    fn new(action: Action<AppCommand>, views: &[Box<dyn AnyView>]) -> Self {
        let (scope, section) = match action.command {
            AppCommand::Global(_) => (KeyScope::Global, "Global"),
            AppCommand::Move(_) => (KeyScope::Panes, "Panes"),
            AppCommand::Netlist(_) => (KeyScope::Netlist, "Netlist"),
            AppCommand::Editor(_) => (KeyScope::Editor, "Editor"),
            AppCommand::Elements(_) => (KeyScope::Elements, "Elements"),
            AppCommand::FollowLog => (KeyScope::Log, "Log"),
            AppCommand::View(view, _) => (KeyScope::View(view), views[view].name()),
        };
        let keys = action.keys.split_whitespace().map(|key| key.parse().expect("a default key has a valid name"));
        Self { action, scope, section, keys: keys.collect(), configured: false }
    }

    /// The action's full name, such as `newton.step`.
    pub fn name(&self) -> String {
        format!("{}.{}", self.section.to_lowercase(), self.action.id)
    }

    pub fn key_list(&self) -> String {
        self.keys.iter().map(KeyPress::to_string).collect::<Vec<_>>().join(" ")
    }
}

pub struct Keymap {
    pub bindings: Vec<KeyBinding>,
}

impl Keymap {
    pub fn new(views: &[Box<dyn AnyView>], changes: &KeyOverrides) -> Result<Self, String> {
        let mut actions = shell_actions();
        for (index, view) in views.iter().enumerate() {
            actions.extend(view.actions().into_iter().map(|action| action.map(|own| AppCommand::View(index, own))));
        }
        let mut keymap = Self { bindings: actions.into_iter().map(|action| KeyBinding::new(action, views)).collect() };
        for (section, actions) in changes {
            for (id, keys) in actions {
                let name = format!("{section}.{id}");
                keymap.rebind(&name, keys).map_err(|error| format!("keys.{name}: {error}"))?;
            }
        }
        Ok(keymap)
    }

    /// Gives an action new keys, and removes them from the default bindings that would take precedence or clash. Fails
    /// if another configured action in the same scope has one of them.
    fn rebind(&mut self, name: &str, keys: &str) -> Result<(), String> {
        let keys = keys.split_whitespace().map(str::parse).collect::<Result<Vec<KeyPress>, _>>()?;
        let Some(index) = self.bindings.iter().position(|binding| binding.name() == name) else {
            let names = self.bindings.iter().map(KeyBinding::name);
            let nearest = names.min_by_key(|other| strsim::damerau_levenshtein(name, other)).unwrap_or_default();
            return Err(format!("there is no such action; the nearest is keys.{nearest}"));
        };
        let scope = self.bindings[index].scope;
        let rivals = |other: KeyScope| other == scope || (scope == KeyScope::Global && other != KeyScope::Editor);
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

    /// The bindings of these scopes, in the order of `scopes`.
    pub fn within(&self, scopes: Vec<KeyScope>) -> impl Iterator<Item = &KeyBinding> {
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
                let hidden = a.scope == KeyScope::Global && b.scope != KeyScope::Editor;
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

    /// In the manual, a heading names in backticks the sections that its table applies to.
    #[test]
    fn the_manual_lists_every_action_and_no_other() {
        let mut listed = BTreeSet::new();
        for part in include_str!("../../docs/keys.md").split("\n#") {
            let sections = part.lines().next().unwrap_or_default().split('`').skip(1).step_by(2);
            let rows = part.lines().filter(|line| line.ends_with("` |"));
            listed.extend(sections.flat_map(|section| rows.clone().map(move |row| format!("{section} {row}"))));
        }
        let row = |binding: &KeyBinding| {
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
