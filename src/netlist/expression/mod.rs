//! Expressions, from text to something that can be evaluated.
//!
//! `grammar` parses the text into an [`Expression`]. `compile` resolves its parameters and functions in an
//! [`Environment`], and produces a [`Program`]: a list of elementary operations with the constants folded.

mod builtin;
mod chebyshev;
mod compile;
mod dialects;
mod environment;
mod grammar;
mod operation;
mod piecewise;
mod program;
mod syntax;
mod table;
mod transfer;
mod variation;

pub use chebyshev::FilterBand;
pub use compile::{ABSOLUTE_ZERO, CompileMode, Symbol};
pub use environment::{Definition, Environment};
pub use operation::{Binary, PhaseKind, Unary};
pub use piecewise::{Branch, Guard, PiecewiseProgram};
pub use program::{Program, ProgramBuilder, Slot};
pub use syntax::{Accessor, Expression, Grammar};
pub use table::{LookupTable, TableStyle};
pub use transfer::LaplaceTransfer;
