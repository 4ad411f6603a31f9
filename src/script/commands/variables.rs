//! `set`, `unset`, and the commands on variables' text.

use super::has_word;
use crate::netlist::parse_number;
use crate::script::interpreter::Interpreter;
use crate::script::words::{first_word, general, next_word, words};
use crate::script::{Result, fail};

/// The variables that are also options of the simulator.
const OPTION_VARIABLES: &str =
    "temp tnom reltol abstol vntol chgtol trtol gmin gshunt rshunt cshunt itl1 itl2 itl4 maxord";

/// As in ngspice, an unquoted number is kept as a number, so `1k` reads back as `1000`. No digit is lost.
fn normalised(word: String) -> String {
    let digits = ["meg", "t", "g", "k", "m", "u", "n", "p", "f"].iter().find_map(|scale| word.strip_suffix(scale));
    let is_plain = digits.unwrap_or(&word).parse::<f64>().is_ok();
    match parse_number(&word).filter(|_| is_plain) {
        Some(value) if general(value).parse() == Ok(value) => general(value),
        _ => word,
    }
}

/// Reads a value: one word, or several in brackets. Also gives the rest.
fn value(text: &str) -> Result<(Vec<String>, &str)> {
    if let Some(list) = text.strip_prefix('(') {
        let mut depth = 1;
        let closes = |c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth == 0
        };
        let Some(end) = list.find(closes) else { return fail("the list has no `)`") };
        return Ok((words(&list[..end]).into_iter().map(normalised).collect(), &list[end + 1..]));
    }
    let Some((word, rest)) = next_word(text) else { return fail("a value must follow the `=`") };
    Ok((vec![if text.starts_with(['"', '\'']) { word } else { normalised(word) }], rest))
}

/// `set name [= value]...`, or alone to list the variables.
pub fn set(script: &mut Interpreter, mut text: &str) -> Result<()> {
    if text.is_empty() {
        for (name, words) in script.session.variables.clone() {
            script.print_line(&format!("{name}\t{}", words.join(" ")));
        }
    }
    while !text.trim().is_empty() {
        let (name, rest) = first_word(text);
        if name.is_empty() {
            return fail(format!("expected a variable's name at `{}`", text.trim()));
        }
        let (words, rest) = rest.strip_prefix('=').map_or(Ok((Vec::new(), rest)), |rest| value(rest.trim_start()))?;
        script.set_variable(&name.to_lowercase(), words)?;
        text = rest;
    }
    Ok(())
}

impl Interpreter<'_, '_> {
    /// Sets a variable. Some stand for a setting elsewhere.
    pub fn set_variable(&mut self, name: &str, words: Vec<String>) -> Result<()> {
        let (text, current) = (words.join(" "), self.session.plots.current);
        match (name, parse_number(&text)) {
            ("curplot", _) => return super::plots::set_plot(self, &text),
            ("curplotname", _) => self.session.plots.change(current, |plot| plot.description = text),
            ("curplottitle", _) => self.session.plots.change(current, |plot| plot.title = Some(text)),
            ("rndseed", Some(seed)) => self.session.random.seed(seed as u64),
            ("method", None) if has_word("trap trapezoidal gear", &text) => {
                super::alter::set_options(self, vec![(name.to_owned(), text)])?
            }
            (_, Some(_)) if has_word(OPTION_VARIABLES, name) => {
                super::alter::set_options(self, vec![(name.to_owned(), text)])?
            }
            _ => {}
        }
        self.store_variable(name, words)
    }

    fn store_variable(&mut self, name: &str, words: Vec<String>) -> Result<()> {
        const MOST_VARIABLES: usize = 100_000;
        const MOST_BYTES: usize = 64 << 20;
        let bytes = |words: &[String]| words.iter().map(|word| size_of::<String>() + word.len()).sum::<usize>();
        let variables = &mut self.session.variables;
        // Short values are bounded by their number alone, which spares adding up all the others each time.
        let is_too_large =
            bytes(&words) > 1024 && variables.values().chain([&words]).map(|it| bytes(it)).sum::<usize>() > MOST_BYTES;
        if is_too_large || variables.len() >= MOST_VARIABLES && !variables.contains_key(name) {
            return fail("the script's variables take too much memory");
        }
        variables.insert(name.to_owned(), words);
        Ok(())
    }
}

pub fn unset(script: &mut Interpreter, text: &str) -> Result<()> {
    words(text).iter().for_each(|name| drop(script.session.variables.remove(name)));
    Ok(())
}

/// `shift name [count]` drops the first words of a list.
pub fn shift(script: &mut Interpreter, text: &str) -> Result<()> {
    let (name, count) = first_word(text);
    let count = if count.is_empty() { 1 } else { script.number(count)? as usize };
    match script.session.variables.get_mut(name) {
        Some(words) if count <= words.len() => {
            words.drain(..count);
            Ok(())
        }
        _ => fail(format!("`{name}` is not a list of {count} words or more")),
    }
}

/// `strcmp result first second` gives -1, 0 or 1.
pub fn compare(script: &mut Interpreter, text: &str) -> Result<()> {
    let [result, first, second] = &words(text)[..] else { return fail("expected a variable and two words") };
    script.set_variable(result, vec![(first.cmp(second) as i8).to_string()])
}

/// `strlen result word`
pub fn length(script: &mut Interpreter, text: &str) -> Result<()> {
    let [result, word] = &words(text)[..] else { return fail("expected a variable and a word") };
    script.set_variable(result, vec![word.chars().count().to_string()])
}

/// `setseed [number]`. Without one, the sequence of `rndseed` starts again.
pub fn set_seed(script: &mut Interpreter, text: &str) -> Result<()> {
    let seed = if text.is_empty() { script.numeric_setting("rndseed").unwrap_or(1.0) } else { script.number(text)? };
    script.set_variable("rndseed", vec![seed.to_string()])
}
