//! Fits a model of one material, or of a library of them, from good samples alone.

use faer::Mat;

use crate::classes::{classes_of, Discriminant, HeldOutScores, Labels, Library, Runs, ViewPlan};
use crate::math::stats::pick;
use crate::predictor::{
    Description, Discriminating, FeaturePlan, HeadDescription, Identifier, Identity,
    MemberDescription, Reference, Views,
};
use crate::samples::Dataset;
use crate::{Context, Error, ErrorDistribution, Groups, Result};

const DISCRIMINANT_FOLDS: usize = 5;

/// Runs are sought among the first so many held-out groups.
const MOST_RUN_ROWS: usize = 500;

pub struct IdentityPlan {
    /// For the scores.
    pub views: Vec<ViewPlan>,
    /// Candidates for telling the materials apart.
    pub discriminants: Vec<FeaturePlan>,
    /// The share of good samples to accept.
    pub level: f64,
}

pub struct IdentityFit {
    pub description: Description,
    /// What the model's member gives for a new row, for each training row without its fold.
    pub held_out: Mat<f64>,
    pub materials: Vec<MaterialFit>,
    pub runs: Runs,
}

pub struct MaterialFit {
    /// The largest score that is accepted.
    pub limit: f64,
    /// Whether the material has its own covariance, and a limit from its own samples alone.
    pub has_own_model: bool,
    pub has_own_limit: bool,
    /// The independent samples that set the limit.
    pub reference_size: usize,
}

impl IdentityPlan {
    pub fn fit(&self, context: &Context, data: &Dataset<'_>, views: &Views) -> Result<IdentityFit> {
        let classes = classes_of(data)?;
        let labels = Labels::new(&classes, &data.nesting.cluster);
        let (library, scores) = Library::learn(context, (views, &self.views), data)?;
        let (discriminant, probabilities) = (labels.count > 1)
            .then(|| self.discriminate(context, data, views, labels))
            .transpose()?
            .unzip();
        let own: Vec<f64> = (classes.iter().enumerate())
            .map(|(row, &class)| scores.by_class[(row, class)])
            .collect();
        let (references, places) = self.references(&scores, &own, labels);
        let limits = Identity::new(references.clone(), places.clone(), self.level)
            .ok_or(Error::TooFewOfAClass)?
            .limits;
        let materials = (places.iter().enumerate()).map(|(class, &place)| {
            let size = references[place].weights.iter().sum::<f64>().round() as usize;
            let rows = rows_where(&own, |row| classes[row] == class);
            MaterialFit {
                limit: limits[class],
                has_own_model: scores.has_own_model[class] || labels.count == 1,
                has_own_limit: rows.len() == references[place].scores.len(),
                reference_size: size,
            }
        });
        let materials = materials.collect();
        let groups = Groups::new(&data.nesting.holdout, false);
        let first: Vec<usize> = groups.leaders().take(MOST_RUN_ROWS).collect();
        let points =
            (library.views[0].source).locate(context, views, &data.inputs.select(&first))?;
        let head = HeadDescription::Identity {
            references,
            places,
            level: self.level,
        };
        let member = MemberDescription::Identity {
            library,
            discriminant,
        };
        let errors = ErrorDistribution::of_scores(own, &data.nesting);
        Ok(IdentityFit {
            description: Description::new(head, errors).with_member(member, 1.0),
            held_out: Identifier::table(scores.by_class, probabilities.as_ref()),
            materials,
            runs: Runs::count(points.as_ref(), &pick(&classes, &first)),
        })
    }

    /// The one with the best Brier score, and its held-out probabilities.
    fn discriminate(
        &self,
        context: &Context,
        data: &Dataset<'_>,
        views: &Views,
        labels: Labels<'_>,
    ) -> Result<(Discriminating, Mat<f64>)> {
        let (folds, order) = (
            data.folds(DISCRIMINANT_FOLDS, false),
            data.order_by_response(),
        );
        let fit = |plan: &FeaturePlan| {
            let (source, points) = plan.learn(context, views, &data.inputs)?;
            let (discriminant, held_out) =
                Discriminant::learn(context, points.as_ref(), labels, (&folds, &order))?;
            let member = Discriminating {
                source,
                discriminant,
                variance: 1.0,
            };
            Ok((member, held_out))
        };
        let outcomes = self.discriminants.iter().map(fit);
        let fits = outcomes.filter(|own| !matches!(own, Err(Error::NoSpread)));
        let brier = |held_out: &Mat<f64>| {
            let right = labels
                .classes
                .iter()
                .enumerate()
                .map(|(i, &k)| held_out[(i, k)]);
            held_out.squared_norm_l2() - 2.0 * right.sum::<f64>()
        };
        (fits.collect::<Result<Vec<_>>>()?.into_iter())
            .min_by(|a, b| brier(&a.1).total_cmp(&brier(&b.1)))
            .ok_or(Error::NoSpread)
    }

    /// The references, and each material's place among them. A material is compared with its `own`
    /// held-out scores if they suffice for the level, and otherwise with all those of its kind of
    /// model.
    fn references(
        &self,
        scores: &HeldOutScores,
        own: &[f64],
        labels: Labels<'_>,
    ) -> (Vec<Reference>, Vec<usize>) {
        let mut references = Vec::new();
        let mut add = |values: &[f64], rows: &[usize]| {
            // A batch that holds several materials is one cluster of them all.
            let clusters = pick(labels.clusters, rows);
            references.push(Reference::new(&pick(values, rows), &clusters, self.level));
            references.len() - 1
        };
        let (mut of_own_models, mut of_pooled_model) = (None, None);
        let places = (0..labels.count).map(|class| {
            let rows = rows_where(own, |row| labels.classes[row] == class);
            let size = Groups::new(&pick(labels.clusters, &rows), false).count();
            if size > 0 && Reference::suffices(size, self.level) {
                add(own, &rows)
            } else if scores.has_own_model[class] {
                let is_alike = |row: usize| scores.has_own_model[labels.classes[row]];
                *of_own_models.get_or_insert_with(|| add(own, &rows_where(own, is_alike)))
            } else {
                let pooled = &scores.pooled;
                *of_pooled_model.get_or_insert_with(|| add(pooled, &rows_where(pooled, |_| true)))
            }
        });
        let places = places.collect();
        (references, places)
    }
}

/// Among those that have a held-out score.
fn rows_where(scores: &[f64], is_wanted: impl Fn(usize) -> bool) -> Vec<usize> {
    (0..scores.len())
        .filter(|&row| is_wanted(row) && scores[row].is_finite())
        .collect()
}
