//! The sizes past which a deck is refused. All lie well above real use.

/// Of one file's text. Spans are 32 bits wide.
pub const MAX_FILE_BYTES: usize = 2 << 30;
pub const MAX_INCLUDE_DEPTH: usize = 40;
/// `.include` and `.lib` cards followed, counting repeats.
pub const MAX_INCLUDES: usize = 10_000;
/// Subcircuits within subcircuits, and likewise `.if` blocks.
pub const MAX_NESTING: usize = 100;
/// Brackets within brackets, and parameters and functions defined by others that come later.
pub const MAX_EXPRESSION_DEPTH: usize = 200;
/// Operations in one expression, once its functions are expanded.
pub const MAX_OPERATIONS: usize = 1_000_000;
/// Elements and subcircuit instances after flattening.
pub const MAX_ELEMENTS: usize = 30_000_000;
/// Of all node names together, and of all element names.
pub const MAX_NAME_BYTES: usize = 1 << 30;
/// In one sweep, nested ones multiplied, or in one waveform.
pub const MAX_POINTS: usize = 10_000_000;
/// Runs that the `.step` cards ask for.
pub const MAX_RUNS: usize = 100_000;
/// A transient's stop time over its step.
pub const MAX_TIME_STEPS: f64 = 1e10;
/// Errors, and likewise warnings, that are reported.
pub const MAX_DIAGNOSTICS: usize = 100;
