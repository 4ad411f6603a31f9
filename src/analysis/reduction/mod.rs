//! Model order reduction.
