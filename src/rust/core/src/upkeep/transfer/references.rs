//! From references, which only the new instrument scanned, and whose responses are known.

use faer::{Mat, MatRef};

use super::Moved;
use crate::math::matrix::{centred, column_means, principal_axes, Svd};
use crate::{Context, Result};

/// Samples differ along about this many components, and instruments along others.
const COMPONENTS: usize = 20;

/// Each set of curves comes with its `targets`: a column of responses or the classes' indicators,
/// and any covariates.
///
/// The references are compared with the old curves that their targets imply, as in dynamic
/// orthogonal projection (Zeaiter et al. 2006). `gain` scales the old curves about their mean.
pub fn from_references(
    context: &Context,
    (training, targets): (MatRef<'_, f64>, MatRef<'_, f64>),
    (new, new_targets): (MatRef<'_, f64>, MatRef<'_, f64>),
    gain: f64,
) -> Result<Moved> {
    let (centre, target_centre) = (column_means(training), column_means(targets));
    let (varied, targets) = (
        centred(training, &centre) * gain,
        centred(targets, &target_centre),
    );
    let effects = Svd::new(targets.as_ref())?.inverse_transpose().transpose() * &varied;
    let unexplained = centred(new, &centre) - centred(new_targets, &target_centre) * &effects;
    let offset = column_means(unexplained.as_ref());

    let own = &varied - targets * &effects;
    let axes = principal_axes(context, own.as_ref(), COMPONENTS.min(training.nrows() / 2))?;
    let deviations = centred(unexplained.as_ref(), &offset);
    Ok(Moved {
        curves: Mat::from_fn(varied.nrows(), varied.ncols(), |i, j| {
            centre[j] + offset[j] + varied[(i, j)]
        }),
        deviations: &deviations - &deviations * &axes * axes.transpose(),
        offset,
    })
}

/// What the principal components of the `training` curves leave of the `new` ones. A wrong target
/// makes a reference deviate, but only a faulty scan stands out here.
pub fn whatever_the_targets(
    context: &Context,
    training: MatRef<'_, f64>,
    new: MatRef<'_, f64>,
) -> Result<Mat<f64>> {
    let varied = centred(training, &column_means(training));
    let axes = principal_axes(
        context,
        varied.as_ref(),
        COMPONENTS.min(training.nrows() / 2),
    )?;
    let new = centred(new, &column_means(new));
    Ok(&new - &new * &axes * axes.transpose())
}
