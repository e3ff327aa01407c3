//! What was learned: all that a predictor needs beside the training data, as plain data.
//!
//! This is what a fit saves. A change to any type within it needs a new [`FORMAT_VERSION`].

use faer::Mat;

use super::{
    Classes, Conformal, Discriminating, ErrorScale, Extrapolation, Head, Identifier, Identity,
    Linear, LinearPart, Locator, Member, NoveltyCheck, PartialLinear, Predictor, ProcessMember,
    Quantity, Reference, RidgeMember, Shrinkage, Softmax, Source, Term, Transform, Truncation,
    UncertainGain, Views,
};
use crate::classes::Library;
use crate::error::require;
use crate::learned::{Observations, ProcessModel};
use crate::math::stats::pick;
use crate::samples::Dataset;
use crate::{
    smoother_named, Context, Error, ErrorDistribution, Groups, Kernel, Mixture, Result, Smooth,
};

pub const FORMAT_VERSION: usize = 4;

pub struct Description {
    pub members: Vec<MemberDescription>,
    /// One for each member. They sum to 1.
    pub weights: Vec<f64>,
    pub head: HeadDescription,
    pub errors: ErrorDistribution,
    /// For a quantity.
    pub extrapolation: Option<Extrapolation>,
    /// For heteroscedastic errors.
    pub error_scale: Option<ErrorScale>,
    pub novelty: Option<NoveltyCheck>,
}

pub enum MemberDescription {
    Process {
        source: Source,
        /// One for all the targets, or one for each.
        models: Vec<ProcessModel>,
        /// For a quantity.
        shrinkage: Option<Shrinkage>,
        /// Those of the training rows, where they cannot be found again from the training data.
        points: Option<Mat<f64>>,
    },
    Ridge {
        regression: Linear,
        /// Of the error, as cross-validation found it.
        variance: f64,
        shrinkage: Option<Shrinkage>,
    },
    Discriminant {
        member: Discriminating,
    },
    Identity {
        library: Library,
        discriminant: Option<Discriminating>,
    },
    PartialLinear {
        terms: Vec<Term>,
        design: Mat<f64>,
        coefficients: Vec<f64>,
        /// That of the centred design.
        intercept: f64,
        locator: Locator,
        smoother: String,
        kernel: Kernel,
        smooth: Smooth,
        /// A curve farther than this from every training curve is unlike any of them.
        reach: f64,
    },
}

pub enum HeadDescription {
    Quantity {
        transform: Transform,
        /// In the user's units.
        bounds: (f64, f64),
        /// On the model's scale, as is the mean square of the held-out residuals.
        response_sd: f64,
        mean_square: f64,
        truncation: Option<Truncation>,
        /// After a transfer by references.
        gain: Option<UncertainGain>,
    },
    Classes {
        softmax: Softmax,
        /// Each training row's level, and its conformal weight among the rows of that level.
        codes: Vec<usize>,
        weights_by_class: Vec<f64>,
    },
    Identity {
        references: Vec<Reference>,
        /// Each material's, among those.
        places: Vec<usize>,
        /// The share of good samples to accept.
        level: f64,
    },
}

impl Description {
    /// With no members yet.
    pub fn new(head: HeadDescription, errors: ErrorDistribution) -> Self {
        Self {
            members: Vec::new(),
            weights: Vec::new(),
            head,
            errors,
            extrapolation: None,
            error_scale: None,
            novelty: None,
        }
    }

    pub fn with_member(mut self, member: MemberDescription, weight: f64) -> Self {
        self.members.push(member);
        self.weights.push(weight);
        self
    }

    /// Conditions the members on the `training` data. They keep factors up to `room` bytes.
    pub fn build(
        self,
        context: &Context,
        views: Views,
        training: &Dataset<'_>,
        mut room: usize,
    ) -> Result<Predictor> {
        let count = self.weights.len();
        require(count > 0 && count == self.members.len(), "weights")?;
        if let Some(classes) = self.novelty.as_ref().and_then(|own| own.classes.as_ref()) {
            classes.check()?;
        }
        let transform = self.head.transform();
        let mut members = Vec::new();
        for member in self.members {
            let built = member.build(context, &views, training, transform, room)?;
            room = room.saturating_sub(built.bytes());
            members.push(built);
        }
        Ok(Predictor {
            views,
            members,
            weights: self.weights,
            head: self.head.build(&self.errors)?,
            error_scale: self.error_scale,
            novelty: self.novelty,
            extrapolation: self.extrapolation,
        })
    }
}

