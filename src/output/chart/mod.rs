//! Charts, apart from any screen.

mod charset;

pub use charset::Charset;
