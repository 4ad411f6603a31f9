//! The lists of expressions that `print`, `plot`, `write` and the like take.

use nom::Offset;

use super::commands::as_warning;
use super::expression::Expression;
use super::interpreter::Interpreter;
use super::plots::{PlotIndex, StoredVector, short_name};
use super::vector::Vector;
use super::{Result, fail};
use crate::analysis::VectorType;

/// The words that stand for several vectors of a plot.
const WHOLE_PLOT: [&str; 4] = ["all", "allv", "alli", "ally"];

/// One item of a list, with its value.
#[derive(Clone, Debug)]
pub struct NamedVector {
    /// The expression as written, in lower case.
    pub text: String,
    /// Its name in a rawfile: `v(out)` where the text is `out`.
    pub raw_name: String,
    pub vector: Vector,
}

/// What to do about an item that has no value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MissingItem {
    /// Warn, and go on with the others.
    Skip,
    /// Give up the list, because a gap would shift the columns of a file.
    Fail,
}

/// The next item of a list in any letter case: its text in lower case, its expression, and the rest as it was.
pub fn next_item(text: &str) -> Result<(String, Expression, &str)> {
    let lowered: String = text.chars().map(|c| c.to_lowercase().next().unwrap_or(c)).collect();
    let (expression, rest) = Expression::parse_first(&lowered)?;
    let item = &lowered[..lowered.len() - rest.len()];
    let end = text.char_indices().nth(item.chars().count()).map_or(text.len(), |(at, _)| at);
    Ok((item.trim().to_owned(), expression, text[end..].trim_start_matches([' ', ','])))
}

impl Interpreter<'_, '_> {
    pub fn evaluate_list(&mut self, mut text: &str, missing: MissingItem) -> Result<Vec<NamedVector>> {
        if text.trim().is_empty() {
            return fail("no vector is named");
        }
        let mut list = Vec::new();
        while !text.trim().is_empty() {
            text = self.add_item(text, missing, &mut list)?;
        }
        Ok(list)
    }

    /// Evaluates the next item of a list, which may stand for several vectors. Gives the rest of the text.
    pub fn add_item<'t>(
        &mut self,
        text: &'t str,
        missing: MissingItem,
        list: &mut Vec<NamedVector>,
    ) -> Result<&'t str> {
        let (item, expression, rest) = next_item(text)?;
        let first = list.len();
        match self.item(&item, &expression) {
            Ok(vectors) => list.extend(vectors),
            Err(fault) if missing == MissingItem::Skip => self.report_skipped(as_warning(fault), &format!("`{item}`")),
            Err(fault) => return Err(fault),
        }
        // A vector that is stored elsewhere too takes no more memory.
        let computed = list[first..].iter().filter(|named| std::sync::Arc::strong_count(&named.vector.data) == 1);
        self.held_bytes += computed.map(|named| named.vector.bytes()).sum::<usize>();
        Ok(rest)
    }

    fn item(&mut self, text: &str, expression: &Expression) -> Result<Vec<NamedVector>> {
        let (plot, name) = self.split_plot(text).unwrap_or((self.session.plots.current, text));
        if WHOLE_PLOT.contains(&name) {
            return self.whole_plot(plot, name);
        }
        if let Some(texts) = self.expand_wildcard(text)? {
            return self.each_that_has_a_value(text, texts);
        }
        let mut vector = self.evaluate(expression)?;
        self.adopt_scale(&mut vector);
        let raw_name = self.session.plots.current().get(text).map_or(text, |stored| &stored.name).to_owned();
        Ok(vec![NamedVector { text: text.to_owned(), raw_name, vector }])
    }

    /// The vectors of a plot: `all`, its voltages `allv`, its currents `alli`, or all but its scale, `ally`.
    pub fn whole_plot(&self, index: PlotIndex, which: &str) -> Result<Vec<NamedVector>> {
        let plot = &self.session.plots[index];
        if plot.is_dropped {
            return Err(self.no_vector(index, which));
        }
        let is_meant = |stored: &&StoredVector| match which {
            "all" => true,
            _ if plot.is_scale(stored) => false,
            "allv" => stored.vector.kind == VectorType::Voltage,
            "alli" => stored.vector.kind == VectorType::Current,
            _ => true,
        };
        let named = |stored: &StoredVector| {
            let scale = stored
                .vector
                .scale
                .as_ref()
                .or(plot.scale.as_ref().filter(|it| it.values.len() == stored.vector.len()));
            let vector = Vector { scale: scale.cloned(), ..stored.vector.clone() };
            NamedVector { text: short_name(&stored.name), raw_name: stored.name.clone(), vector }
        };
        Ok(plot.vectors().iter().filter(is_meant).map(named).collect())
    }

    /// The expressions that one with a wildcard stands for: `db(all.v(out))` for each plot, and `db(tran1.allv)` for each
    /// vector. None if it has no wildcard.
    fn expand_wildcard(&self, text: &str) -> Result<Option<Vec<String>>> {
        let is_name = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.' | '#');
        for word in text.split(|c| !is_name(c)) {
            let (before, after) = text.split_at(text.offset(word));
            let (plot, which) = self.split_plot(word).unwrap_or((self.session.plots.current, word));
            if word.starts_with("all.") {
                let plots = self.session.plots.iter().skip(1);
                return Ok(Some(plots.map(|plot| format!("{before}{}{}", plot.name, &after["all".len()..])).collect()));
            }
            if WHOLE_PLOT.contains(&which) && self.find_vector(word).is_none() {
                let (prefix, after) = (&word[..word.len() - which.len()], &after[word.len()..]);
                let named = |item: NamedVector| match item.text.chars().all(is_name)
                    && !item.text.starts_with(char::is_numeric)
                {
                    true => format!("{before}{prefix}{}{after}", item.text),
                    false => format!("{before}\"{prefix}{}\"{after}", item.text),
                };
                return Ok(Some(self.whole_plot(plot, which)?.into_iter().map(named).collect()));
            }
        }
        Ok(None)
    }

    fn each_that_has_a_value(&mut self, wildcard: &str, texts: Vec<String>) -> Result<Vec<NamedVector>> {
        let mut found = Vec::new();
        for text in texts {
            self.check_cancel()?;
            if let Ok(vector) = self.evaluate(&Expression::parse(&text)?) {
                self.held_bytes += vector.bytes();
                found.push(NamedVector { raw_name: text.clone(), text, vector });
            }
            if self.held_bytes > self.session.plots.most_bytes {
                return fail(format!("the vectors of `{wildcard}` take too much memory"));
            }
        }
        if found.is_empty() { fail(format!("nothing matches `{wildcard}`")) } else { Ok(found) }
    }
}
