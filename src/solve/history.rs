//! Going back and forth among the iterations of a solve.
