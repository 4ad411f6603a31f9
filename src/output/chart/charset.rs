//! Which characters a terminal can be trusted to show.

use std::borrow::Cow;
use std::str::FromStr;

use crate::output::printable;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Charset {
    /// Two by four dots in a cell.
    #[default]
    Braille,
    /// Half blocks and box drawing, which console fonts have too.
    Block,
    Ascii,
}

impl Charset {
    /// The best that this process's locale and terminal allow.
    pub fn from_locale() -> Self {
        Self::from_variables(|name| std::env::var(name).ok())
    }

    fn from_variables(variable: impl Fn(&str) -> Option<String>) -> Self {
        let locale = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().filter_map(&variable).find(|value| !value.is_empty());
        let unicode = locale.is_some_and(|locale| locale.to_lowercase().replace('-', "").contains("utf8"));
        match variable("TERM").as_deref() {
            _ if !unicode => Self::Ascii,
            Some("dumb" | "vt100" | "vt102" | "vt220") => Self::Ascii,
            Some("linux") => Self::Block,
            _ => Self::Braille,
        }
    }

    /// `text` with no control characters and, in ASCII, with symbols spelled out: `Ω` becomes `ohm`.
    pub fn displayable(self, text: &str) -> Cow<'_, str> {
        let text = printable(text);
        if self != Self::Ascii || text.is_ascii() {
            return text;
        }
        let mut spelled = String::new();
        for c in text.chars() {
            match c {
                '°' => spelled.push_str("deg"),
                'Ω' => spelled.push_str("ohm"),
                '√' => spelled.push_str("rt"),
                '±' => spelled.push_str("+-"),
                'Δ' => spelled.push('d'),
                'µ' | 'μ' => spelled.push('u'),
                _ => spelled.push(if c.is_ascii() { c } else { '?' }),
            }
        }
        spelled.into()
    }

    pub(super) fn pick(self, unicode: char, ascii: char) -> char {
        if self == Self::Ascii { ascii } else { unicode }
    }
}

impl FromStr for Charset {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_lowercase().as_str() {
            "braille" => Ok(Self::Braille),
            "block" => Ok(Self::Block),
            "ascii" => Ok(Self::Ascii),
            _ => Err(format!("unknown charset `{}`: use braille, block or ascii", printable(name))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(variables: &[(&str, &str)]) -> Charset {
        Charset::from_variables(|name| variables.iter().find(|pair| pair.0 == name).map(|pair| pair.1.to_owned()))
    }

    #[test]
    fn the_first_locale_variable_that_is_set_decides() {
        assert_eq!(chosen(&[]), Charset::Ascii);
        assert_eq!(chosen(&[("LC_ALL", ""), ("LANG", "de_DE.utf8")]), Charset::Braille);
        assert_eq!(chosen(&[("LC_ALL", "C"), ("LANG", "en_US.UTF-8")]), Charset::Ascii);
        assert_eq!(chosen(&[("LANG", "C.UTF-8"), ("TERM", "linux")]), Charset::Block);
    }

    #[test]
    fn names_are_read_in_any_case() {
        assert_eq!("ASCII".parse(), Ok(Charset::Ascii));
        assert!("sixel".parse::<Charset>().is_err_and(|error| error.contains("braille, block or ascii")));
    }

    #[test]
    fn ascii_spells_out_units() {
        assert_eq!(Charset::Ascii.displayable("Δ 45° 1 kΩ é\x1b"), "d 45deg 1 kohm ??");
    }
}
