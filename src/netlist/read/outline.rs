//! The structure of a deck. Cards stay in the text, as spans, until they are needed.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::netlist::expression::{Definition, Expression};
use crate::netlist::{Diagnostic, FileId, Result, Span};

#[derive(Debug, Default)]
pub struct Outline {
    /// The first line, if it might be an element's card rather than the title.
    pub first_card: Option<Span>,
    pub title: String,
    pub items: Vec<Item>,
    pub globals: FxHashSet<String>,
    /// The files of PWL sources, by their cards.
    pub data_files: FxHashMap<Span, Result<FileId>>,
    pub missing_libraries: Vec<MissingLibrary>,
    pub diagnostics: Vec<Diagnostic>,
    /// The deck was refused before its end.
    pub abandoned: bool,
}

#[derive(Debug)]
pub struct MissingLibrary {
    pub name: String,
    /// The paths, as a list for people.
    pub tried: String,
}

#[derive(Debug)]
pub enum Item {
    /// A stretch of element cards, and their number.
    Elements(Span, usize),
    /// An X card.
    Instance(Span),
    Definition(Box<Definition>),
    /// A parameter that only `.step param` mentions, with its first value.
    Stepped(Box<Definition>),
    Model(String, Span),
    Subcircuit(Box<Subcircuit>),
    Conditional(Vec<Branch>),
    Command(Directive, Span),
    /// The lines of a `.control` block.
    Control(Vec<Span>),
}

#[derive(Debug)]
pub struct Subcircuit {
    pub name: String,
    pub span: Span,
    pub ports: Vec<String>,
    /// PSpice's `optional:` ports, which end `ports`: the nodes that they take when an X card leaves them out.
    pub fallbacks: Vec<String>,
    pub defaults: Vec<Definition>,
    pub items: Vec<Item>,
}

#[derive(Debug)]
pub struct Branch {
    /// None for `.else`.
    pub condition: Option<Result<Expression>>,
    pub items: Vec<Item>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Directive {
    Title,
    End,
    Alter,
    Include,
    Library,
    EndLibrary,
    Subcircuit,
    EndSubcircuit,
    If,
    ElseIf,
    Else,
    EndIf,
    Control,
    Data,
    /// The schematic names that PSpice lists.
    Aliases,
    Parameter,
    Function,
    Model,
    Global,
    Options,
    Method,
    Temperature,
    Step,
    Analysis,
    InitialCondition,
    Nodeset,
    Save,
    Probe,
    Print,
    Plot,
    Measure,
    Fourier,
    /// Changes no result.
    Harmless,
    /// Asks for something that the other results do not need.
    Skipped,
    /// Changes the circuit.
    Refused,
}

impl Directive {
    const SPELLINGS: [(&str, Self); 35] = [
        ("title", Self::Title),
        ("end", Self::End),
        ("alter", Self::Alter),
        ("include inc incl", Self::Include),
        ("lib library", Self::Library),
        ("endl endlib", Self::EndLibrary),
        ("subckt macro", Self::Subcircuit),
        ("ends eom", Self::EndSubcircuit),
        ("if", Self::If),
        ("elseif elif", Self::ElseIf),
        ("else", Self::Else),
        ("endif", Self::EndIf),
        ("control", Self::Control),
        ("data", Self::Data),
        ("aliases", Self::Aliases),
        ("param params parameter parameters para global_param", Self::Parameter),
        ("func function", Self::Function),
        ("model", Self::Model),
        ("global", Self::Global),
        ("options option opt opti optio opts", Self::Options),
        ("method", Self::Method),
        ("temp temperature", Self::Temperature),
        ("step", Self::Step),
        ("op dc tran tran/op tr ac sens tf pz noise disto", Self::Analysis),
        ("ic dcvolt", Self::InitialCondition),
        ("nodeset", Self::Nodeset),
        ("save", Self::Save),
        ("probe probe64 probe/csdf", Self::Probe),
        ("print", Self::Print),
        ("plot graph", Self::Plot),
        ("meas measure", Self::Measure),
        ("four fourier", Self::Fourier),
        ("backanno width protect unprotect prot unprot endc watch text csparam autoconverge", Self::Harmless),
        ("net mc wcase sp lin pss hb fft wave savebias loadbias result preprocess distribution lprint", Self::Skipped),
        ("connect machine hdl stimulus", Self::Refused),
    ];

    /// Without the dot.
    pub fn spellings() -> impl Iterator<Item = (&'static str, Self)> {
        Self::SPELLINGS.into_iter().flat_map(|(words, directive)| words.split(' ').map(move |word| (word, directive)))
    }

    pub fn named(word: &str) -> Option<Self> {
        let word = word.strip_prefix('.')?;
        Self::spellings().find(|(spelling, _)| *spelling == word).map(|(_, directive)| directive)
    }
}
