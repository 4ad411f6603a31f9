//! Parameter tables. One table feeds the reading of cards, their warnings, the help and the sensitivities.

use crate::netlist::{Diagnostic, Parameter};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ParameterInfo {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    /// None if leaving it out has a meaning of its own, which [`Self::meaning`] gives.
    pub default: Option<f64>,
    pub unit: &'static str,
    pub range: Range,
    pub meaning: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Range {
    Any,
    NonNegative,
    Positive,
    /// A flag, a selector or a starting value: nothing is sensitive to it.
    Choice,
}

impl ParameterInfo {
    pub fn answers_to(&self, name: &str) -> bool {
        self.name == name || self.aliases.contains(&name)
    }

    fn check(&self, given: &Parameter) -> Result<(), Diagnostic> {
        let demand = match self.range {
            _ if !given.value.is_finite() => "be a finite number",
            Range::NonNegative if given.value < 0.0 => "not be negative",
            Range::Positive if given.value <= 0.0 => "be positive",
            _ => return Ok(()),
        };
        Err(Diagnostic::error(format!("`{}` must {demand}, but is {}", given.name, given.value))
            .at(given.span)
            .hint(format!("{}: {}", self.name, self.meaning)))
    }
}

/// Labels and ratings that vendors put on any card. They change no result.
const ANNOTATIONS: &[&str] = &[
    "mfg", "pn", "type", "tol", "pwr", "iave", "vpk", "ipk", "irms", "diss", "vceo", "icrating", "bv_max", "fv_max",
    "id_max", "te_max", "pd_max", "ic_max", "ib_max", "vbe_max", "vbc_max", "vce_max",
];

/// A struct that [`parameters!`] made from a table.
pub trait Table: Default {
    const ENTRIES: &[ParameterInfo];
    /// Names that this card accepts without effect, as ngspice does.
    const IGNORED: &[&str];

    fn set(&mut self, entry: usize, value: f64);

    /// `owner` describes the card in warnings.
    fn read(
        given: &[Parameter],
        owner: std::fmt::Arguments,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let (mut values, mut strange) = (Self::default(), Vec::new());
        for parameter in given {
            let name = &*parameter.name;
            if let Some(entry) = Self::ENTRIES.iter().position(|info| info.answers_to(name)) {
                Self::ENTRIES[entry].check(parameter)?;
                values.set(entry, parameter.value);
            } else if !Self::IGNORED.contains(&name) && !ANNOTATIONS.contains(&name) {
                strange.push(parameter);
            }
        }
        warnings.extend(unknown(&strange, Self::ENTRIES, owner));
        Ok(values)
    }
}

/// One warning for all of a card's unknown parameters.
fn unknown(given: &[&Parameter], entries: &[ParameterInfo], owner: std::fmt::Arguments) -> Option<Diagnostic> {
    let first = given.first()?;
    let names = given.iter().map(|parameter| format!("`{}`", parameter.name)).collect::<Vec<_>>().join(", ");
    let (noun, verb) = if given.len() == 1 { ("parameter", "is") } else { ("parameters", "are") };
    let similar = given.iter().filter(|parameter| parameter.name.len() > 3).find_map(|parameter| {
        let info = entries.iter().find(|info| strsim::damerau_levenshtein(info.name, &parameter.name) == 1)?;
        Some(format!("for `{}`, did you mean `{}` ({})?", parameter.name, info.name, info.meaning))
    });
    let hint = similar.unwrap_or_else(|| "results may differ from those of a simulator that has a use for this".into());
    Some(Diagnostic::warning(format!("unknown {noun} {names} of {owner} {verb} ignored")).at(first.span).hint(hint))
}

/// A field's name as a netlist spells it.
pub const fn spelling(field: &'static str) -> &'static str {
    match field.as_bytes() {
        [b'r', b'#', ..] => field.split_at(2).1,
        _ => field,
    }
}

/// Declares a struct and its [`Table`]. A row is `name | alias = default, unit, range, meaning;`.
/// A row with no default becomes an `Option`.
macro_rules! parameters {
    (@type) => { Option<f64> };
    (@type $default:literal) => { f64 };
    (@default) => { None };
    (@default $default:literal) => { $default };
    (
        $table:ident $(ignoring [$($ignored:literal),*])? {
            $($name:ident $(| $alias:ident)* $(= $default:literal)?, $unit:literal, $range:ident, $meaning:literal;)*
        }
    ) => {
        #[derive(Clone, Debug)]
        pub struct $table {
            $(pub $name: parameters!(@type $($default)?),)*
        }

        impl Default for $table {
            fn default() -> Self {
                Self { $($name: parameters!(@default $($default)?),)* }
            }
        }

        impl $crate::device::table::Table for $table {
            const ENTRIES: &[$crate::device::ParameterInfo] = &[$($crate::device::ParameterInfo {
                name: $crate::device::table::spelling(stringify!($name)),
                aliases: &[$(stringify!($alias)),*],
                default: parameters!(@entry $($default)?),
                unit: $unit,
                range: $crate::device::table::Range::$range,
                meaning: $meaning,
            }),*];
            const IGNORED: &[&str] = &[$($($ignored),*)?];

            fn set(&mut self, entry: usize, value: f64) {
                let fields: &mut [&mut dyn $crate::device::table::Field] = &mut [$(&mut self.$name),*];
                fields[entry].assign(value);
            }
        }
    };
    (@entry) => { None };
    (@entry $default:literal) => { Some($default) };
}
pub(super) use parameters;

pub trait Field {
    fn assign(&mut self, value: f64);
}

impl Field for f64 {
    fn assign(&mut self, value: f64) {
        *self = value;
    }
}

impl Field for Option<f64> {
    fn assign(&mut self, value: f64) {
        *self = Some(value);
    }
}

/// The table of a card that takes no parameters.
#[derive(Default)]
pub struct NoParameters;

impl Table for NoParameters {
    const ENTRIES: &[ParameterInfo] = &[];
    const IGNORED: &[&str] = &[];

    fn set(&mut self, _entry: usize, _value: f64) {}
}
