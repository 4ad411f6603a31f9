//! Parameter tables. One table feeds the reading of cards, their warnings, the help and the sensitivities.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::netlist::{Diagnostic, Parameter};

/// One row of a table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ParameterInfo {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    /// None if leaving it out has a meaning of its own, which [`Self::meaning`] gives.
    pub default: Option<f64>,
    pub unit: &'static str,
    pub range: ParameterRange,
    pub meaning: &'static str,
}

/// The values that a parameter accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParameterRange {
    Any,
    NonNegative,
    Positive,
    /// A flag, a selector or a starting value. It takes any number, and sensitivity analyses skip it.
    Choice,
}

impl ParameterInfo {
    /// Its name, then its aliases.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        std::iter::once(self.name).chain(self.aliases.iter().copied())
    }

    fn check(&self, given: &Parameter) -> Result<(), Diagnostic> {
        let demand = match self.range {
            _ if !given.value.is_finite() => "be a finite number",
            ParameterRange::NonNegative if given.value < 0.0 => "not be negative",
            ParameterRange::Positive if given.value <= 0.0 => "be positive",
            _ => return Ok(()),
        };
        Err(Diagnostic::error(format!("`{}` must {demand}, but is {}", given.name, given.value))
            .at(given.span)
            .hint(format!("{}: {}", self.name, self.meaning)))
    }
}

/// Labels and ratings that vendors put on any card. They change no result.
const ANNOTATIONS: &[&str] = &[
    "mfg", "pn", "type", "version", "tol", "pwr", "iave", "vpk", "ipk", "irms", "diss", "vceo", "icrating", "bv_max",
    "fv_max", "id_max", "te_max", "pd_max", "ic_max", "ib_max", "vbe_max", "vbc_max", "vce_max",
];

/// The parameters of one sort of card, with a hash index of their names.
pub struct ParameterTable {
    pub entries: &'static [ParameterInfo],
    /// Names that the card accepts without effect, as ngspice does.
    ignored: &'static [&'static str],
    /// From every name and alias to its position in `entries`. Built on first use.
    positions: OnceLock<FxHashMap<&'static str, usize>>,
}

impl ParameterTable {
    pub const fn new(entries: &'static [ParameterInfo], ignored: &'static [&'static str]) -> Self {
        Self { entries, ignored, positions: OnceLock::new() }
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        let positions = self.positions.get_or_init(|| {
            let entries = self.entries.iter().enumerate();
            entries.flat_map(|(position, info)| info.names().map(move |name| (name, position))).collect()
        });
        positions.get(name).copied()
    }

    pub fn find(&self, name: &str) -> Option<&'static ParameterInfo> {
        self.position(name).map(|position| &self.entries[position])
    }

    /// For each entry, the last value that the card gives it. Each value is checked against its range.
    pub(super) fn values_on(
        &self,
        card: &[Parameter],
        owner: std::fmt::Arguments,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<SmallVec<[Option<f64>; 16]>, Diagnostic> {
        let mut values: SmallVec<_> = smallvec![None; self.entries.len()];
        let mut unknown = Vec::new();
        for parameter in card {
            let name = &*parameter.name;
            if let Some(position) = self.position(name) {
                self.entries[position].check(parameter)?;
                values[position] = Some(parameter.value);
            } else if !self.ignored.contains(&name) && !ANNOTATIONS.contains(&name) {
                unknown.push(parameter);
            }
        }
        warnings.extend(unknown_parameters(&unknown, self.entries, owner));
        Ok(values)
    }
}

/// A struct with one field for each entry of a table, as [`parameters!`] declares it.
pub trait ParameterSet: Sized {
    fn table() -> &'static ParameterTable;

    /// `given` is in the order of the table. An entry that it lacks gets its default.
    fn from_given(given: &[Option<f64>]) -> Self;