impl MemberDescription {
    fn build(
        self,
        context: &Context,
        views: &Views,
        training: &Dataset<'_>,
        transform: Transform,
        room: usize,
    ) -> Result<Box<dyn Member>> {
        Ok(match self {
            Self::Process {
                source,
                models,
                shrinkage,
                points,
            } => {
                let points =
                    points.map_or_else(|| source.locate(context, views, &training.inputs), Ok)?;
                let shape = (source.width(), training.row_count());
                let suit = models.iter().all(|model| model.suits(shape));
                require(
                    suit && !models.is_empty() && points.shape() == shape,
                    "models",
                )?;
                let targets = training.response.targets(|value| transform.forward(value));
                let samples = &Groups::new(&training.nesting.sample, false);
                let noise = &transform.noise(training);
                let width = targets.ncols() / models.len();
                let condition = |(index, model): (usize, &ProcessModel)| {
                    let values = targets.subcols(index * width, width);
                    let observations = Observations {
                        values,
                        samples,
                        noise,
                    };
                    model.condition(context, points.as_ref(), observations, room / models.len())
                };
                Box::new(ProcessMember {
                    models: models
                        .iter()
                        .enumerate()
                        .map(condition)
                        .collect::<Result<_>>()?,
                    source,
                    shrinkage,
                })
            }
            Self::Ridge {
                regression,
                variance,
                shrinkage,
            } => Box::new(RidgeMember {
                regression,
                variance,
                shrinkage,
            }),
            Self::Discriminant { member } => {
                member.check()?;
                Box::new(member)
            }
            Self::Identity {
                library,
                discriminant,
            } => {
                library.check()?;
                if let Some(own) = &discriminant {
                    own.check()?;
                    require(own.class_count() == library.columns.len(), "discriminant")?;
                }
                Box::new(Identifier {
                    library,
                    discriminant,
                })
            }
            Self::PartialLinear {
                terms,
                design,
                coefficients,
                intercept,
                locator,
                smoother,
                kernel,
                smooth,
                reach,
            } => {
                require(design.ncols() == coefficients.len(), "coefficients")?;
                let (rows, columns) = smooth.loadings.shape();
                require(
                    rows >= design.nrows() && columns == smooth.bandwidths.len(),
                    "loadings",
                )?;
                Box::new(PartialLinear {
                    linear: LinearPart::new(terms, design, coefficients, intercept),
                    smoother: smoother_named(&smoother, kernel)
                        .ok_or(Error::Malformed("smoother"))?,
                    locator,
                    smooth,
                    reach,
                })
            }
        })
    }
}

impl HeadDescription {
    fn transform(&self) -> Transform {
        match self {
            Self::Quantity { transform, .. } => *transform,
            Self::Classes { .. } | Self::Identity { .. } => Transform::Identity,
        }
    }

    pub fn build(self, errors: &ErrorDistribution) -> Result<Box<dyn Head>> {
        let (softmax, codes, weights_by_class) = match self {
            Self::Quantity { .. } => return Ok(Box::new(self.quantity(errors)?)),
            Self::Identity {
                references,
                places,
                level,
            } => {
                let head = Identity::new(references, places, level);
                return Ok(Box::new(head.ok_or(Error::Malformed("references"))?));
            }
            Self::Classes {
                softmax,
                codes,
                weights_by_class,
            } => (softmax, codes, weights_by_class),
        };
        let scores = &errors.innovations;
        require(
            [codes.len(), weights_by_class.len()] == [scores.len(); 2],
            "codes",
        )?;
        let of_level = |level| {
            let rows: Vec<usize> = (0..codes.len())
                .filter(|&row| codes[row] == level)
                .collect();
            Conformal::new(&pick(scores, &rows), &pick(&weights_by_class, &rows))
        };
        Ok(Box::new(Classes {
            conformal: conformal(errors)?,
            by_level: (0..softmax.levels).map(of_level).collect(),
            softmax,
        }))
    }

    pub fn quantity(&self, errors: &ErrorDistribution) -> Result<Quantity> {
        let &Self::Quantity {
            transform,
            bounds,
            response_sd,
            mean_square,
            truncation,
            gain,
        } = self
        else {
            return Err(Error::WrongKindOfResponse);
        };
        let (centres, widths) = (&errors.innovations[..], &errors.widths[..]);
        require(
            !centres.is_empty() && centres.len() == widths.len(),
            "widths",
        )?;
        require(bounds.0 <= bounds.1, "bounds")?;
        let (density, conformal) = (Mixture { centres, widths }, conformal(errors)?);
        let head = Quantity::new(transform, density, conformal, response_sd, mean_square);
        Ok(head.bounded(bounds).with_unseen_bias(truncation, gain))
    }
}

fn conformal(errors: &ErrorDistribution) -> Result<Conformal> {
    let (scores, weights) = (&errors.innovations, &errors.conformal_weights);
    require(scores.len() == weights.len(), "conformal_weights")?;
    Ok(Conformal::new(scores, weights))
}
