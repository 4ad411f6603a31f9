//! E, F, G, H and B cards. All but the linear forms become formulas.

use super::Expander;
use super::element::ElementDraft;
use crate::netlist::expression::{
    Accessor, Binary, CompileMode, Environment, FilterBand, LaplaceTransfer, LookupTable, ProgramBuilder, Slot, Symbol,
    TableStyle,
};
use crate::netlist::text::Cursor;
use crate::netlist::{Diagnostic, ElementKind, IntegralKind, Result};

/// HSPICE may name the type after the output nodes.
pub const SOURCE_TYPES: [&str; 4] = ["vcvs", "vccs", "cccs", "ccvs"];

const UNSUPPORTED_FORMS: [&str; 9] =
    ["laplace", "freq", "chebyshev", "pole", "delay", "vcr", "vccap", "transformer", "npwl"];

/// The most controls of a `POLY(n)` source.
const MAX_DIMENSIONS: f64 = 1000.0;

fn by_voltage(kind: ElementKind) -> bool {
    matches!(kind, ElementKind::Vcvs | ElementKind::Vccs)
}

/// Makes the element a behavioural source whose voltage or current is `result`.
fn become_formula(draft: &mut ElementDraft, builder: &ProgramBuilder<Symbol>, result: Slot) -> Result<()> {
    let gives_voltage = matches!(draft.element.kind, ElementKind::Vcvs | ElementKind::Ccvs);
    draft.formula = Some(builder.program(result));
    draft.change_kind(if gives_voltage { ElementKind::FormulaVoltage } else { ElementKind::FormulaCurrent })
}

/// Takes a keyword such as `POLY`, `VALUE` or `TABLE`. A node may have such a name too, so what follows it decides.
fn form_keyword<'a>(cursor: &mut Cursor<'a>) -> Option<&'a str> {
    let mut ahead = *cursor;
    let word = ahead.word()?;
    let after = ahead.skip_spaces().rest();
    let fields = std::iter::from_fn(|| ahead.positional()).take(3).count();
    let is_form = match word {
        "opamp" => fields == 2 && !after.contains(['{', '\'']),
        "poly" | "pwl" => after.starts_with('(') || fields > 2,
        "and" | "nand" | "or" | "nor" => after.starts_with('('),
        "value" | "vol" | "cur" | "table" | "laplace" | "freq" | "chebyshev" => {
            after.starts_with(['=', '{', '\'', '(']) || after.starts_with("v(") || after.starts_with("i(")
        }
        _ => false,
    };
    is_form.then(|| cursor.word())?
}

