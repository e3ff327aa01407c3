# The studies behind the vignettes. Each element of `studies()` names a result file, and holds the
# cells of that study: their labels, and the call that replicates them.

seed <- 1L
semimetrics <- c("deriv1", "deriv2", "pca")
errors <- c("t5", "skew_unimodal", "skew_bimodal")

# The paper's settings: three components, and one chain of 10,000 draws.
paper_model <- function(semimetric = "deriv2", n_components = 3L, ...) {
  list(semimetric = semimetric, n_components = n_components, chains = 1L, ...)
}

linear_model <- function(train, test) {
  fit <- fplmbayes::fpcr(train$x, train$y, n_components = 3L, chains = 1L, threads = 1L)
  list(forecast = stats::predict(fit, test$x, threads = 1L), fitted = stats::fitted(fit))
}

# One model for each semi-metric, with names such as "FPLM deriv2".
by_semimetric <- function(label, ...) {
  stats::setNames(lapply(semimetrics, paper_model, ...), paste(label, semimetrics))
}

simulation_cell <- function(curves, error, models, centre = FALSE) {
  design <- function(n) fplmbayes::simulate_curves(n, curves, error, centre)
  list(
    labels = data.frame(curves = curves, error = error, centre = centre), n_replications = 100L,
    study = fplmbayes::simulation_study,
    arguments = list(design, models = models, levels = 0.8)
  )
}

simulation_cells <- function() {
  models <- c(
    list(FPCR = linear_model), by_semimetric("FPLM-G"),
    by_semimetric("FPLM-L", error_bandwidth = "local"), by_semimetric("FNP", n_components = 0L)
  )
  cells <- expand.grid(error = errors, curves = c("smooth", "rough"), stringsAsFactors = FALSE)
  Map(simulation_cell, cells$curves, cells$error, list(models), USE.NAMES = FALSE)
}

# Nadaraya-Watson with the quadratic kernel, at the narrowest bandwidth for which no training or
# test curve is left without a neighbour: the best case for a program that cannot handle 0 / 0.
covering_quadratic_model <- function(train, test) {
  within <- deriv2_distances(train)
  diag(within) <- Inf
  new <- deriv2_distances(train, test)
  bandwidth <- 1.001 * max(apply(rbind(within, new), 1L, min))
  weights <- pmax(1 - (new / bandwidth)^2, 0)
  drop(weights %*% train$y) / rowSums(weights)
}

# One change at a time from the main study, on the same samples.
sensitivity_cells <- function() {
  prior <- function(...) paper_model(prior = fplmbayes::prior_inverse_gamma(...))
  smooth <- c(by_semimetric("z-derivative", z = TRUE), list(
    "IG(1, 0.05)" = prior(1, 0.05),
    "IG(5, 0.25)" = prior(5, 0.25),
    "raw IG(0.001, 0.001)" = prior(1e-3, 1e-3, relative = FALSE),
    "raw IG(1, 0.05)" = prior(1, 0.05, relative = FALSE),
    "FNP quadratic" = paper_model("deriv2", 0L, kernel = "quadratic"),
    "FNP covering quadratic" = covering_quadratic_model,
    "FNP six-point" = paper_model(fplmbayes::semimetric_deriv(2L, quadrature = "six_point"), 0L)
  ))
  centred <- list(
    "FPLM-G deriv2" = paper_model(), "FPLM-L deriv2" = paper_model(error_bandwidth = "local")
  )
  list(
    simulation_cell("smooth", "t5", smooth),
    simulation_cell("rough", "t5", by_semimetric("z-derivative", z = TRUE)),
    simulation_cell("smooth", "skew_unimodal", centred, centre = TRUE),
    simulation_cell("smooth", "skew_bimodal", centred, centre = TRUE)
  )
}

tecator_cells <- function(models) {
  counts <- c(none = 1L, bootstrap = 100L, distinct = 50L)
  lapply(names(counts), function(resample) {
    list(
      labels = data.frame(resample = resample), n_replications = counts[[resample]],
      study = fplmbayes::resampling_study,
      arguments = list(
        fplmbayes::tecator$absorp.fdata, fplmbayes::tecator$y$Fat,
        models = models, resample = resample, train_share = 160 / 215
      )
    )
  })
}

tecator_models <- function() {
  literal <- fplmbayes::fplm_control(twins = FALSE, leverage = FALSE, progress = FALSE)
  c(
    list(FPCR = linear_model), by_semimetric("FPLM"), by_semimetric("FNP", n_components = 0L),
    by_semimetric("literal FPLM", control = literal),
    list("14 FPLM, 3 components" = paper_model(semimetrics), "14 FPLM, default" = list())
  )
}

# In the paper's order. The seed gives them the same splits as the models above.
rival_models <- function() {
  list(
    "1 Adaptive linear model" = adaptive_linear_model,
    "2 Penalised functional regression" = penalised_functional_model,
    "3 Penalised components" = penalised_components,
    "4 Bootstrap components" = bootstrap_components,
    "5 Single index, REML" = function(train, test) single_index(train, test, TRUE, fit_by_reml),
    "6 Single index, GCV" = function(train, test) single_index(train, test, FALSE, fit_by_gcv),
    "7 Penalised PLS" = penalised_pls,
    "8 Lasso on components" = lasso_components,
    "9 Kernel mean" = kernel_model("mean", nearest = FALSE),
    "10 Kernel median" = kernel_model("median", nearest = TRUE),
    "11 Kernel mode" = kernel_model("mode", nearest = TRUE),
    "12 Nearest neighbours" = kernel_model("mean", nearest = TRUE),
    "13 Design points" = design_points_model
  )
}

studies <- function() {
  list(
    simulation = simulation_cells(), sensitivity = sensitivity_cells(),
    tecator = tecator_cells(tecator_models()), rivals = tecator_cells(rival_models())
  )
}

run_cell <- function(cell, n_replications = cell$n_replications, ...) {
  settings <- list(n_replications = n_replications, seed = seed, threads = 1L, ...)
  cbind(cell$labels, do.call(cell$study, c(cell$arguments, settings)))
}

# One fit under the prior of the paper's diagnostic table, which is on the raw squared bandwidths.
diagnostic_fit <- function() {
  set.seed(seed)
  sample <- fplmbayes::simulate_curves(100L)
  fplmbayes::fplm_bayes(
    sample$x, sample$y,
    semimetric = "deriv2", n_components = 3L, chains = 1L, seed = seed,
    prior = fplmbayes::prior_inverse_gamma(shape = 1, scale = 0.05, relative = FALSE)
  )
}

diagnostic_table <- function(fit) {
  parameters <- summary(fit)$parameters
  data.frame(
    parameter = rownames(parameters), parameters,
    residual_sd = stats::sd(stats::residuals(fit)), row.names = NULL
  )
}
