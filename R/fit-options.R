# The arguments of a fit that are not data.

#' Details of the fitting method
#'
#' `fplm_control(twins = FALSE, leverage = FALSE)` gives the estimator as Shang (2020) describes it.
#'
#' @param twins Whether samples that are identical in predictors and response are left out together.
#'   Otherwise each predicts its twins perfectly, and the intervals become too narrow.
#' @param leverage Whether residuals are corrected for each sample's influence on the linear part.
#'   Otherwise they shrink as `n_components` grows, and the largest number is favoured.
#' @param engine `"auto"` interpolates between exact fits and checks that the log posterior is
#'   within 0.001 of its exact value. If it is not, the engine refines the interpolation, and then
#'   falls back on `"direct"`, which evaluates the posterior in full at every step.
#' @param progress Whether work that takes over a second shows a progress bar.
#' @param replicates Whether, if no `groups` are given, replicate scans of one sample are looked for
#'   and left out together. A message says when they are found; [fplm_model] says how.
#' @param refit Whether the residuals come from fits that repeat every choice without their own
#'   fold, which takes up to ten times as long. `"auto"` does so where the choices would flatter the
#'   fit, as they do with fewer than 100 independent samples: see [fplm_model].
#' @param screen Whether [fplm_ensemble()] looks for faulty training curves, and leaves them out.
#' @return A list of class `fplm_control` with the arguments as its fields.
#' @inherit fplm_model references
#' @examples
#' as_published <- fplm_control(twins = FALSE, leverage = FALSE)
#' fplm_bayes(tecator$absorp.fdata, tecator$y$Fat, n_components = 3, control = as_published)
#' @export
fplm_control <- function(twins = TRUE, leverage = TRUE, engine = c("auto", "direct"),
                         progress = interactive(), replicates = twins,
                         refit = c("auto", "always", "never"), screen = TRUE) {
  control <- list(
    twins = check_flag(twins), leverage = check_flag(leverage),
    engine = check_choice(engine, c("auto", "direct")), progress = check_flag(progress),
    replicates = check_flag(replicates), refit = check_choice(refit, c("auto", "always", "never")),
    screen = check_flag(screen)
  )
  class(control) <- "fplm_control"
  control
}

#' The prior of the bandwidths
#'
#' Each squared bandwidth has an inverse gamma prior, restricted to a wide range. See [fplm_model]
#' for the ranges and the reasons.
#'
#' @param shape,scale The parameters of the inverse gamma distribution.
#' @param relative If `TRUE`, the prior is free of units: it is on `h` over the median distance
#'   between training curves, and on the error bandwidth over the residuals' standard deviation.
#'   If `FALSE`, it is on the bandwidths in the data's own units.
#' @return A list of class `fplm_prior` with the arguments as its fields.
#' @examples
#' x <- tecator$absorp.fdata
#' prior <- prior_inverse_gamma(shape = 1, scale = 0.05)
#' bandwidths(fplm_bayes(x, tecator$y$Fat, semimetric = "deriv2", prior = prior))
#' @export
prior_inverse_gamma <- function(shape = 1e-3, scale = 1e-3, relative = TRUE) {
  prior <- list(
    shape = check_positive(shape), scale = check_positive(scale), relative = check_flag(relative)
  )
  class(prior) <- "fplm_prior"
  prior
}

# The smoothers that users can name, and what each needs. The core knows them by the same names.
smoothers <- list(
  nw = list(label = "kernel mean", euclidean = FALSE, kernels = c("gaussian", "quadratic")),
  knn = list(label = "nearest neighbours", euclidean = FALSE, kernels = c("gaussian", "quadratic")),
  local_linear = list(
    label = "local linear", euclidean = TRUE, kernels = c("gaussian", "quadratic")
  ),
  gp = list(label = "Gaussian process", euclidean = TRUE, kernels = "gaussian", max_curves = 2e4)
)

