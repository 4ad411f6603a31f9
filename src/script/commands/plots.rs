//! The commands that choose, list and remove plots.

use crate::script::Result;
use crate::script::interpreter::Interpreter;
use crate::script::plots::{ScriptPlot, short_name};
use crate::script::words::words;

/// `setplot name|new|previous|next`, or alone to list the plots.
pub fn set_plot(script: &mut Interpreter, text: &str) -> Result<()> {
    let (plots, words) = (&mut script.session.plots, words(text));
    match words.first().map(|name| name.to_lowercase()).as_deref() {
        Some("new") => {
            // `setplot new type title name`
            let mut plot = ScriptPlot::new(words.get(3).map_or("unknown", String::as_str), None);
            plot.title = words.get(2).cloned();
            plots.add(words.get(1).map_or("unknown", String::as_str), plot);
        }
        Some("previous") => plots.current = plots.current.saturating_sub(1),
        Some("next") => plots.current = (plots.current + 1).min(plots.iter().len() - 1),
        Some(name) => plots.current = plots.find_or_fail(name)?,
        None => {
            let line = |(index, plot): (usize, &ScriptPlot)| {
                format!("{:7} {}\t{}", if index == plots.current { "Current" } else { "" }, plot.name, plot.description)
            };
            let lines: Vec<String> = plots.iter().enumerate().rev().map(line).collect();
            script.print_line(&lines.join("\n"));
        }
    }
    Ok(())
}

/// `setscale name` makes a vector the current plot's scale. `setscale name scale` gives one vector another scale.
pub fn set_scale(script: &mut Interpreter, text: &str) -> Result<()> {
    let current = script.session.plots.current;
    match &words(text)[..] {
        [] => {
            let scale = script.session.plots.current().scale.as_ref();
            script.print_line(&scale.map_or("none".to_owned(), |scale| short_name(&scale.name)));
        }
        [name] => {
            script.session.plots.current().get(name).ok_or_else(|| script.no_vector(current, name))?;
            script.session.plots.set_scale(current, name);
        }
        [name, scale, ..] => {
            let (vector, scale) = (script.named(name, &[])?, script.named(scale, &[])?.as_scale(scale));
            script.store(name, vector.along(&scale)?)?;
        }
    }
    Ok(())
}

/// `destroy [all | plot...]`. Without a name it is the current plot. What has gone to the outputs stays there.
pub fn destroy(script: &mut Interpreter, text: &str) -> Result<()> {
    let plots = &mut script.session.plots;
    match text {
        "" => plots.destroy(plots.current),
        "all" => (1..plots.iter().len()).rev().for_each(|index| plots.destroy(index)),
        _ => {
            for name in words(text) {
                match script.session.plots.find_or_fail(&name) {
                    Ok(index) => script.session.plots.destroy(index),
                    Err(fault) => script.report(super::as_warning(fault)),
                }
            }
        }
    }
    Ok(())
}

/// `display [name...]` lists the vectors of the current plot.
pub fn display(script: &mut Interpreter, text: &str) -> Result<()> {
    let (plot, names) = (script.session.plots.current(), words(text));
    let mut lines = vec![format!("Name: {} ({})", plot.name, plot.description)];
    for stored in plot.vectors() {
        let (name, vector) = (short_name(&stored.name), &stored.vector);
        if names.is_empty() || names.iter().any(|wanted| short_name(wanted) == name) {
            let (kind, field) =
                (crate::output::type_name(vector.kind), if vector.is_complex() { "complex" } else { "real" });
            let scale = if plot.is_scale(stored) { " [default scale]" } else { "" };
            lines.push(format!("    {name:<20}: {kind}, {field}, {} long{scale}", vector.len()));
        }
    }
    script.print_line(&lines.join("\n"));
    Ok(())
}
