//! The sizes past which a deck is refused. All lie well above real use.

/// The size of one file's text. Offsets in it must fit the 32 bits of a span.
pub const MAX_FILE_BYTES: usize = 2 << 30;
/// Files included by included files.
pub const MAX_INCLUDE_DEPTH: usize = 40;
/// `.include` and `.lib` cards followed, counting repeats.
pub const MAX_INCLUDES: usize = 10_000;
/// Subcircuits within subcircuits, and likewise `.if` blocks.
pub const MAX_NESTING: usize = 100;
/// The nesting of brackets and operators, and of parameters and functions whose definitions use others not yet
/// evaluated. It bounds the recursion of the parser and the compiler.
pub const MAX_EXPRESSION_DEPTH: usize = 200;
/// Operations in one expression, once its functions are expanded.
pub const MAX_OPERATIONS: usize = 1_000_000;
/// Elements and subcircuit instances after flattening.
pub const MAX_ELEMENTS: usize = 30_000_000;
/// The total length of all node names, and separately of all element names.
pub const MAX_NAME_BYTES: usize = 1 << 30;
/// The points of one waveform or sweep. For nested sweeps, the product of their points.
pub const MAX_POINTS: usize = 10_000_000;
/// Runs that the `.step` cards ask for.
pub const MAX_RUNS: usize = 100_000;
/// A transient's stop time divided by its step.
pub const MAX_TIME_STEPS: f64 = 1e10;
/// The number of errors that are reported, and separately of warnings.
pub const MAX_DIAGNOSTICS: usize = 100;
