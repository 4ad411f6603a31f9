//! Expressions: their syntax, the names in them, and the straight-line programs that they become.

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
