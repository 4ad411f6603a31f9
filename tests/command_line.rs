//! The real binary, called as a script would call it.

pub mod common;

mod command_line {
    mod advice;
    mod calls;
    mod formats;
    mod long_runs;
    mod measurements;
    mod newton;
    mod scripts;
    mod verification;
}

/// `v(out)` is 3 V.
const DIVIDER: &str = "divider\nv1 in 0 4\nr1 in out 1k\nr2 out 0 3k\n";
/// The corner is at 1 kHz.
const LOW_PASS: &str = "low pass\nv1 in 0 dc 1 ac 1\nr1 in out 1k\nc1 out 0 159.15494309189535n\n";
