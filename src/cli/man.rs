//! `cirtui man`: prints the manual page, made from the same definitions as `--help`.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_mangen::Man;
use color_eyre::Result;

use super::console::print;
use super::{Cli, Exit};

/// Print the manual page. To read it: cirtui man | man -l -
#[derive(clap::Args)]
pub(super) struct ManArgs {}

impl ManArgs {
    pub fn execute(self) -> Result<Exit> {
        print(write_page)?;
        Ok(Exit::Done)
    }
}

/// One page holds every subcommand, so that there is one file to install.
fn write_page(out: &mut dyn Write) -> io::Result<()> {
    let mut program = Cli::command().disable_help_subcommand(true);
    program.build();
    let page = Man::new(program.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_options_section(out)?;
    for subcommand in program.get_subcommands() {
        let (part, mut text) = (Man::new(subcommand.clone()), Vec::new());
        part.render_synopsis_section(&mut text)?;
        part.render_description_section(&mut text)?;
        part.render_options_section(&mut text)?;
        writeln!(out, ".SH \"CIRTUI {}\"", subcommand.get_name().to_uppercase())?;
        for line in String::from_utf8_lossy(&text).lines() {
            writeln!(out, "{}", if line.starts_with(".SH") { ".PP" } else { line })?;
        }
    }
    writeln!(out, ".SH \"EXIT STATUS\"\n{}", super::EXIT_CODES.trim_start_matches("Exit status: "))
}
