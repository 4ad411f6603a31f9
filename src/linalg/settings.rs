//! Which linear solver to use, as `.options` states it.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SolverKind {
    /// Cholesky for a large linear circuit where it applies, and otherwise LU.
    #[default]
    Auto,
    Lu,
    Cholesky,
    Jacobi,
    GaussSeidel,
    Sor,
    Cg,
    Gmres,
    BlockThomas,
    CyclicReduction,
}

impl SolverKind {
    pub const NAMES: &[(&str, Self)] = &[
        ("auto", Self::Auto),
        ("lu", Self::Lu),
        ("cholesky", Self::Cholesky),
        ("jacobi", Self::Jacobi),
        ("gauss-seidel", Self::GaussSeidel),
        ("sor", Self::Sor),
        ("cg", Self::Cg),
        ("gmres", Self::Gmres),
        ("block-thomas", Self::BlockThomas),
        ("cyclic-reduction", Self::CyclicReduction),
    ];

    pub fn name(self) -> &'static str {
        name_in(Self::NAMES, self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preconditioner {
    None,
    Jacobi,
    /// Incomplete Cholesky with no fill.
    Ic0,
    /// Incomplete LU with no fill.
    Ilu0,
    /// A uniform approximation to a grid, solved by cosine transforms.
    Transform,
}

impl Preconditioner {
    pub const NAMES: &[(&str, Self)] = &[
        ("none", Self::None),
        ("jacobi", Self::Jacobi),
        ("ic0", Self::Ic0),
        ("ilu0", Self::Ilu0),
        ("transform", Self::Transform),
    ];

    pub fn name(self) -> &'static str {
        name_in(Self::NAMES, self)
    }
}

fn name_in<T: PartialEq>(names: &[(&'static str, T)], wanted: T) -> &'static str {
    names.iter().find(|(_, choice)| *choice == wanted).map_or("", |(name, _)| name)
}

/// Each field's comment starts with its name in `.options`. `None` means the solver's default.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SolverSettings {
    /// `solver`
    pub kind: SolverKind,
    /// `precond`
    pub preconditioner: Option<Preconditioner>,
    /// `itol`: the relative residual at which an iterative solver stops.
    pub tolerance: Option<f64>,
    /// `omega`: the relaxation factor of SOR.
    pub omega: Option<f64>,
    /// `restart`: the cycle length of GMRES.
    pub restart: Option<usize>,
    /// `maxiter`: the iteration limit of one solve.
    pub max_iterations: Option<usize>,
}
