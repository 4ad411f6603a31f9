//! Running the person's own editor.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::Command;

/// Those that open at a line given as `+N`.
const TAKE_A_LINE: [&str; 9] = ["vi", "vim", "nvim", "nano", "emacs", "emacsclient", "micro", "kak", "joe"];

pub fn edit(path: &Path, line: usize) -> Result<(), String> {
    let set = ["VISUAL", "EDITOR"].into_iter().filter_map(|name| std::env::var(name).ok());
    let editor = set.into_iter().find(|editor| !editor.trim().is_empty()).unwrap_or_else(|| "vi".to_owned());
    let failed = |error: io::Error| format!("cannot run the editor '{editor}': {error}");
    // The variable may hold arguments, which are for the shell to split. The path is not.
    let mut command = Command::new("sh");
    command.arg("-c").arg(format!("{editor} \"$@\"")).arg("sh");
    let program = editor.split_whitespace().next().and_then(|word| word.rsplit('/').next());
    if program.is_some_and(|program| TAKE_A_LINE.contains(&program)) {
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
