//! The structure of a deck. Cards stay in the text, as spans, until they are needed.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{DataTable, IncludedText, ModelCard};
use crate::netlist::expression::{Definition, Expression};
use crate::netlist::{Diagnostic, Dialect, FileId, Result, Span};

/// The result of the first pass over a deck and its includes.
#[derive(Debug, Default)]
pub struct DeckOutline {
    /// The first line, if it might be an element's card rather than the title.
    pub first_card: Option<Span>,
    pub title: String,
    pub dialect: Dialect,
    /// The top-level content in order, with included files spliced in.
    pub items: Vec<OutlineItem>,
    /// Each `.alter` card, with the position in `items` at which its block begins.
    pub alterations: Vec<(usize, Span)>,
    /// The nodes named on `.global` cards.
    pub globals: FxHashSet<String>,
    /// The file of each `PWL file=` source, keyed by the span of its card.
    pub data_files: FxHashMap<Span, Result<FileId>>,
    /// Libraries that were not found, to mention when a model or subcircuit is undefined.
    pub missing_libraries: Vec<MissingLibrary>,
    /// What the deck's own `.include` and `.lib` cards gave, for the next reading to reuse.
    pub included: Vec<Arc<IncludedText>>,
    /// The errors and warnings of this pass.
    pub diagnostics: Vec<Diagnostic>,
    /// A fatal error stopped the pass, so the outline is incomplete.
    pub abandoned: bool,
}

impl DeckOutline {
    pub fn data_tables(&self) -> impl DoubleEndedIterator<Item = &Arc<DataTable>> {
        self.items.iter().filter_map(|item| if let OutlineItem::Data(table) = item { Some(table) } else { None })
    }
}

#[derive(Debug)]
pub struct MissingLibrary {
    pub name: String,
    /// The paths that were tried, joined for a message.
    pub tried: String,
}

/// One entry in the body of a deck, a subcircuit or a branch of an `.if`. Cheap to clone.
#[derive(Clone, Debug)]
pub enum OutlineItem {
    /// Consecutive element cards other than X cards, and their number.
    Elements(Span, usize),
    /// An X card.
    Instance(Span),
    /// One name of a `.param` or `.func` card.
    Definition(Arc<Definition>),
    /// The parameter of a `.step param` card, with its first value. It counts only if no `.param` defines the name.
    Stepped(Arc<Definition>),
    Model(Arc<ModelCard>),
    Subcircuit(Arc<Subcircuit>),
    Data(Arc<DataTable>),
    /// An `.if` block.
    Conditional(Arc<[Branch]>),
    /// A dot card that is read after the circuit: an analysis, an output, options or initial values.
    Command(Directive, Span),
    /// The lines of a `.control` block.
    Control(Vec<Span>),
}

/// A `.subckt` definition.
#[derive(Debug)]
pub struct Subcircuit {
    pub name: String,
    pub span: Span,
    pub ports: Vec<String>,
    /// The default nodes of PSpice's `optional:` ports, which are the last of `ports`. An X card may leave those out.
    pub optional_port_nodes: Vec<String>,
    /// The parameters on the `.subckt` card, with their default values.
    pub defaults: Vec<Definition>,
    pub items: Vec<OutlineItem>,
}

/// The `.if`, an `.elseif` or the `.else` of a conditional block.
#[derive(Debug)]
pub struct Branch {
    /// None for `.else`.
    pub condition: Option<Result<Expression>>,
    pub items: Vec<OutlineItem>,
}

/// The kind of a dot card.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Directive {
    Title,
    End,
    Alter,
    /// HSPICE's `.del lib`.
    Delete,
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
    /// `.csparam`
    ScriptConstant,
    Data,
    /// PSpice's `.aliases` block of schematic names, which is skipped.
    Aliases,
    Parameter,
    Function,
    Model,
    Global,
    Connect,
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
    /// Changes no result, and is ignored silently.
    Harmless,
    /// An unsupported analysis or output. The other results do not depend on it, so it is a warning.
    Skipped,
    /// An unsupported card that would change the circuit, so it is an error.
    Refused,
}

impl Directive {
    const SPELLINGS: [(&str, Self); 38] = [
        ("title", Self::Title),
        ("end", Self::End),
        ("alter", Self::Alter),
        ("del", Self::Delete),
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
        ("csparam", Self::ScriptConstant),
        ("data", Self::Data),
        ("aliases", Self::Aliases),
        ("param params parameter parameters para global_param", Self::Parameter),
        ("func function", Self::Function),
        ("model", Self::Model),
        ("global", Self::Global),
        ("connect", Self::Connect),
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
        ("backanno width protect unprotect prot unprot endc watch text autoconverge pininfo", Self::Harmless),
        ("net mc wcase sp lin pss hb fft wave savebias loadbias result preprocess distribution lprint", Self::Skipped),
        ("machine hdl stimulus", Self::Refused),
    ];

    /// Every accepted spelling, without its dot.
    pub fn spellings() -> impl Iterator<Item = (&'static str, Self)> {
        Self::SPELLINGS.into_iter().flat_map(|(words, directive)| words.split(' ').map(move |word| (word, directive)))
    }

    pub fn named(word: &str) -> Option<Self> {
        let word = word.strip_prefix('.')?;
        Self::spellings().find(|(spelling, _)| *spelling == word).map(|(_, directive)| directive)
    }
}