    /// Reads a card's parameters. `owner` describes the card in warnings.
    fn read(
        card: &[Parameter],
        owner: std::fmt::Arguments,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        Ok(Self::from_given(&Self::table().values_on(card, owner, warnings)?))
    }
}

/// One warning for all of a card's unknown parameters.
fn unknown_parameters(
    given: &[&Parameter],
    entries: &[ParameterInfo],
    owner: std::fmt::Arguments,
) -> Option<Diagnostic> {
    let first = given.first()?;
    let names = given.iter().map(|parameter| format!("`{}`", parameter.name)).collect::<Vec<_>>().join(", ");
    let (noun, verb) = if given.len() == 1 { ("parameter", "is") } else { ("parameters", "are") };
    let similar = given.iter().filter(|parameter| parameter.name.len() > 3).find_map(|parameter| {
        let info = entries.iter().find(|info| is_one_edit_apart(info.name, &parameter.name))?;
        Some(format!("for `{}`, did you mean `{}` ({})?", parameter.name, info.name, info.meaning))
    });
    let hint = similar.unwrap_or_else(|| "results may differ from those of a simulator that has a use for this".into());
    Some(Diagnostic::warning(format!("unknown {noun} {names} of {owner} {verb} ignored")).at(first.span).hint(hint))
}

/// Whether one letter is added, dropped or changed, or two neighbours are exchanged. A sweep reads its cards at every
/// point and BSIM has 900 names, so the whole edit distance would cost more than the solve.
fn is_one_edit_apart(a: &str, b: &str) -> bool {
    let (mut a, mut b) = (a.as_bytes(), b.as_bytes());
    while let ([x, a_rest @ ..], [y, b_rest @ ..]) = (a, b)
        && x == y
    {
        (a, b) = (a_rest, b_rest);
    }
    while let ([a_rest @ .., x], [b_rest @ .., y]) = (a, b)
        && x == y
    {
        (a, b) = (a_rest, b_rest);
    }
    match (a, b) {
        ([_], []) | ([], [_]) | ([_], [_]) => true,
        ([first, second], [other_first, other_second]) => first == other_second && second == other_first,
        _ => false,
    }
}

/// A field's name as a netlist spells it: without the `r#` that a Rust keyword such as `as` needs.
pub const fn spelling(field: &'static str) -> &'static str {
    match field.as_bytes() {
        [b'r', b'#', ..] => field.split_at(2).1,
        _ => field,
    }
}

/// Declares a struct and its table. A row is `name | alias = default, unit, range, meaning;`.
/// A row with no default becomes an `Option`.
macro_rules! parameters {
    (@type) => { Option<f64> };
    (@type $default:literal) => { f64 };
    (@default) => { None };
    (@default $default:literal) => { Some($default) };
    (
        $table:ident $(ignoring [$($ignored:literal),*])? {
            $($name:ident $(| $alias:ident)* $(= $default:literal)?, $unit:literal, $range:ident, $meaning:literal;)*
        }
    ) => {
        #[derive(Clone, Debug)]
        pub struct $table {
            $(pub $name: parameters!(@type $($default)?),)*
        }

        impl $crate::device::table::ParameterSet for $table {
            fn table() -> &'static $crate::device::table::ParameterTable {
                use $crate::device::table::{ParameterRange, ParameterTable, spelling};
                const ENTRIES: &[$crate::device::ParameterInfo] = &[$($crate::device::ParameterInfo {
                    name: spelling(stringify!($name)),
                    aliases: &[$(stringify!($alias)),*],
                    default: parameters!(@default $($default)?),
                    unit: $unit,
                    range: ParameterRange::$range,
                    meaning: $meaning,
                }),*];
                static TABLE: ParameterTable = ParameterTable::new(ENTRIES, &[$($($ignored),*)?]);
                &TABLE
            }

            fn from_given(given: &[Option<f64>]) -> Self {
                let mut given = given.iter().copied();
                Self { $($name: given.next().flatten()$(.unwrap_or($default))?,)* }
            }
        }
    };
}
pub(super) use parameters;

/// For a card that takes no parameters.
pub struct NoParameters;

impl ParameterSet for NoParameters {
    fn table() -> &'static ParameterTable {
        static TABLE: ParameterTable = ParameterTable::new(&[], &[]);
        &TABLE
    }

    fn from_given(_given: &[Option<f64>]) -> Self {
        Self
    }
}