impl Expander<'_> {
    /// After the output nodes of an E, F, G or H card.
    pub(super) fn controlled(&mut self, draft: &mut ElementDraft) -> Result<()> {
        draft.cursor.keyword(&SOURCE_TYPES);
        let Some(word) = form_keyword(&mut draft.cursor) else { return self.linear(draft) };
        draft.cursor.eat('=');
        let mut builder = ProgramBuilder::default();
        let result = match word {
            "opamp" if draft.element.kind == ElementKind::Vcvs => {
                draft.change_kind(ElementKind::OpAmp)?;
                return self.terminals(draft, 2);
            }
            "value" | "vol" | "cur" => {
                self.environment.build(&mut builder, &self.expression(draft)?, CompileMode::Formula, &[])?
            }
            "table" | "laplace" | "chebyshev" => {
                let field = draft.cursor.field().ok_or_else(|| draft.cursor.expected("the input"))?;
                // `TABLE {v(a)}(0,0)` leaves no space after the input.
                let input = &field[..field.find("}(").or(field.find("}{")).map_or(field.len(), |brace| brace + 1)];
                draft.cursor = draft.cursor.resumed_after(input);
                let expression = Environment::field_expression(&draft.cursor, input)?;
                let input = self.environment.build(&mut builder, &expression, CompileMode::Formula, &[])?;
                match word {
                    "table" => self.table(draft, &mut builder, input, TableStyle::Rounded)?,
                    "chebyshev" => self.chebyshev(draft, &mut builder, input)?,
                    _ => self.filter(draft, &mut builder, input)?,
                }
            }
            "poly" | "pwl" | "and" | "nand" | "or" | "nor" => {
                let dimensions = self.dimensions(&mut draft.cursor)?;
                let inputs = (0..dimensions).map(|_| self.control(draft, &mut builder)).collect::<Result<Vec<_>>>()?;
                match word {
                    "poly" => self.polynomial(draft, &mut builder, &inputs)?,
                    // A logic gate looks up its largest input (OR, NOR) or its smallest (AND, NAND).
                    _ => {
                        let choose = if word.ends_with("or") { Binary::Max } else { Binary::Min };
                        let input =
                            inputs[1..].iter().fold(inputs[0], |best, &next| builder.binary(choose, best, next));
                        self.table(draft, &mut builder, input, TableStyle::Clamped)?
                    }
                }
            }
            _ => return Err(draft.unsupported(&format!("a {} source", word.to_uppercase()))),
        };
        become_formula(draft, &builder, result)
    }

    /// A control and a gain. SPICE2 takes several numbers as POLY(1), and LTspice allows `table=(...)` there.
    fn linear(&mut self, draft: &mut ElementDraft) -> Result<()> {
        let (start, mut builder) = (draft.cursor, ProgramBuilder::default());
        let input = self.control(draft, &mut builder)?;
        if draft.cursor.skip_brackets().at_assignment() && draft.cursor.keyword(&["laplace"]).is_some() {
            let result = self.filter(draft, &mut builder, input)?;
            return become_formula(draft, &builder, result);
        }
        let mut bounds = self.bounds(&mut draft.cursor)?;
        let after_control = *draft.cursor.skip_brackets();
        let gains = self.environment.values(&mut draft.cursor)?;
        bounds.extend(self.bounds(&mut draft.cursor)?);
        let unsupported = |mut cursor: Cursor| cursor.keyword(&UNSUPPORTED_FORMS).map(str::to_uppercase);
        if gains.len() != 1
            && let Some(form) = unsupported(start).or_else(|| unsupported(after_control))
        {
            return Err(draft.unsupported(&format!("a {form} source")));
        }
        let result = match gains.len() {
            0 if draft.cursor.keyword(&["table", "tbl"]).is_some() => {
                self.table(draft, &mut builder, input, TableStyle::Clamped)?
            }
            2 if let Err(comma) = self.environment.single_value(&mut { after_control }, "a value") => {
                return Err(comma);
            }
            2.. => builder.polynomial(&[input], &gains),
            1 if !bounds.is_empty() => builder.with_constant(Binary::Multiply, input, gains[0]),
            _ => {
                draft.cursor = start;
                match by_voltage(draft.element.kind) {
                    true => self.terminals(draft, 2)?,
                    false => draft.read_reference("the controlling source")?,
                }
                if draft.cursor.skip_brackets().at_assignment() && draft.cursor.keyword(&["gain", "value"]).is_some() {
                    draft.cursor.eat('=');
                }
                draft.element.value = Some(self.environment.single_value(&mut draft.cursor, "the gain")?);
                return Ok(());
            }
        };
        let result = bounds.into_iter().fold(result, |value, (keep, bound)| builder.with_constant(keep, value, bound));
        become_formula(draft, &builder, result)
    }

    /// HSPICE's `max=` and `min=`, each as the operation that enforces it.
    fn bounds(&self, cursor: &mut Cursor) -> Result<Vec<(Binary, f64)>> {
        let mut bounds = Vec::new();
        while let Some(word) = cursor.at_assignment().then(|| cursor.keyword(&["max", "min"])).flatten() {
            cursor.eat('=');
            let keep = if word == "max" { Binary::Min } else { Binary::Max };
            bounds.push((keep, self.environment.value(cursor, "a bound")?));
        }
        Ok(bounds)
    }

    /// Reads a Laplace transfer function, and gives `input` filtered by it.
    fn filter(&self, draft: &mut ElementDraft, builder: &mut ProgramBuilder<Symbol>, input: Slot) -> Result<Slot> {
        draft.cursor.eat('=');
        let expression = self.expression(draft)?;
        let memory = IntegralKind::Filter(Box::new(self.environment.transfer(&expression)?));
        Ok(builder.input(Symbol::Integral(builder.program(input), memory, expression.span)))
    }

    /// Reads `= LP|HP|BP|BR edges attenuations`, and gives `input` filtered by that.
    fn chebyshev(&self, draft: &mut ElementDraft, builder: &mut ProgramBuilder<Symbol>, input: Slot) -> Result<Slot> {
        let (cursor, span) = (&mut draft.cursor, draft.element.span);
        cursor.eat('=');
        let named = FilterBand::NAMES.into_iter().find(|(name, _)| cursor.keyword(&[name]).is_some());
        let (_, band) = named.ok_or_else(|| cursor.expected("LP, HP, BP or BR"))?;
        let transfer = LaplaceTransfer::chebyshev(band, &self.environment.values(cursor)?);
        let memory = IntegralKind::Filter(Box::new(transfer.map_err(|cause| Diagnostic::error(cause).at(span))?));
        Ok(builder.input(Symbol::Integral(builder.program(input), memory, span)))
    }

    /// The controlling source or pair of nodes. Naming a node here creates it, which naming it in a formula does not.
    fn control(&mut self, draft: &mut ElementDraft, builder: &mut ProgramBuilder<Symbol>) -> Result<Slot> {
        let cursor = &mut draft.cursor;
        let access = if by_voltage(draft.element.kind) {
            let (plus, minus) = (cursor.name("a controlling node")?, cursor.name("a controlling node")?);
            self.node(plus);
            self.node(minus);
            Accessor::new("v", plus, Some(minus), cursor.span_of(plus))
        } else {
            let source = cursor.name("the controlling source")?;
            Accessor::new("i", source, None, cursor.span_of(source))
        };
        Ok(builder.input(Symbol::Access(access)))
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

    fn polynomial(
        &self,
        draft: &mut ElementDraft,
        builder: &mut ProgramBuilder<Symbol>,
        inputs: &[Slot],
    ) -> Result<Slot> {
        let coefficients = self.environment.values(&mut draft.cursor)?;
        if coefficients.is_empty() {
            return Err(draft.cursor.expected("the polynomial's coefficients"));
        }
        if coefficients.len() == 1 {
            let warning = Diagnostic::warning("a lone coefficient is the constant term, as in ngspice");
            self.report.add(warning.at(draft.element.span).hint("for a gain, put a 0 before it"));
        }
        Ok(builder.polynomial(inputs, &coefficients))
    }

    fn table(
        &self,
        draft: &mut ElementDraft,
        builder: &mut ProgramBuilder<Symbol>,
        input: Slot,
        style: TableStyle,
    ) -> Result<Slot> {
        draft.cursor.eat('=');
        let table = LookupTable::new(&self.environment.values(&mut draft.cursor)?, style, draft.element.span)?;
        Ok(builder.table(table, input))
    }

    /// `V=`, `I=`, or LTspice's `R=`.
    pub(super) fn behavioural(&mut self, draft: &mut ElementDraft) -> Result<()> {
        let start = draft.cursor;
        let kind = match draft.cursor.assignment() {
            Some("v") => ElementKind::FormulaVoltage,
            Some("i") => ElementKind::FormulaCurrent,
            Some("r") => ElementKind::Resistor,
            Some("p") => return Err(draft.unsupported("a constant-power source")),
            _ => return Err(start.expected("`V=` or `I=`")),
        };
        draft.change_kind(kind)?;
        let mut builder = ProgramBuilder::default();
        let mut result = self.environment.build(&mut builder, &self.expression(draft)?, CompileMode::Formula, &[])?;
        if draft.element.kind != ElementKind::Resistor && draft.cursor.keyword(&["laplace"]).is_some() {
            result = self.filter(draft, &mut builder, result)?;
        }
        draft.formula = Some(builder.program(result));
        Ok(())
    }
}
