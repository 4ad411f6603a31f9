//! E, F, G, H and B cards. All but the linear forms become formulas.

use super::Expander;
use super::element::Draft;
use crate::netlist::expression::{Access, Builder, Environment, Mode, Slot, Symbol, Table, TableStyle};
use crate::netlist::text::Cursor;
use crate::netlist::{Kind, Result};

/// HSPICE may name the type after the output nodes.
pub const SOURCE_TYPES: [&str; 4] = ["vcvs", "vccs", "cccs", "ccvs"];

const MAX_DIMENSIONS: f64 = 1000.0;

fn by_voltage(kind: Kind) -> bool {
    matches!(kind, Kind::Vcvs | Kind::Vccs)
}

fn become_formula(draft: &mut Draft, builder: &Builder<Symbol>, result: Slot) {
    let gives_voltage = matches!(draft.element.kind, Kind::Vcvs | Kind::Ccvs);
    draft.element.kind = if gives_voltage { Kind::FormulaVoltage } else { Kind::FormulaCurrent };
    draft.formula = Some(builder.program(result));
}

/// The controlling pair of nodes, or source, as an input.
fn control(draft: &mut Draft, builder: &mut Builder<Symbol>) -> Result<Slot> {
    let cursor = &mut draft.cursor;
    let access = if by_voltage(draft.element.kind) {
        let plus = cursor.name("a controlling node")?;
        Access::new("v", plus, Some(cursor.name("a controlling node")?), cursor.span_of(plus))
    } else {
        let source = cursor.name("the controlling source")?;
        Access::new("i", source, None, cursor.span_of(source))
    };
    Ok(builder.input(Symbol::Access(access)))
}

/// The word that selects a form, and the card after it. A node may have such a name too.
fn form<'a>(mut cursor: Cursor<'a>) -> Option<(&'a str, Cursor<'a>)> {
    let word = cursor.word()?;
    let mut ahead = cursor;
    let is_form = match word {
        "opamp" => ahead.positional().and(ahead.positional()).is_some() && ahead.positional().is_none(),
        "poly" | "pwl" => true,
        _ => {
            ahead.skip_spaces().rest().starts_with(['=', '{', '\'']) || word.len() > 3 && ahead.rest().starts_with("v(")
        }
    };
    is_form.then_some((word, cursor))
}

