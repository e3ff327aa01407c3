//! R's description of the data and the model, as the core's types.

use fplm_core::{
    density_named, smoother_named, Engine, ErrorModel, FixedModel, Geometry, Groups, Kernel,
    Leverage, Prior, Sampling, Smoother, MAX_AR_ORDER,
};

use crate::convert::{Failure, Fields, Outcome};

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

pub fn groups(fields: &Fields) -> Outcome<Groups> {
    let groups = Groups::new(&fields.counts("labels")?, fields.flag("only_twins")?);
    let window = fields.has("window").then(|| fields.count("window"));
    Ok(groups.in_time(window.unwrap_or(Ok(0))?))
}

/// From `list(name =, kernel =)`.
pub fn smoother(fields: &Fields) -> Outcome<Box<dyn Smoother>> {
    let kernel = match fields.text("kernel")? {
        "gaussian" => Kernel::Gaussian,
        "quadratic" => Kernel::Quadratic,
        _ => return Err(Failure::malformed("kernel")),
    };
    smoother_named(fields.text("name")?, kernel).ok_or_else(|| Failure::malformed("smoother"))
}

/// From `list(density =, heteroscedastic =, ar_order =, white_noise =)`.
pub fn error_model(fields: &Fields) -> Outcome<ErrorModel<'static>> {
    let (density, ar_order) = (
        density_named(fields.text("density")?),
        fields.count("ar_order")?,
    );
    require(ar_order <= MAX_AR_ORDER, "ar_order")?;
    Ok(ErrorModel {
        density: density.ok_or_else(|| Failure::malformed("error_bandwidth"))?,
        heteroscedastic: fields.flag("heteroscedastic")?,
        ar_order,
        white_noise: fields.flag("white_noise")? && ar_order > 0,
    })
}

pub fn prior(fields: &Fields) -> Outcome<Prior> {
    Ok(Prior {
        shape: fields.number("shape")?,
        scale: fields.number("scale")?,
        relative: fields.flag("relative")?,
    })
}

/// From the field `sampling` of a job, which is `NULL` if no chains are wanted.
pub fn sampling(job: &Fields) -> Outcome<Option<Sampling>> {
    if !job.has("sampling") {
        return Ok(None);
    }
    let fields = job.fields("sampling")?;
    Ok(Some(Sampling {
        burn_in: fields.count("burn_in")?,
        kept: fields.count("n_iter")?,
        chains: fields.count("chains")?,
        seed: fields.number("seed")? as i64 as u64,
    }))
}

pub fn leverage(name: &str) -> Outcome<Leverage> {
    match name {
        "ignored" => Ok(Leverage::Ignored),
        "rows" => Ok(Leverage::Rows),
        "complete" => Ok(Leverage::Complete),
        _ => Err(Failure::malformed("leverage")),
    }
}

pub fn engine(name: &str) -> Outcome<Engine> {
    match name {
        "auto" => Ok(Engine::Auto),
        "direct" => Ok(Engine::Direct),
        _ => Err(Failure::malformed("engine")),
    }
}

/// What a [`FixedModel`] borrows from.
pub struct FixedParts {
    fields: Fields,
    geometry: Fields,
    smoother: Box<dyn Smoother>,
}

impl FixedParts {
    pub fn new(fields: Fields) -> Outcome<Self> {
        Ok(Self {
            geometry: fields.fields("geometry")?,
            smoother: smoother(&fields.fields("smoother")?)?,
            fields,
        })
    }

    pub fn model(&self, len: usize) -> Outcome<FixedModel<'_>> {
        let (design, values) = (
            self.fields.matrix("design")?,
            self.fields.numbers("values")?,
        );
        let geometry = geometry(&self.geometry)?;
        require(design.nrows() == len, "design")?;
        require(geometry.shape() == (len, len), "geometry")?;
        Ok(FixedModel {
            smoother: self.smoother.as_ref(),
            setting: std::array::from_fn(|index| values.get(index).copied().unwrap_or(0.0)),
            geometry,
            design,
        })
    }
}

pub fn require(holds: bool, name: &str) -> Outcome<()> {
    holds.then_some(()).ok_or_else(|| Failure::malformed(name))
}
