//! Expressions, from text to something that can be evaluated.
//!
//! `grammar` parses the text into an [`Expression`]. `compile` resolves its parameters and functions in an
//! [`Environment`], and produces a [`Program`]: a list of elementary operations with the constants folded.

mod builtin;
mod compile;
mod environment;
mod grammar;
mod operation;
mod program;
mod syntax;
mod table;
mod transfer;

pub use compile::{ABSOLUTE_ZERO, Mode, Symbol};
pub use environment::{Definition, Environment};
pub use operation::{Binary, Unary};
pub use program::{Builder, Program, Slot};
pub use syntax::{Access, Expression, Grammar};
pub use table::{Table, TableStyle};
pub use transfer::Transfer;