# The arguments of fplm_bayes() that are not data, checked. The defaults are the same.
fit_options <- function(semimetric = c("deriv1", "deriv2", "pca"), n_components = "auto",
                        error_bandwidth = c("global", "local"), smoother = "nw",
                        prior = prior_inverse_gamma(), n_iter = 10000, burn_in = 1000, chains = 2,
                        seed = NULL, threads = getOption("mc.cores", 2L), control = fplm_control(),
                        ..., kernel = c("gaussian", "quadratic"), preprocess = NULL,
                        heteroscedastic = FALSE, ar_order = 0,
                        transform = c("none", "auto", "log", "sqrt"), bounds = NULL) {
  options <- shared_options(
    error_bandwidth, prior, n_iter, burn_in, chains, seed, threads, control, ...,
    kernel = kernel, heteroscedastic = heteroscedastic, ar_order = ar_order, transform = transform
  )
  options[c("semimetrics", "n_components", "smoother", "preprocess")] <- list(
    check_not_learned(as_semimetrics(semimetric)), check_n_components(n_components),
    check_choice(smoother, names(smoothers)), as_preprocess(preprocess)
  )
  options$bounds <- if (!is.null(bounds)) check_bounds(bounds)
  check_draws_size(options)
  check_smoother_support(options)
  options
}

# Those that an ensemble takes as a whole, and not for each member. The core reads them by name.
shared_options <- function(error_bandwidth = c("global", "local"), prior = prior_inverse_gamma(),
                           n_iter, burn_in, chains, seed = NULL,
                           threads = getOption("mc.cores", 2L), control = fplm_control(), ...,
                           kernel = c("gaussian", "quadratic"), heteroscedastic = FALSE,
                           ar_order = 0, transform = "none") {
  for (name in intersect(c("case_weights", "total"), ...names())) {
    abort(c("unsupported", "argument"), "Only fplm_ensemble() takes `", name, "`.")
  }
  check_dots_empty(...)
  list(
    error_bandwidth = check_choice(error_bandwidth, c("global", "local")),
    kernel = check_choice(kernel, c("gaussian", "quadratic")),
    heteroscedastic = check_flag(heteroscedastic),
    ar_order = check_count(ar_order, max = 8L),
    transform = check_choice(transform, c("none", "auto", "log", "sqrt")),
    prior = check_class(prior, "fplm_prior", "prior_inverse_gamma"),
    n_iter = check_count(n_iter, min = 10L, max = 1e7),
    burn_in = check_count(burn_in, max = 1e7),
    chains = check_count(chains, min = 1L, max = 1000L),
    seed = check_seed(seed),
    threads = check_threads(threads),
    control = check_class(control, "fplm_control", "fplm_control")
  )
}

check_n_components <- function(n_components) {
  if (identical(n_components, "auto")) {
    return(n_components)
  }
  if (!is.numeric(n_components) || length(n_components) == 0L) {
    abort_argument("n_components", "\"auto\", or one or more whole numbers", n_components)
  }
  sort(unique(vapply(n_components, check_count, 0L, arg = "n_components")))
}

check_draws_size <- function(options, most = 2e7) {
  n_draws <- as.double(options$n_iter) * options$chains
  n_parameters <- 2L + identical(options$smoother, "gp") + (options$error_bandwidth == "local") +
    options$heteroscedastic + options$ar_order
  # The chains, their diagnostics and R's matrix hold up to nine numbers for each one drawn.
  bytes <- 72 * n_draws * n_parameters
  asked <- function() paste0("`n_iter` and `chains` ask for ", count_of(n_draws, "draw"), ", which")
  if (n_draws > most) {
    abort(
      "size", asked(), " would need ", describe_bytes(bytes), ". The limit is ",
      count_of(most, "draw"), "."
    )
  }
  check_memory(bytes, asked())
}

check_smoother_support <- function(options) {
  needs <- smoothers[[options$smoother]]
  asked <- paste0("`smoother = \"", options$smoother, "\"`")
  if (!options$kernel %in% needs$kernels) {
    abort("unsupported", asked, " cannot be used with `kernel = \"", options$kernel, "\"`.")
  }
  tables <- Filter(function(semimetric) !semimetric$euclidean, options$semimetrics)
  if (needs$euclidean && length(tables) > 0L) {
    abort(
      "unsupported", asked, " needs Euclidean coordinates, which the ",
      name_some("semi-metric", vapply(tables, `[[`, "", "label")), " cannot give. Use a ",
      "derivative, \"pca\", \"fourier\" or \"l2\", or the smoother \"nw\" or \"knn\"."
    )
  }
}
