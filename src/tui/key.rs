//! A key press, and its name in the action table and the configuration file.

use std::fmt;
use std::str::FromStr;

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KeyPress {
    pub code: KeyCode,
    pub modifiers: KeyModifiers,
}

const MODIFIERS: [(&str, KeyModifiers); 3] =
    [("ctrl-", KeyModifiers::CONTROL), ("alt-", KeyModifiers::ALT), ("shift-", KeyModifiers::SHIFT)];

const NAMES: [(&str, KeyCode); 16] = [
    ("space", KeyCode::Char(' ')),
    ("enter", KeyCode::Enter),
    ("esc", KeyCode::Esc),
    ("tab", KeyCode::Tab),
    ("backtab", KeyCode::BackTab),
    ("backspace", KeyCode::Backspace),
    ("delete", KeyCode::Delete),
    ("insert", KeyCode::Insert),
    ("up", KeyCode::Up),
    ("down", KeyCode::Down),
    ("left", KeyCode::Left),
    ("right", KeyCode::Right),
    ("pageup", KeyCode::PageUp),
    ("pagedown", KeyCode::PageDown),
    ("home", KeyCode::Home),
    ("end", KeyCode::End),
];

impl KeyPress {
    /// Terminals differ on whether `A` and back-tab come with shift, so it is folded into the code.
    fn new(code: KeyCode, modifiers: KeyModifiers) -> Self {
        let shifted = modifiers.contains(KeyModifiers::SHIFT);
        let code = match code {
            KeyCode::Char(c) if shifted => KeyCode::Char(c.to_ascii_uppercase()),
            KeyCode::Tab if shifted => KeyCode::BackTab,
            KeyCode::Char(_) | KeyCode::BackTab => code,
            _ => return Self { code, modifiers },
        };
        Self { code, modifiers: modifiers - KeyModifiers::SHIFT }
    }

    pub fn is_control(self, letter: char) -> bool {
        self.code == KeyCode::Char(letter) && self.modifiers == KeyModifiers::CONTROL
    }

    /// Whether it is a function key or has Ctrl or Alt, and so is not ordinary typing or cursor movement.
    pub fn is_shortcut(self) -> bool {
        matches!(self.code, KeyCode::F(_)) || self.modifiers.intersects(KeyModifiers::CONTROL | KeyModifiers::ALT)
    }
}

impl From<KeyEvent> for KeyPress {
    fn from(event: KeyEvent) -> Self {
        Self::new(event.code, event.modifiers)
    }
}

impl From<KeyPress> for KeyEvent {
    fn from(key: KeyPress) -> Self {
        Self::new(key.code, key.modifiers)
    }
}

impl FromStr for KeyPress {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (mut name, mut modifiers) = (text, KeyModifiers::NONE);
        while let Some((rest, held)) =
            MODIFIERS.iter().find_map(|&(prefix, held)| Some((name.strip_prefix(prefix)?, held)))
        {
            (name, modifiers) = (rest, modifiers | held);
        }
        let named = NAMES.iter().find(|(known, _)| *known == name).map(|&(_, code)| code);
        let function = name.strip_prefix('f').and_then(|n| n.parse().ok()).filter(|n| (1..=12).contains(n));
        let code = named.or(function.map(KeyCode::F)).or(name.parse().ok().map(KeyCode::Char));
        let unknown = || format!("'{text}' is not a key: write one such as x, X, ctrl-x, alt-x, shift-left or f5");
        code.map(|code| Self::new(code, modifiers)).ok_or_else(unknown)
    }
}

impl fmt::Display for KeyPress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (prefix, _) in MODIFIERS.iter().filter(|(_, held)| self.modifiers.contains(*held)) {
            f.write_str(prefix)?;
        }
        match (NAMES.iter().find(|(_, code)| *code == self.code), self.code) {
            (Some((name, _)), _) => f.write_str(name),
            (None, KeyCode::F(number)) => write!(f, "f{number}"),
            (None, code) => write!(f, "{code}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_survive_a_round_trip() {
        for name in ["n", "N", "-", "f", "f5", "ctrl-s", "ctrl-alt--", "shift-left", "space", "backtab"] {
            assert_eq!(name.parse::<KeyPress>().unwrap().to_string(), name);
        }
        assert!(["", "ctrl-", "f13", "escape"].iter().all(|name| name.parse::<KeyPress>().is_err()));
    }

    #[test]
    fn shift_is_part_of_the_letter() {
        let pressed = KeyPress::from(KeyEvent::new(KeyCode::Char('N'), KeyModifiers::SHIFT));
        assert_eq!([pressed; 2], ["N", "shift-n"].map(|name| name.parse().unwrap()));
    }
}
