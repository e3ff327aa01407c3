//! Where along the grid curves depart from a class: the contributions to SIMCA's residual, Q.

use faer::{Mat, MatRef};

use crate::curves::Subspace;
use crate::math::matrix::{column_means, select_rows, stack_rows, subtract_centre};
use crate::math::stats::{label_count, mean_square, rolling_mean};
use crate::{parallel, Context, Result};

/// Few, so that a narrow departure is not spread along the grid.
const MOST_COMPONENTS: usize = 10;

/// The usual size at a grid point borrows from this many to each side.
const REACH: usize = 2;

pub struct Departures {
    /// What the main variation of the class cannot reconstruct of each new curve.
    pub residuals: Mat<f64>,
    /// The root mean square of the same at each grid point, among held-out members.
    pub usual: Vec<f64>,
}

impl Departures {
    /// The variation is that within the classes of these `curves`, which have at least two `folds`.
    /// The `new` curves are compared with the mean of the class that is `claimed`.
    pub fn find(
        context: &Context,
        curves: MatRef<'_, f64>,
        (classes, folds): (&[usize], &[usize]),
        (new, claimed): (MatRef<'_, f64>, usize),
    ) -> Result<Self> {
        let count = label_count(folds);
        let mut parts = parallel::map(0..count + 1, |fold| {
            let (mut known, mut held_out) = (Vec::new(), Vec::new());
            for class in 0..label_count(classes) {
                let members = (0..classes.len()).filter(|&row| classes[row] == class);
                let (inside, others): (Vec<_>, Vec<_>) =
                    members.partition(|&row| folds[row] == fold);
                if others.is_empty() {
                    continue;
                }
                let mut own = [select_rows(curves, &others), select_rows(curves, &inside)];
                if fold == count && class == claimed {
                    own[1] = new.to_owned();
                }
                let mean = column_means(own[0].as_ref());
                own.iter_mut().for_each(|part| subtract_centre(part, &mean));
                let [others, inside] = own;
                known.push(others);
                held_out.push(inside);
            }
            let [known, held_out] =
                [known, held_out].map(|parts| stack_rows(parts.iter().map(Mat::as_ref)));
            let components = (known.nrows().min(known.ncols()) / 3).clamp(1, MOST_COMPONENTS);
            Ok(Subspace::learn(context, known, components)?
                .0
                .split(held_out)
                .1)
        })?;
        let residuals = parts.swap_remove(count);
        let held_out = stack_rows(parts.iter().map(Mat::as_ref));
        let squares: Vec<f64> = (0..held_out.ncols())
            .map(|point| mean_square(held_out.col_as_slice(point)))
            .collect();
        let usual = rolling_mean(&squares, REACH);
        Ok(Self {
            residuals,
            usual: usual.into_iter().map(|own| own.max(0.0).sqrt()).collect(),
        })
    }
}
