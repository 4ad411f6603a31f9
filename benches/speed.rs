//! Times whole runs of the binary, beside ngspice if it is installed: `cargo bench [-- FILTER]`

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

const CIRTUI: &str = env!("CARGO_BIN_EXE_cirtui");
const RUNS: usize = 3;

/// A square RC mesh, driven at one corner.
fn mesh(side: usize, analysis: &str) -> String {
    let mut deck = String::from("RC mesh\nV1 in 0 AC 1\nRIN in n0_0 10\n");
    for (row, column) in (0..side).flat_map(|row| (0..side).map(move |column| (row, column))) {
        let node = format!("n{row}_{column}");
        let _ = writeln!(deck, "C{node} {node} 0 {}f", 10 + (row + column) % 10);
        for (way, row, column) in [('H', row, column + 1), ('V', row + 1, column)] {
            if row < side && column < side {
                let _ = writeln!(deck, "R{way}{node} {node} n{row}_{column} 1");
            }
        }
    }
    deck + ".save v(n0_0)\n" + analysis + "\n.end\n"
}

fn grid(size: &str) -> String {
    let made = Command::new(CIRTUI).args(["grid", size]).output().expect("the binary runs");
    String::from_utf8(made.stdout).expect("a deck is text")
}

/// The median wall time in seconds. None if the program is missing or fails.
fn time(program: &str, deck: &Path) -> Option<f64> {
    let once = |_| {
        let mut command = Command::new(program);
        command.args(["-b", "-r"]).arg(deck.with_extension("raw")).arg(deck);
        let began = Instant::now();
        let status = command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).status().ok()?;
        status.success().then(|| began.elapsed().as_secs_f64())
    };
    let mut seconds = (0..RUNS).map(once).collect::<Option<Vec<_>>>()?;
    seconds.sort_by(f64::total_cmp);
    Some(seconds[RUNS / 2])
}

/// Its name, its text, and whether ngspice can run it in reasonable time.
type Benchmark = (&'static str, fn() -> String, bool);

const BENCHMARKS: [Benchmark; 7] = [
    ("rc_train", || include_str!("decks/rc_train.cir").into(), true),
    ("bridge", || include_str!("decks/bridge.cir").into(), true),
    ("inverter_line", || include_str!("decks/inverter_line.cir").into(), true),
    ("mesh_ac", || mesh(50, ".ac dec 50 1Meg 10G"), true),
    ("mesh_sens", || mesh(50, ".sens v(n49_49) ac dec 50 1Meg 10G"), false),
    ("grid_100", || grid("100x100"), false),
    ("grid_316", || grid("316x316"), false),
];

fn main() -> std::io::Result<()> {
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let folder = tempfile::tempdir()?;
    println!("{:16}{:>10}{:>11}{:>10}", "deck", "cirtui s", "ngspice s", "speed-up");
    for (name, text, has_peer) in BENCHMARKS.into_iter().filter(|(name, ..)| name.contains(&filter)) {
        let deck = folder.path().join(name).with_extension("cir");
        fs::write(&deck, text())?;
        let ours = time(CIRTUI, &deck).ok_or_else(|| std::io::Error::other(format!("{name} failed")))?;
        match has_peer.then(|| time("ngspice", &deck)).flatten() {
            Some(theirs) => println!("{name:16}{ours:10.3}{theirs:11.3}{:9.1}x", theirs / ours),
            None => println!("{name:16}{ours:10.3}"),
        }
    }
    Ok(())
}
