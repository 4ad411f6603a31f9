//! `echo` and `print`, in ngspice's layout, since people's tools read it.

use std::fmt::Write;

use num_complex::Complex64;

use crate::output::Scientific;
use crate::script::Result;
use crate::script::interpreter::{Interpreter, TextOutput};
use crate::script::list::{MissingItem, NamedVector};
use crate::script::plots::short_name;
use crate::script::vector::Vector;
use crate::script::words::{first_word, words};

/// A long table is sent on in pieces of about this size.
const PIECE_BYTES: usize = 1 << 15;
const RULE_WIDTH: usize = 80;

/// `echo [-n] word...`
pub fn echo(script: &mut Interpreter, text: &str) -> Result<()> {
    let (text, ends_line) = if first_word(text).0 == "-n" { (first_word(text).1, false) } else { (text, true) };
    script.print_text(&words(text).join(" "), ends_line);
    Ok(())
}

impl Interpreter<'_, '_> {
    /// The digits after the point that `numdgt` asks for.
    pub fn decimals(&self, default: usize) -> usize {
        self.numeric_setting("numdgt")
            .filter(|&digits| digits >= 1.0)
            .map_or(default, |digits| digits.min(17.0) as usize)
    }
}

fn number(value: Complex64, is_complex: bool, decimals: usize, separator: &str) -> String {
    match is_complex {
        true => format!("{},{separator}{}", Scientific(value.re, decimals), Scientific(value.im, decimals)),
        false => Scientific(value.re, decimals).to_string(),
    }
}

/// `print [col|line] expression...`. Single numbers are printed on lines, and anything longer in columns.
pub fn print(script: &mut Interpreter, text: &str) -> Result<()> {
    let (layout, list) = match first_word(text) {
        (layout @ ("col" | "line"), list) if !list.is_empty() => (layout, list),
        _ => ("", text),
    };
    let items = script.evaluate_list(list, MissingItem::Skip)?;
    if items.is_empty() || matches!(script.output, TextOutput::Withheld) {
        return Ok(());
    }
    if layout == "col" || layout.is_empty() && items.iter().any(|item| item.vector.len() > 1) {
        return print_columns(script, items);
    }
    let decimals = script.decimals(6);
    for NamedVector { text, vector, .. } in items {
        let value = |index| number(vector.at(index), vector.is_complex(), decimals, "");
        if vector.len() == 1 {
            script.print_line(&format!("{text} = {}", value(0)));
            continue;
        }
        script.print_text(&format!("{text} = (  "), false);
        for index in 0..vector.len() {
            script.check_cancel()?;
            script.print_text(&format!("{}\t", value(index)), false);
        }
        script.print_line(")");
    }
    Ok(())
}

fn print_columns(script: &mut Interpreter, items: Vec<NamedVector>) -> Result<()> {
    let rows = items.iter().map(|item| item.vector.len()).max().unwrap_or(0);
    let mut columns: Vec<(String, Vector)> = items.into_iter().map(|item| (item.text, item.vector)).collect();
    let scale = columns.iter().find(|(_, vector)| vector.len() == rows).and_then(|(_, vector)| vector.scale.clone());
    if let Some(scale) = scale.filter(|_| !script.is_set("noprintscale")) {
        let name = short_name(&scale.name);
        columns.retain(|(text, _)| *text != name);
        columns.insert(0, (name, Vector::real(scale.values.clone())));
    }
    let [title, description] =
        ["curplottitle", "curplotname"].map(|name| script.variable(name).unwrap_or_default().concat());
    let heading = |(name, vector): &(String, Vector)| format!("{name:<0$} ", if vector.is_complex() { 31 } else { 15 });
    let (rule, headings) = ("-".repeat(RULE_WIDTH), columns.iter().map(heading).collect::<String>());
    let mut text = format!("{title}\n{description}\n{rule}\nIndex   {}\n{rule}", headings.trim_end());
    let decimals = script.decimals(6);
    for row in 0..rows {
        if text.len() > PIECE_BYTES {
            script.check_cancel()?;
            script.print_line(&std::mem::take(&mut text));
        }
        _ = write!(text, "{}{row}\t", if text.is_empty() { "" } else { "\n" });
        for (_, vector) in &columns {
            let cell = (row < vector.len()).then(|| number(vector.at(row), vector.is_complex(), decimals, "\t"));
            text.extend([cell.as_deref().unwrap_or("\t"), "\t"]);
        }
    }
    script.print_line(&text);
    Ok(())
}
