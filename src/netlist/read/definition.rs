//! The cards that give names to things: `.param`, `.func` and `.subckt`.

use super::Subcircuit;
use crate::netlist::Result;
use crate::netlist::expression::{Definition, Expression, Grammar};
use crate::netlist::report::DiagnosticLog;
use crate::netlist::text::Cursor;

/// Parses a list of definitions, each like `a=1`, `b = {2*a}`, `a 1`, `f(x, y) {x*y}` or `f(x)='2*x'`.
pub fn definitions(mut cursor: Cursor, report: &DiagnosticLog) -> Vec<Definition> {
    let mut list = Vec::new();
    while !cursor.skip_brackets().at_end() {
        let Some(definition) = report.check(definition(&mut cursor)) else { break };
        list.push(definition);
    }
    list
}

fn definition(cursor: &mut Cursor) -> Result<Definition> {
    let is_name = |word: &str| word.starts_with(|c: char| c.is_alphabetic() || c == '_');
    let name = cursor.peek_word().filter(|word| is_name(word)).and_then(|_| cursor.word());
    let name = name.ok_or_else(|| cursor.expected("a parameter's name"))?;
    let arguments = cursor.eat('(').then(|| std::iter::from_fn(|| cursor.word().map(str::to_owned)).collect());
    if arguments.is_some() && !cursor.eat(')') {
        return Err(cursor.expected("`)` after the function's arguments"));
    }
    cursor.eat('=');
    let start = *cursor;
    let body = Expression::parse(cursor, Grammar::Circuit)
        .and_then(|body| cursor.decimal_comma(cursor.since(start)).map_or(Ok(body), Err));
    // After a faulty body, resume at the next `name=`, so that the card's other definitions still count.
    if body.is_err() {
        *cursor = start;
        while !cursor.at_assignment() && cursor.field().is_some() {}
        if !cursor.at_assignment() {
            cursor.skip_rest();
        }
    }
    Ok(Definition { name: name.to_owned(), span: cursor.span_of(name), arguments, body })
}

/// `.subckt name port... [params:] name=default...`
pub fn subcircuit(mut cursor: Cursor, report: &DiagnosticLog) -> Subcircuit {
    let name = report.check(cursor.name("the subcircuit's name")).unwrap_or_default().to_owned();
    let mut ports: Vec<String> = cursor.ports().into_iter().map(str::to_owned).collect();
    let mut fallbacks = Vec::new();
    if ports.pop_if(|last| last == "optional:").is_some() {
        while let Some(port) = cursor.assignment() {
            ports.push(port.to_owned());
            fallbacks.push(cursor.word().unwrap_or("0").to_owned());
        }
        cursor.ports();
    }
    let defaults = definitions(cursor, report);
    Subcircuit { name, span: cursor.card().span(), ports, optional_port_nodes: fallbacks, defaults, items: Vec::new() }
}

/// For `.step param name ...`, a definition of `name` as the first value. LTspice allows stepping a parameter that no
/// `.param` defines.
pub fn stepped(mut cursor: Cursor) -> Option<Definition> {
    cursor.keyword(&["lin", "dec", "oct"]);
    cursor.keyword(&["param"])?;
    let name = cursor.word()?;
    cursor.keyword(&["list"]);
    let first = cursor.skip_brackets().field()?;
    let body = Expression::parse_all(cursor.over(first), Grammar::Circuit);
    Some(Definition { name: name.to_owned(), span: cursor.span_of(name), arguments: None, body })
}
