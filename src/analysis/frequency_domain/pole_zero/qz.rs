//! The generalised eigenvalues of a regular real pencil, by faer's QZ algorithm.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::ComputeEigenvectors::No;
use faer::linalg::gevd::{GevdParams, gevd_real, gevd_scratch};
use faer::{Mat, Par, Spec};
use num_complex::Complex64;

/// The `s` with `det(A - s B) = 0`. None unless every one was found.
pub fn eigenvalues(mut a: Mat<f64>, mut b: Mat<f64>) -> Option<Vec<Complex64>> {
    let size = a.nrows();
    if size == 1 {
        return Some(vec![(a[(0, 0)] / b[(0, 0)]).into()]);
    }
    let mut params = Spec::<GevdParams, f64>::default();
    // Without eigenvectors, faer 0.24's blocked reduction gives wrong roots from 33 rows on.
    params.hessenberg.block_size = 1;
    params.schur.blocking_threshold = usize::MAX;
    let mut scratch = MemBuffer::new(gevd_scratch::<f64>(size.max(16), No, No, Par::Seq, params));
    let [mut re, mut im, mut beta] = [(); 3].map(|()| Diag::<f64>::zeros(size));
    let stack = MemStack::new(&mut scratch);
    gevd_real(a.as_mut(), b.as_mut(), re.as_mut(), im.as_mut(), beta.as_mut(), None, None, Par::Seq, stack, params)
        .ok()?;

    let mut roots = Vec::new();
    while roots.len() < size {
        let root = Complex64::new(re[roots.len()], im[roots.len()]) / beta[roots.len()];
        roots.push(root);
        if root.im != 0.0 {
            roots.push(root.conj());
        }
    }
    (roots.len() == size && roots.iter().all(|root| root.is_finite())).then_some(roots)
}
