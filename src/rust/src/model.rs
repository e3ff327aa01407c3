//! A fit's `options` and geometry, as the core's types.

use fplm_core::{
    density_named, smoother_named, Engine, ErrorModel, Geometry, Leverage, Prior, Sampling,
    Smoother, MAX_AR_ORDER,
};

use crate::convert::{require, Failure, Fields, Outcome};

/// From `list(queries =, training =)`, `list(training =)` or `list(table =)`.
pub fn geometry(fields: &Fields) -> Outcome<Geometry<'_>> {
    if fields.has("table") {
        return Ok(Geometry::Table(fields.matrix("table")?));
    }
    let training = fields.matrix("training")?;
    let queries = if fields.has("queries") {
        fields.matrix("queries")?
    } else {
        training
    };
    require(queries.ncols() == training.ncols(), "queries")?;
    Ok(Geometry::Coordinates { queries, training })
}

pub fn smoother(options: &Fields) -> Outcome<Box<dyn Smoother>> {
    smoother_named(options.text("smoother")?, options.read("kernel")?)
        .ok_or_else(|| Failure::malformed("smoother"))
}

/// With `white_noise` on top of any autoregression.
pub fn error_model(options: &Fields, white_noise: bool) -> Outcome<ErrorModel<'static>> {
    let (density, ar_order) = (
        density_named(options.text("error_bandwidth")?),
        options.count("ar_order")?,
    );
    require(ar_order <= MAX_AR_ORDER, "ar_order")?;
    Ok(ErrorModel {
        density: density.ok_or_else(|| Failure::malformed("error_bandwidth"))?,
        heteroscedastic: options.flag("heteroscedastic")?,
        ar_order,
        white_noise: white_noise && ar_order > 0,
    })
}

pub fn prior(options: &Fields) -> Outcome<Prior> {
    let fields = options.fields("prior")?;
    Ok(Prior {
        shape: fields.number("shape")?,
        scale: fields.number("scale")?,
        relative: fields.flag("relative")?,
    })
}

pub fn sampling(options: &Fields) -> Outcome<Sampling> {
    Ok(Sampling {
        burn_in: options.count("burn_in")?,
        kept: options.count("n_iter")?,
        chains: options.count("chains")?,
        seed: options.number("seed")? as i64 as u64,
    })
}

pub fn leverage(name: &str) -> Outcome<Leverage> {
    match name {
        "ignored" => Ok(Leverage::Ignored),
        "rows" => Ok(Leverage::Rows),
        "complete" => Ok(Leverage::Complete),
        _ => Err(Failure::malformed("leverage")),
    }
}

pub fn engine(options: &Fields) -> Outcome<Engine> {
    match options.fields("control")?.text("engine")? {
        "auto" => Ok(Engine::Auto),
        "direct" => Ok(Engine::Direct),
        _ => Err(Failure::malformed("engine")),
    }
}
