//! Runs the user's external editor: `$VISUAL`, `$EDITOR` or `vi`.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::Command;

/// Editors known to accept `+N` as the line to open at.
const EDITORS_WITH_LINE_ARGUMENT: [&str; 9] =
    ["vi", "vim", "nvim", "nano", "emacs", "emacsclient", "micro", "kak", "joe"];

pub fn edit(path: &Path, line: usize) -> Result<(), String> {
    let set = ["VISUAL", "EDITOR"].into_iter().filter_map(|name| std::env::var(name).ok());
    let editor = set.into_iter().find(|editor| !editor.trim().is_empty()).unwrap_or_else(|| "vi".to_owned());
    let failed = |error: io::Error| format!("cannot run the editor '{editor}': {error}");
    // The variable may include arguments, so the shell splits it. The path goes through "$@" unsplit.
    let mut command = Command::new("sh");
    command.arg("-c").arg(format!("{editor} \"$@\"")).arg("sh");
    let program = editor.split_whitespace().next().and_then(|word| word.rsplit('/').next());
    if program.is_some_and(|program| EDITORS_WITH_LINE_ARGUMENT.contains(&program)) {
        command.arg(format!("+{line}"));
    }
    if !io::stdin().is_terminal() {
        command.stdin(File::open("/dev/tty").map_err(failed)?);
    }
    let status = command.arg(std::path::absolute(path).map_err(failed)?).status().map_err(failed)?;
    match status.code() {
        Some(0) => Ok(()),
        Some(127) => Err(format!("the editor '{editor}' was not found: set $EDITOR")),
        _ => Err(format!("the editor '{editor}' ended with {status}")),
    }
}
