//! Charts, apart from any screen.
