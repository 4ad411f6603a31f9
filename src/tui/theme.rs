//! Colours and emphasis, read from the TOML files in `themes/` or from a path.

use ratatui::style::{Color, Modifier, Style};
use serde::{Deserialize, Deserializer, de::Error};

/// Each built-in theme's name and TOML text. The first is the default.
pub const BUILT_IN: [(&str, &str); 6] = [
    ("terminal", include_str!("../../themes/terminal.toml")),
    ("dark", include_str!("../../themes/dark.toml")),
    ("light", include_str!("../../themes/light.toml")),
    ("high-contrast", include_str!("../../themes/high-contrast.toml")),
    ("colour-blind", include_str!("../../themes/colour-blind.toml")),
    ("monochrome", include_str!("../../themes/monochrome.toml")),
];

/// A style for each kind of text. The field names are the keys of a theme file.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Theme {
    /// The whole screen starts in this style.
    #[serde(deserialize_with = "style")]
    pub text: Style,
    /// Axes, units, earlier curves, and whatever else matters less.
    #[serde(deserialize_with = "style")]
    pub dim: Style,
    #[serde(deserialize_with = "style")]
    pub heading: Style,
    /// Keys, cursors, the focused border and the active tab.
    #[serde(deserialize_with = "style")]
    pub accent: Style,
    #[serde(deserialize_with = "style")]
    pub border: Style,
    #[serde(deserialize_with = "style")]
    pub selection: Style,
    #[serde(deserialize_with = "style")]
    pub good: Style,
    #[serde(deserialize_with = "style")]
    pub warning: Style,
    #[serde(deserialize_with = "style")]
    pub error: Style,
    #[serde(deserialize_with = "style")]
    pub comment: Style,
    /// A dot card's first word.
    #[serde(deserialize_with = "style")]
    pub command: Style,
    /// An element's name.
    #[serde(deserialize_with = "style")]
    pub element: Style,
    #[serde(deserialize_with = "style")]
    pub number: Style,
    #[serde(deserialize_with = "style")]
    pub expression: Style,
    /// The styles of a chart's curves, used in rotation. Never empty.
    #[serde(deserialize_with = "styles")]
    pub traces: Vec<Style>,
}

impl Default for Theme {
    fn default() -> Self {
        toml::from_str(BUILT_IN[0].1).expect("the default theme is complete")
    }
}

impl Theme {
    /// A built-in theme by name, or else a file.
    pub fn load(name: &str) -> Result<Self, String> {
        let text = match BUILT_IN.iter().find(|(built_in, _)| *built_in == name) {
            Some((_, text)) => (*text).to_owned(),
            None => std::fs::read_to_string(name).map_err(|error| {
                let names = BUILT_IN.map(|(name, _)| name).join(", ");
                format!("the theme '{name}' is not one of {names}, and cannot be read as a file: {error}")
            })?,
        };
        Self::parse(&text).map_err(|error| format!("theme {name}: {}", error.to_string().trim_end()))
    }

    /// What the text leaves out comes from the default theme.
    fn parse(text: &str) -> Result<Self, toml::de::Error> {
        let mut table: toml::Table = BUILT_IN[0].1.parse()?;
        table.extend(text.parse::<toml::Table>()?);
        table.try_into()
    }

    pub fn trace(&self, index: usize) -> Style {
        self.traces[index % self.traces.len()]
    }

    /// Whether traces have colours. If not, as under `NO_COLOR`, they need distinct markers.
    pub fn has_colour(&self) -> bool {
        self.traces.iter().any(|style| style.fg.is_some())
    }
}

/// Parses a style such as `bold yellow on #202020`.
fn parse_style(text: &str) -> Result<Style, String> {
    let colour = |word: &str| word.parse::<Color>().map_err(|_| format!("'{word}' is not a colour or an emphasis"));
    let mut words = text.split_whitespace();
    let mut style = Style::new();
    while let Some(word) = words.next() {
        style = match Modifier::from_name(&word.to_uppercase()) {
            Some(emphasis) => style.add_modifier(emphasis),
            None if word == "on" => style.bg(colour(words.next().ok_or("'on' needs a colour after it")?)?),
            None => style.fg(colour(word)?),
        };
    }
    Ok(style)
}

fn style<'de, D: Deserializer<'de>>(from: D) -> Result<Style, D::Error> {
    parse_style(&String::deserialize(from)?).map_err(D::Error::custom)
}

fn styles<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Style>, D::Error> {
    let texts = Vec::<String>::deserialize(from)?;
    if texts.is_empty() {
        return Err(D::Error::custom("at least one style is needed"));
    }
    texts.iter().map(|text| parse_style(text).map_err(D::Error::custom)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_theme_sets_the_selection_apart() {
        for (name, _) in BUILT_IN {
            let theme = Theme::load(name).unwrap();
            assert!(theme.selection.bg.is_some() || theme.selection.add_modifier.contains(Modifier::REVERSED));
            assert_eq!(theme.has_colour(), name != "monochrome");
        }
    }

    #[test]
    fn a_partial_theme_keeps_the_other_defaults() {
        let theme = Theme::parse("error = 'bold red on #102030'").unwrap();
        assert_eq!(theme.error, Style::new().bold().red().bg(Color::Rgb(0x10, 0x20, 0x30)));
        assert_eq!(theme.traces, Theme::default().traces);
    }

    #[test]
    fn mistakes_are_named() {
        let message = |text| Theme::parse(text).unwrap_err().to_string();
        assert!(message("error = 'blod'").contains("'blod' is not a colour"));
        assert!(message("eror = 'red'").contains("eror"));
        assert!(message("traces = []").contains("at least one"));
        assert!(Theme::load("drak").unwrap_err().contains("dark, light"));
    }
}