impl Expander<'_> {
    /// After the output nodes of an E, F, G or H card.
    pub(super) fn controlled(&mut self, draft: &mut Draft) -> Result<()> {
        draft.cursor.keyword(&SOURCE_TYPES);
        let bracketed = draft.cursor.peek_field().is_some_and(|f| f.starts_with("table(") || f.starts_with("value("));
        let mut after_word = draft.cursor;
        let found = form(draft.cursor).or_else(|| after_word.word().filter(|_| bracketed).map(|w| (w, after_word)));
        let Some((word, after)) = found else { return self.linear(draft) };
        draft.cursor = after;
        draft.cursor.eat('=');
        let mut builder = Builder::default();
        let result = match word {
            "opamp" if draft.element.kind == Kind::Vcvs => {
                draft.element.kind = Kind::OpAmp;
                return self.terminals(draft, 2);
            }
            "value" | "vol" | "cur" => {
                self.environment.build(&mut builder, &self.expression(draft)?, Mode::Formula, &[])?
            }
            "table" => {
                let field = draft.cursor.field().ok_or_else(|| draft.cursor.expected("the table's input"))?;
                // `TABLE {v(a)}(0,0)` leaves no space before the first pair.
                let input = &field[..field.find("}(").map_or(field.len(), |brace| brace + 1)];
                draft.cursor = draft.cursor.resumed_after(input);
                let expression = Environment::field_expression(&draft.cursor, input)?;
                let input = self.environment.build(&mut builder, &expression, Mode::Formula, &[])?;
                self.table(draft, &mut builder, input, TableStyle::Rounded)?
            }
            "poly" | "pwl" => {
                let dimensions = self.dimensions(&mut draft.cursor)?;
                let inputs =
                    (0..dimensions).map(|_| self.poly_control(draft, &mut builder)).collect::<Result<Vec<_>>>()?;
                match word {
                    "poly" => self.polynomial(draft, &mut builder, &inputs)?,
                    _ => self.table(draft, &mut builder, inputs[0], TableStyle::Clamped)?,
                }
            }
            _ => return Err(draft.unsupported(&format!("a {} source", word.to_uppercase()))),
        };
        become_formula(draft, &builder, result);
        Ok(())
    }

    /// A control and a gain. SPICE2 takes several numbers as POLY(1), and LTspice allows `table=(...)` there.
    fn linear(&mut self, draft: &mut Draft) -> Result<()> {
        const UNSUPPORTED: [&str; 9] =
            ["laplace", "freq", "chebyshev", "pole", "delay", "vcr", "vccap", "transformer", "npwl"];
        let (start, mut builder) = (draft.cursor, Builder::default());
        let input = control(draft, &mut builder)?;
        let (mut ahead, first) = (draft.cursor, start.peek_word().unwrap_or_default());
        let gains = self.environment.values(&mut ahead);
        let is_plain = gains.as_ref().is_ok_and(|gains| gains.len() == 1);
        if let Some(word) = draft
            .cursor
            .skip_brackets()
            .keyword(&UNSUPPORTED)
            .or(Some(first).filter(|w| UNSUPPORTED.contains(w) && !is_plain))
        {
            return Err(draft.unsupported(&format!("a {} source", word.to_uppercase())));
        }
        let result = if draft.cursor.keyword(&["table", "tbl"]).is_some() {
            self.table(draft, &mut builder, input, TableStyle::Clamped)?
        } else if gains?.len() > 2 || !is_plain && self.starts_polynomial(draft.cursor) {
            let inputs = [{
                draft.cursor = start;
                self.poly_control(draft, &mut builder)?
            }];
            self.polynomial(draft, &mut builder, &inputs)?
        } else {
            draft.cursor = start;
            if by_voltage(draft.element.kind) {
                self.terminals(draft, 2)?
            } else {
                draft.refer("the controlling source")?
            }
            if draft.cursor.skip_brackets().keyword(&["gain", "value"]).is_some() {
                draft.cursor.eat('=');
            }
            draft.element.value = Some(self.environment.lone_value(&mut draft.cursor, "the gain")?);
            return Ok(());
        };
        become_formula(draft, &builder, result);
        Ok(())
    }

    /// Two values, unless they are one with a decimal comma.
    fn starts_polynomial(&self, mut cursor: Cursor) -> bool {
        self.environment.lone_value(&mut cursor, "a value").is_ok() && self.environment.at_value(cursor)
    }

    /// Unlike those in an expression, a node on the card exists by being named there.
    fn poly_control(&mut self, draft: &mut Draft, builder: &mut Builder<Symbol>) -> Result<Slot> {
        let mut names = draft.cursor;
        if by_voltage(draft.element.kind) {
            for _ in 0..2 {
                self.node(names.name("a controlling node")?);
            }
        }
        control(draft, builder)
    }

    fn dimensions(&self, cursor: &mut Cursor) -> Result<usize> {
        if !cursor.eat('(') {
            return Ok(1);
        }
        let start = *cursor;
        match self.environment.value(cursor, "the number of controls")? {
            count if (1.0..=MAX_DIMENSIONS).contains(&count) && count.fract() == 0.0 => Ok(count as usize),
            _ => Err(start.expected(&format!("a number of controls from 1 to {MAX_DIMENSIONS}"))),
        }
    }

    fn polynomial(&self, draft: &mut Draft, builder: &mut Builder<Symbol>, inputs: &[Slot]) -> Result<Slot> {
        let mut coefficients = self.environment.values(&mut draft.cursor)?;
        match coefficients.len() {
            0 => return Err(draft.cursor.expected("the polynomial's coefficients")),
            // SPICE2 takes a lone coefficient as the gain.
            1 if inputs.len() == 1 => coefficients.insert(0, 0.0),
            _ => {}
        }
        Ok(builder.polynomial(inputs, &coefficients))
    }

    fn table(&self, draft: &mut Draft, builder: &mut Builder<Symbol>, input: Slot, style: TableStyle) -> Result<Slot> {
        draft.cursor.eat('=');
        let table = Table::new(&self.environment.values(&mut draft.cursor)?, style, draft.element.span)?;
        Ok(builder.table(table, input))
    }

    /// `V=`, `I=`, or LTspice's `R=`.
    pub(super) fn behavioural(&mut self, draft: &mut Draft) -> Result<()> {
        let start = draft.cursor;
        draft.element.kind = match draft.cursor.assignment() {
            Some("v") => Kind::FormulaVoltage,
            Some("i") => Kind::FormulaCurrent,
            Some("r") => Kind::Resistor,
            Some("p") => return Err(draft.unsupported("a constant-power source")),
            _ => return Err(start.expected("`V=` or `I=`")),
        };
        draft.formula = Some(self.environment.compile(&self.expression(draft)?, Mode::Formula)?);
        Ok(())
    }
}
