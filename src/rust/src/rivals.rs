//! The routines behind the study's kernel estimators.

use extendr_api::prelude::*;
use fplm_core::rivals::{select_design_points, KernelRival, Statistic};
use fplm_core::{Geometry, Groups, Kernel};

use crate::convert::{Failure, Fields, Outcome};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("kernel_rival", kernel_rival),
    ("design_points", design_points),
];

fn kernel_rival(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let rival = KernelRival {
        statistic: match arguments.text("statistic")? {
            "mean" => Statistic::Mean,
            "median" => Statistic::Median,
            "mode" => Statistic::Mode,
            _ => return Err(Failure::malformed("statistic")),
        },
        kernel: if arguments.flag("nearest")? {
            Kernel::Nearest
        } else {
            Kernel::Quadratic
        },
        reaches: arguments.numbers("reaches")?,
        widths: arguments.numbers("widths")?,
    };
    let within = Geometry::Table(arguments.matrix("within")?);
    let new = Geometry::Table(arguments.matrix("new")?);
    let response = arguments.numbers("y")?;
    let groups = Groups::new(&arguments.counts("groups")?, false);
    let forecast = runner.run(|context| rival.forecast(context, within, new, response, &groups))?;
    Ok(list!(
        forecast = forecast.values,
        reach = forecast.reach,
        width = forecast.width,
        score = forecast.score
    )
    .into())
}

fn design_points(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (training, new) = (arguments.matrix("training")?, arguments.matrix("new")?);
    let (response, most) = (arguments.numbers("y")?, arguments.count("most")?);
    let groups = Groups::new(&arguments.counts("groups")?, false);
    let chosen = runner
        .run(|context| select_design_points(context, training, new, response, &groups, most))?;
    let points: Vec<i32> = chosen.points.iter().map(|&at| at as i32 + 1).collect();
    Ok(list!(
        forecast = chosen.values,
        points = points,
        bandwidth = chosen.bandwidth,
        score = chosen.score
    )
    .into())
}
