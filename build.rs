//! Lists `netlists/*.cir`, so that adding a file there adds a built-in example.

use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=netlists");
    let mut names = Vec::new();
    for entry in fs::read_dir("netlists")? {
        names.extend(entry?.file_name().into_string().ok().filter(|name| name.ends_with(".cir")));
    }
    names.sort();
    let mut table = String::from("&[\n");
    for name in names {
        let text = format!("include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/netlists/\", {name:?}))");
        writeln!(table, "Example {{ name: {name:?}, text: {text} }},")?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("examples.rs"), table + "]")?)
}
