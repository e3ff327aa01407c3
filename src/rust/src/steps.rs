//! R's description of pretreatment, as the core's steps.

use extendr_api::prelude::*;
use fplm_core::curves::{self, Baseline, Despike, SavitzkyGolay, Splice, Step, Stretched};

use crate::convert::{r_matrix, r_places, require, Failure, Fields, Outcome};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("fill_gaps", fill_gaps),
    ("grid_pieces", grid_pieces),
    ("preprocess", preprocess),
];

fn grid_pieces(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    Ok(r_places(curves::pieces(fields.numbers("grid")?)))
}

fn fill_gaps(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (curves, grid, rows) = (
        fields.matrix("curves")?,
        fields.numbers("grid")?,
        fields.places("rows")?,
    );
    let filled = runner.run(|context| curves::fill_gaps(context, curves, grid, &rows))?;
    r_matrix(filled.as_ref())
}

fn preprocess(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (curves, steps) = (fields.matrix("curves")?, steps(fields)?);
    let treated = runner.run(|context| curves::preprocess(context, &steps, curves))?;
    r_matrix(treated.as_ref())
}

/// From the field `steps`.
pub fn steps(owner: &Fields) -> Outcome<Vec<Step>> {
    owner.each("steps", step)
}

/// A step has its `kind` and the `grid` that it finds.
fn step(fields: &Fields) -> Outcome<Step> {
    let grid = fields.numbers("grid")?;
    Ok(match fields.text("kind")? {
        "snv" => Step::Snv,
        "msc" => Step::Msc(fields.numbers("reference")?.to_vec()),
        "detrend" => Step::detrend(grid, fields.count("degree")?),
        "absorbance" => Step::Absorbance {
            full_scale: if fields.flag("percent")? { 100.0 } else { 1.0 },
        },
        "regrid" => Step::Filter(curves::regrid(grid, fields.numbers("to")?)),
        "bands" => Step::Keep(fields.places("kept")?),
        "smooth" | "derivative" => {
            let settings = SavitzkyGolay {
                order: fields.count("order")?,
                window: fields.count("window")?,
                degree: fields.count("degree")?,
            };
            let own = stretched(fields, settings)?;
            Step::Filter(own.method.filter(grid, &own.stretches))
        }
        "emsc" => Step::emsc(grid, fields.count("degree")?, fields.numbers("reference")?)
            .ok_or_else(|| Failure::malformed("reference"))?,
        "asls" => {
            let (penalty, asymmetry) = (fields.number("lambda")?, fields.number("p")?);
            let method = Baseline::AsymmetricLeastSquares { penalty, asymmetry };
            Step::Baseline(stretched(fields, method)?)
        }
        "rolling_ball" => {
            let reach = fields.count("window")? / 2;
            Step::Baseline(stretched(fields, Baseline::RollingBall { reach })?)
        }
        "despike" => {
            let (threshold, reach) = (fields.number("threshold")?, fields.count("window")? / 2);
            Step::Despike(stretched(fields, Despike { threshold, reach })?)
        }
        "splice" => {
            let (window, fixed) = (fields.count("window")?, fields.count("fixed")?);
            let detectors = stretched(fields, ())?.stretches;
            let adjoin = detectors.windows(2).all(|own| own[0].end == own[1].start);
            require(adjoin && detectors.iter().all(|own| own.len() > 1), "ends")?;
            require(window > 1 && fixed > 0, "window")?;
            Step::Splice(Splice::between(grid, &detectors, window, fixed - 1))
        }
        _ => return Err(Failure::malformed("kind")),
    })
}

/// From a step's `starts` and `ends`.
fn stretched<T>(fields: &Fields, method: T) -> Outcome<Stretched<T>> {
    let (starts, ends) = (fields.places("starts")?, fields.counts("ends")?);
    let stretches: Vec<_> = starts.into_iter().zip(ends).map(|(a, b)| a..b).collect();
    let len = fields.numbers("grid")?.len();
    require(
        stretches
            .iter()
            .all(|own| own.start < own.end && own.end <= len),
        "ends",
    )?;
    Ok(Stretched { method, stretches })
}
