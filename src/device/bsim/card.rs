//! Reads a `.model` card: its version, its defaults, and the L, W and P terms of its parameters.

use super::parameters::Name::{self, *};
use super::parameters::{COUNT, ROWS};
use super::table::{DefaultValue, Generation, Values};
use crate::device::wiring::Polarity;
use crate::netlist::{Diagnostic, Model};

#[derive(Debug)]
pub struct ModelCard {
    pub generation: Generation,
    /// In tenths.
    pub version: u8,
    pub polarity: Polarity,
    pub values: Values,
    /// The L, W and P terms of the parameters that have any.
    terms: Vec<(Name, [f64; 3])>,
}

impl ModelCard {
    pub fn read(generation: Generation, model: &Model, warnings: &mut Vec<Diagnostic>) -> Result<Self, Diagnostic> {
        let (version, polarity) = (version(generation, model)?, Polarity::of(model));
        // HSPICE applies `xl` and `xw` in every version, and only its cards give `acm`.
        let is_for_hspice = model.parameters.iter().any(|parameter| &*parameter.name == "acm");
        let table = generation.model_table();
        let written = table.table.values_on(&model.parameters, format_args!("model `{}`", model.name), warnings)?;
        let (mut values, mut terms, mut too_new) = (Values::none_given(), vec![[None; 3]; COUNT], Vec::new());
        for ((&(name, term), info), value) in table.targets.iter().zip(table.table.entries).zip(written) {
            let Some(value) = value else { continue };
            let is_read = ROWS[name as usize].versions.contains(&version) || (is_for_hspice && matches!(name, XL | XW));
            if !is_read {
                too_new.extend((value != info.default.unwrap_or(0.0)).then(|| format!("`{}`", info.name)));
            } else if term == 0 {
                values.give(name, per_cubic_centimetre(name, value));
            } else {
                terms[name as usize][term - 1] = Some(per_cubic_centimetre(name, value));
            }
        }
        if !too_new.is_empty() {
            let (names, version) = (too_new.join(", "), f64::from(version) / 10.0);
            let warning = format!("model `{}` is of version {version:.1}, which ignores {names}", model.name);
            warnings.push(Diagnostic::warning(warning).at(model.span).hint("a later `version` reads them"));
        }

        if values.is_given(TOXP) && !values.is_given(TOXE) {
            values.give(TOXE, values[TOXP] + values[DTOX]);
        }
        for row in &ROWS {
            let default = match row.default {
                DefaultValue::Is(value) => value,
                DefaultValue::Polar(n, p) => {
                    if polarity == Polarity::N {
                        n
                    } else {
                        p
                    }
                }
                DefaultValue::Either(bsim3, bsim4) => {
                    if generation == Generation::Bsim3 {
                        bsim3
                    } else {
                        bsim4
                    }
                }
                DefaultValue::As(other) => values[other],
                DefaultValue::WithTerms(other) => {
                    let (own, others) = (terms[row.name as usize], terms[other as usize]);
                    terms[row.name as usize] = std::array::from_fn(|term| own[term].or(others[term]));
                    values[other]
                }
                DefaultValue::Derived => 0.0,
            };
            values.default_to(row.name, default);
        }
        if generation == Generation::Bsim3 {
            terms[CKAPPAD as usize] = terms[CKAPPAS as usize];
        }
        let terms = ROWS.iter().zip(terms).map(|(row, terms)| (row.name, terms.map(|term| term.unwrap_or(0.0))));
        let terms = terms.filter(|(_, terms)| *terms != [0.0; 3]).collect();
        let mut card = Self { generation, version, polarity, values, terms };
        card.derive_defaults();
        Ok(card)
    }

    /// The defaults that follow from other parameters but not from the size (appendix A).
    fn derive_defaults(&mut self) {
        let (p, is_bsim3) = (&mut self.values, self.generation == Generation::Bsim3);
        if p.is_given(TOXE) {
            p.default_to(TOXP, p[TOXE] - p[DTOX]);
        }
        if is_bsim3 && self.version < 32 {
            p.default_to(CAPMOD, 2.0);
        }
        if !is_bsim3 && self.version < 46 {
            p.default_to(UD, 1e14);
        }
        let uc_is_relative = if is_bsim3 { p[MOBMOD] == 3.0 } else { p[MOBMOD] == 1.0 };
        let is_universal = p[MOBMOD] == 2.0;
        p.default_to(
            UA,
            if is_bsim3 {
                2.25e-9
            } else if is_universal {
                1e-15
            } else {
                1e-9
            },
        );
        p.default_to(UC, if uc_is_relative { -0.0465 } else { -0.0465e-9 });
        p.default_to(UC1, if uc_is_relative { -0.056 } else { -0.056e-9 });
        let traps = match (self.generation, self.polarity) {
            (Generation::Bsim3, Polarity::N) => [1e20, 5e4, -1.4e-12],
            (Generation::Bsim3, Polarity::P) => [9.9e18, 2.4e3, 1.4e-12],
            (Generation::Bsim4, Polarity::N) => [6.25e41, 3.125e26, 8.75e9],
            (Generation::Bsim4, Polarity::P) => [6.188e40, 1.5e25, 8.75e9],
        };
        [NOIA, NOIB, NOIC].into_iter().zip(traps).for_each(|(name, value)| p.default_to(name, value));
    }

    /// Adds each parameter's L, W and P terms, for this effective length and width in metres.
    pub fn add_size_terms(&self, p: &mut Values, length: f64, width: f64) {
        let unit = if p[BINUNIT] == 1.0 { 1e-6 } else { 1.0 };
        let (per_length, per_width) = (unit / length, unit / width);
        for &(name, [l, w, area]) in &self.terms {
            p[name] += l * per_length + w * per_width + area * per_length * per_width;
        }
    }
}

/// A doping too large to be per cm³ is per m³.
fn per_cubic_centimetre(name: Name, value: f64) -> f64 {
    let largest = match name {
        NDEP => 1e20,
        NGATE | NSD => 1.000_001e23,
        _ => f64::INFINITY,
    };
    if value > largest { value * 1e-6 } else { value }
}

fn version(generation: Generation, model: &Model) -> Result<u8, Diagnostic> {
    let (known, list) = if generation == Generation::Bsim3 { (31..=33, "3.1 to 3.3") } else { (40..=48, "4.0 to 4.8") };
    let Some(written) = model.parameters.iter().rfind(|parameter| &*parameter.name == "version") else {
        return Ok(*known.end());
    };
    let tenths = (written.value * 10.0 + 1e-6) as u8;
    if known.contains(&tenths) {
        return Ok(tenths);
    }
    let name = generation.name();
    Err(Diagnostic::error(format!("model `{}`: {name} version {} is not supported", model.name, written.value))
        .at(written.span)
        .hint(format!("level {} is {name}, of versions {list}; BSIM3 is level 49 and BSIM4 level 54", model.level())))
}
