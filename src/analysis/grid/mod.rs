//! Power grids.
