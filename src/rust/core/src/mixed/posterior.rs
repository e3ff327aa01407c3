//! The mixed model at given variances, as a ridge regression on its features.

use faer::{Mat, MatRef};

use super::features::Features;
use super::reml::Variances;
use super::MixedModel;
use crate::math::matrix::{as_column, cross_product, from_row_bands, row_lengths};
use crate::math::stats::{self, dot};
use crate::math::triangular::{factorise, whiten};
use crate::Result;

/// The prior precision of a fixed effect, as a share of the data's. It only keeps a covariate that
/// adds nothing from being divided by.
pub const FLAT_PRIOR: f64 = 1e-13;

/// The number of landmarks falls from the first to the second as they near the third, in numbers.
const MOST_LANDMARKS: usize = 600;
const FEWEST_LANDMARKS: usize = 150;
const MOST_NUMBERS: usize = 20_000_000;

/// All its vectors over the samples are whitened.
pub struct Posterior<'a> {
    model: &'a MixedModel<'a>,
    pub variances: Variances,
    pub features: Features<'a>,
    /// The Cholesky factor L of the coefficients' precision: fixed effects first.
    pub factor: Mat<f64>,
    /// Q, the design times L⁻ᵀ. Residuals are made by P = I − Q Qᵀ.
    pub basis: Mat<f64>,
    /// The variance that the features leave out, summed over the samples.
    pub remainder: f64,
}

/// What the response leaves.
pub struct Residuals {
    /// The centred response.
    pub response: Mat<f64>,
    pub values: Vec<f64>,
    /// tr P.
    pub degrees: f64,
    /// σ².
    pub variance: f64,
    /// By how much to enlarge a variance from these residuals. Variances that were estimated fit
    /// the errors a little, and make estimates vary by about as much (Kenward and Roger 1997).
    pub inflation: f64,
}

impl<'a> Posterior<'a> {
    /// With the first `fixed_width` of the model's fixed effects.
    pub fn new(
        model: &'a MixedModel<'a>,
        variances: Variances,
        fixed_width: usize,
    ) -> Result<Self> {
        let (context, len) = (model.context, model.len());
        let most = (MOST_NUMBERS / len).clamp(FEWEST_LANDMARKS, MOST_LANDMARKS);
        let features = Features::new(model, &variances.components, most)?;
        let random = features.of(&model.points, len)?;
        let remainder = features
            .remainders(&model.points, random.as_ref())
            .iter()
            .sum();
        let design = faer::concat![[model.fixed.subcols(0, fixed_width), random]];
        drop(random);
        let design = model.whitened(design, variances.batch);
        let width = design.ncols();
        let mut factor = cross_product(context, design.as_ref(), design.as_ref())?;
        for j in 0..width {
            let flat = FLAT_PRIOR * factor[(j, j)].max(1e-6);
            factor[(j, j)] += if j < fixed_width { flat } else { 1.0 + flat };
        }
        factorise(factor.as_mut())?;
        let basis = from_row_bands(context, (len, width), width * width, |first, mut band| {
            band.copy_from(design.subrows(first, band.nrows()));
            whiten(factor.as_ref(), band.transpose_mut());
            Ok(())
        })?;
        Ok(Self {
            model,
            variances,
            features,
            factor,
            basis,
            remainder,
        })
    }

    pub fn whitened(&self, columns: MatRef<'_, f64>) -> Mat<f64> {
        self.model
            .whitened(columns.to_owned(), self.variances.batch)
    }

    /// P times the columns.
    pub fn residualise(&self, columns: MatRef<'_, f64>) -> Mat<f64> {
        columns - &self.basis * (self.basis.transpose() * columns)
    }

    /// The diagonal of P.
    pub fn residual_shares(&self) -> Vec<f64> {
        let lengths = row_lengths(self.basis.as_ref());
        lengths.iter().map(|own| 1.0 - own * own).collect()
    }

    pub fn residuals(&self) -> Residuals {
        let response = &self.model.response;
        let mean = stats::mean(response);
        let centred: Vec<f64> = response.iter().map(|value| value - mean).collect();
        let response = self.whitened(as_column(&centred));
        let values = self.residualise(response.as_ref()).col_as_slice(0).to_vec();
        let degrees = (values.len() as f64 - self.basis.squared_norm_l2()).max(f64::EPSILON);
        Residuals {
            variance: dot(&values, &values) / degrees,
            inflation: 1.0 + 2.0 * self.variances.estimated / degrees,
            response,
            values,
            degrees,
        }
    }
}
