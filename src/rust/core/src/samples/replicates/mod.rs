//! Finds units that are not independent of each other: replicate scans, and neighbours in time.

mod clusters;
mod levels;
mod nearest;
mod rescans;
mod shared_values;
mod views;

use faer::MatRef;

use crate::math::stats;
use crate::samples::links::Links;
use crate::samples::Response;
use crate::{Context, Groups, Result};
use levels::Levels;
use nearest::Nearest;
pub use rescans::Rescans;

/// Replicates among a smaller share of the units flatter a fit too little to matter.
const SMALLEST_SHARE: f64 = 0.1;

/// Fewer clusters than this are kinds of sample, and not samples.
const FEWEST_SAMPLES: usize = 5;

/// Curves whose autocorrelation is below this have forgotten each other.
const FORGOTTEN: f64 = 0.3;

pub struct Replicates {
    pub groups: Groups,
    /// Whether the levels of a design were spared, although their curves cluster as scans do.
    pub spares_levels: bool,
}

/// Joins the `twins` that are scans of one sample, by either of two signs: curves in small, tight
/// clusters whose responses agree, or neighbours that share a response more often than rounding
/// explains. No sample takes over half of a class, or of a level of a designed experiment.
pub fn join_replicates(
    context: &Context,
    curves: &[MatRef<'_, f64>],
    response: &Response,
    twins: &Groups,
) -> Result<Replicates> {
    let leaders: Vec<usize> = twins.leaders().collect();
    let levels = Levels::new(response, &leaders);
    let (as_measured, mut spares_levels) = (levels.as_measured(response), false);
    let mut links = Links::new(leaders.len());
    if leaders.len() >= 2 * FEWEST_SAMPLES {
        for view in views::views(context, curves, &leaders)? {
            let nearest = Nearest::new(context, view.as_ref())?;
            // A view that adds little to the earlier ones adds samples that are alike by chance.
            let mut with_clusters = links.clone();
            let joins = with_clusters.join_all(clusters::pairs(&nearest, &levels));
            if joins as f64 >= 0.5 * SMALLEST_SHARE * leaders.len() as f64 {
                links = with_clusters;
            }
            let are_clusters = |levels| !clusters::pairs(&nearest, levels).is_empty();
            spares_levels |= as_measured.as_ref().is_some_and(are_clusters);
            links.join_all(shared_values::pairs(&nearest, &levels));
        }
    }
    let roots: Vec<usize> = (0..leaders.len()).map(|twin| links.root(twin)).collect();
    let samples = Groups::new(&roots, false);
    // Links from several views can chain into more than any of them allowed.
    let is_sample = |twin: usize| samples.of(twin).len() <= levels.most_scans(twin);
    let label = |&twin: &usize| {
        if is_sample(twin) {
            roots[twin]
        } else {
            roots.len() + twin
        }
    };
    let labels: Vec<usize> = twins.labels().iter().map(label).collect();
    let joined = Groups::new(&labels, false);
    let is_joined = joined.count() < twins.count();
    Ok(Replicates {
        groups: if is_joined { joined } else { twins.clone() },
        spares_levels: spares_levels && !is_joined,
    })
}

/// For how many steps, up to `longest`, curves in time order stay alike. 0 if they do not drift.
pub fn memory(context: &Context, curves: &[MatRef<'_, f64>], longest: usize) -> Result<usize> {
    let rows: Vec<usize> = (0..curves[0].nrows()).collect();
    let views = views::views(context, curves, &rows)?;
    let remembers = |lag: usize| {
        views.iter().any(|view| {
            let len = view.nrows() - lag;
            let steps = view.subrows(lag, len) - view.subrows(0, len);
            let variance: f64 = (0..view.ncols())
                .map(|j| stats::variance(view.col_as_slice(j)))
                .sum();
            1.0 - steps.squared_norm_l2() / (2.0 * len as f64 * variance) > FORGOTTEN
        })
    };
    let lags = 1..=longest.min(rows.len().saturating_sub(2));
    Ok(lags
        .take_while(|&lag| context.check().is_ok() && remembers(lag))
        .count())
}
