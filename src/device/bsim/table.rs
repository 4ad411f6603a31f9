//! Turns the rows of [`super::parameters`] into each generation's [`ParameterTable`], and holds a card's values.
//!
//! With their L, W and P terms there are some 900 parameters. So they are an array indexed by [`Name`], which lets an
//! equation spell them as the manual does (`p[VTH0]`), and the terms' entries are made on first use.

use std::ops::{Index, IndexMut, Range};
use std::sync::OnceLock;

use super::parameters::{BSIM3_NAMES, IGNORED, Name, ROWS};
use crate::device::ParameterInfo;
use crate::device::table::{ParameterRange, ParameterTable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Generation {
    Bsim3,
    Bsim4,
}

/// Versions in tenths: 4.6.5 is 46.
pub type Versions = Range<u8>;
pub const ALL: Versions = 30..50;
pub const V3: Versions = 30..40;
pub const V3_2: Versions = 32..50;
pub const V4: Versions = 40..50;
pub const V4_6: Versions = 46..50;
pub const V4_7: Versions = 47..50;
pub const V4_8: Versions = 48..50;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Selector,
    Fixed,
    /// `X + LX / L + WX / W + PX / (L W)`
    Scaled,
}

#[derive(Clone, Copy)]
pub enum DefaultValue {
    Is(f64),
    /// For NMOS and for PMOS.
    Polar(f64, f64),
    /// For BSIM3 and for BSIM4.
    Either(f64, f64),
    /// The value of a parameter in an earlier row.
    As(Name),
    /// The same, and its L, W and P terms too.
    WithTerms(Name),
    /// Computed where it is used.
    Derived,
}

pub struct Row {
    pub name: Name,
    pub spelling: &'static str,
    pub versions: Versions,
    pub kind: Kind,
    pub default: DefaultValue,
    pub unit: &'static str,
    pub meaning: &'static str,
}

/// Declares the enum `Name` and, in the same order, `ROWS`.
macro_rules! model_parameters {
    ($($name:ident: $versions:expr, $kind:expr, $default:expr, $unit:literal, $meaning:literal;)*) => {
        #[allow(clippy::upper_case_acronyms)]
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Name {
            $($name,)*
        }

        pub const COUNT: usize = [$(Name::$name),*].len();

        pub static ROWS: [Row; COUNT] = [$(Row {
            name: Name::$name,
            spelling: stringify!($name),
            versions: $versions,
            kind: $kind,
            default: $default,
            unit: $unit,
            meaning: $meaning,
        }),*];
    };
}
pub(super) use model_parameters;

/// One value for each parameter, and whether the card gave it.
#[derive(Clone)]
pub struct Values {
    values: [f64; super::parameters::COUNT],
    given: [bool; super::parameters::COUNT],
}

impl Values {
    pub fn none_given() -> Self {
        Self { values: [0.0; _], given: [false; _] }
    }

    pub fn give(&mut self, name: Name, value: f64) {
        (self[name], self.given[name as usize]) = (value, true);
    }

    pub fn is_given(&self, name: Name) -> bool {
        self.given[name as usize]
    }

    /// Sets a value unless the card gave it.
    pub fn default_to(&mut self, name: Name, value: f64) {
        if !self.is_given(name) {
            self[name] = value;
        }
    }
}

impl std::fmt::Debug for Values {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let given = ROWS.iter().filter(|row| self.is_given(row.name));
        formatter.debug_map().entries(given.map(|row| (row.spelling, self[row.name]))).finish()
    }
}

impl Index<Name> for Values {
    type Output = f64;

    #[inline(always)]
    fn index(&self, name: Name) -> &f64 {
        &self.values[name as usize]
    }
}

impl IndexMut<Name> for Values {
    fn index_mut(&mut self, name: Name) -> &mut f64 {
        &mut self.values[name as usize]
    }
}

pub struct ModelTable {
    pub table: ParameterTable,
    /// For each entry of `table`: its parameter, and 0 for the value itself or 1 to 3 for its L, W and P terms.
    pub targets: Vec<(Name, usize)>,
}

impl Generation {
    pub fn versions(self) -> Versions {
        if self == Self::Bsim3 { V3 } else { V4 }
    }

    pub fn name(self) -> &'static str {
        if self == Self::Bsim3 { "BSIM3" } else { "BSIM4" }
    }

    /// A parameter's name on a card of this generation.
    pub fn spelling(self, name: Name) -> String {
        let renamed = BSIM3_NAMES.iter().find(|&&(other, _)| self == Self::Bsim3 && other == name);
        renamed.map_or_else(|| ROWS[name as usize].spelling.to_lowercase(), |&(_, spelling)| spelling.into())
    }

    pub fn model_table(self) -> &'static ModelTable {
        static TABLES: [OnceLock<ModelTable>; 2] = [const { OnceLock::new() }; 2];
        TABLES[self as usize].get_or_init(|| self.new_table())
    }

    fn new_table(self) -> ModelTable {
        let (mut entries, mut targets) = (Vec::new(), Vec::new());
        for row in ROWS.iter().filter(|row| row.versions.contains(&(self.versions().end - 1))) {
            let name: &str = self.spelling(row.name).leak();
            let default = match row.default {
                DefaultValue::Is(value) => Some(value),
                DefaultValue::Either(bsim3, bsim4) => Some(if self == Self::Bsim3 { bsim3 } else { bsim4 }),
                _ => None,
            };
            let range = if row.kind == Kind::Selector { ParameterRange::Choice } else { ParameterRange::Any };
            let aliases: [&[&str]; 4] =
                if row.name == Name::VTH0 { [&["vtho"], &["lvtho"], &["wvtho"], &["pvtho"]] } else { [&[]; 4] };
            let info =
                ParameterInfo { name, aliases: aliases[0], default, unit: row.unit, range, meaning: row.meaning };
            entries.push(info);
            targets.push((row.name, 0));
            let terms = [(1, 'l', "term in 1/L"), (2, 'w', "term in 1/W"), (3, 'p', "term in 1/(L W)")];
            for (term, prefix, meaning) in terms.into_iter().filter(|_| row.kind == Kind::Scaled) {
                let name = format!("{prefix}{name}").leak();
                entries.push(ParameterInfo { name, aliases: aliases[term], default: None, unit: "", meaning, ..info });
                targets.push((row.name, term));
            }
        }
        ModelTable { table: ParameterTable::new(entries.leak(), IGNORED), targets }
    }
}
