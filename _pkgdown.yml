template:
  bootstrap: 5

reference:
  - title: Get the data in
    contents:
      - read_curves
      - join_curves
      - lab_values
      - as_curves
      - irregular_curves
      - curves_methods
      - plot.fplm_curves
      - plot.fplm_irregular
      - split_curves
      - tecator
  - title: Fit a model
    contents:
      - fplm_ensemble
      - fplm_bayes
      - fpcr
      - fplm_multi
      - fplm_model
      - fplm_control
      - prior_inverse_gamma
      - fplm_glossary
  - title: Compare and preprocess curves
    contents:
      - starts_with("semimetric_")
      - semimetrics
      - curve_distances
      - preprocessing
      - preprocess_custom
      - preprocess_curves
  - title: Predict
    contents:
      - predict.fplm_bayes
      - predict.fplm_classifier
      - fplm_prediction
      - fplm_results
      - print.fplm_results
      - curve_novelty
      - plot.fplm_novelty
      - error_density
      - simulate.fplm_bayes
  - title: Look at a fit
    contents:
      - curve_importance
      - plot.fplm_importance
      - print.fplm_ensemble
      - plot.fplm_ensemble
      - summary.fplm_bayes
      - plot.fplm_bayes
      - bandwidths
      - coef.fplm_bayes
      - model.frame.fplm_bayes
  - title: Test, and give confidence intervals
    contents: [anova.fplm_bayes, confint.fplm_bayes, j_test, fplm_inference]
  - title: Validate, and choose between models
    contents:
      - starts_with("fplm_validate")
      - fplm_cv
      - print.fplm_cv
      - fplm_compare
      - log_marginal_likelihood
  - title: Confirm a material
    contents: [fplm_identity, plot.fplm_identity]
  - title: Keep a calibration working, and take it out of R
    contents: [fplm_update, fplm_transfer, select_curves, fplm_monitor, fplm_report, fplm_export]
  - title: Work without writing R
    contents: [fplm_app]
  - title: Work with other packages
    contents: [fplm_caret, fplm_parsnip, fplm_draws, fplm_tidiers, autoplot.fplm_bayes]
  - title: Run a study
    contents: [simulate_curves, simulation_study, resampling_study, summary.fplm_study]

articles:
  - title: Guides
    navbar: ~
    contents: [fplmbayes, choosing-a-model, curves-as-they-come, inference, another-instrument]
  - title: The paper, reproduced
    navbar: ~
    contents: [simulation-study, tecator]
