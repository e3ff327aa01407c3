# The study on resamples of real data, and the rivals that it compares with.

#' Compare models on resamples of a data set
#'
#' Splits the data into a training and a test sample, fits every model to the first, and measures
#' its errors on both. Repeats that many times.
#'
#' @details
#' Samples are [grouped][fplm_glossary] as for a fit: twins, and those with one label in `groups`
#' or, without that argument, replicate scans. `resample` says how each split is made:
#' * `"distinct"` keeps one sample of each set of twins, shuffles the groups, and trains on the
#'   first `train_share` of them. No group is on both sides.
#' * `"bootstrap"` draws as many samples as there are, with replacement, and trains on the first
#'   `train_share` of the draws. About half the test samples are then twins of training samples,
#'   which flatters any model that can recall them: see `rmspe_unseen`.
#' * `"none"` trains on the first `train_share` of the samples as given, so one replication is
#'   enough.
#'
#' @inheritSection simulation_study Models
#' @inheritSection simulation_study Long studies
#' @inheritParams simulation_study
#' @param x,y,z,covariates,groups The data, as for [fplm_bayes()], without missing values.
#' @param resample `"distinct"`, `"bootstrap"` or `"none"`: see Details.
#' @param train_share The share of the data to train on.
#' @return A data frame of class `fplm_study`, as from [simulation_study()], whose errors are:
#' * `rmse`: the root mean squared difference between the training responses and their fitted
#'   values, which for [fplm_bayes()] leave the sample out.
#' * `rmspe`: the same for the test responses and their predictions.
#' * `rmspe_unseen`: the same for the test samples whose group has no training sample.
#' @seealso `vignette("tecator")`.
#' @examples
#' models <- list(
#'   partial_linear = list(semimetric = "deriv2", n_components = 3),
#'   linear = function(train, test) predict(fpcr(train$x, train$y, n_components = 15), test$x)
#' )
#' study <- resampling_study(tecator$absorp.fdata, tecator$y$Fat, models, 3, seed = 1)
#' summary(study)
#' @export
resampling_study <- function(x, y, models, n_replications = 100,
                             resample = c("distinct", "bootstrap", "none"), train_share = 0.75,
                             z = NULL, covariates = NULL, groups = NULL, levels = c(0.5, 0.8),
                             seed = NULL, threads = getOption("mc.cores", 2L),
                             progress = interactive(), checkpoint = NULL) {
  resample <- check_choice(resample, c("distinct", "bootstrap", "none"))
  units <- study_units(x, y, z, covariates, groups)
  if (resample == "distinct") {
    units <- take_units(units, !duplicated(units$twins))
  }
  size <- if (resample == "distinct") length(unique(units$groups)) else length(units$y)
  n_train <- round(check_level(train_share) * size)
  if (n_train < 2L || n_train == size) {
    abort(
      "argument", "`train_share` must leave at least two of the ", size,
      if (resample == "distinct") " groups" else " samples", " for training and one for testing."
    )
  }
  task <- resampling_task(units, check_models(models), resample, n_train, check_levels(levels))
  run_study(check_count(n_replications, min = 1L), task, seed, threads, progress, checkpoint)
}

resampling_task <- function(units, models, resample, n_train, levels) {
  force(list(units, models, resample, n_train, levels))
  function(index, threads) {
    rows <- split_units(units$groups, resample, n_train)
    train <- take_units(units, rows$train)
    test <- take_units(units, rows$test)
    unseen <- !test$groups %in% train$groups
    assess_models(models, train, test, levels, threads, function(result) {
      list(
        rmse = sqrt(mean_square(result$fitted, train$y)),
        rmspe = sqrt(mean_square(result$forecast, test$y)),
        rmspe_unseen = sqrt(mean_square(result$forecast[unseen], test$y[unseen]))
      )
    })
  }
}

split_units <- function(groups, resample, n_train) {
  if (resample == "distinct") {
    labels <- unique(groups)
    in_training <- groups %in% labels[sample.int(length(labels), n_train)]
    return(list(train = which(in_training), test = which(!in_training)))
  }
  rows <- seq_along(groups)
  if (resample == "bootstrap") {
    rows <- sample.int(length(rows), replace = TRUE)
  }
  list(train = rows[seq_len(n_train)], test = rows[-seq_len(n_train)])
}

# The nonparametric rivals in the tecator study. inst/study/ chooses their distances and inputs.
# `groups` are codes from 1 up, and a unit's group is left out when the unit is cross-validated.

# The kernel mean, median or mode of `y`, from the distances `within` the training curves and from
# the `new` curves (rows) to them. With `nearest`, each curve's bandwidth reaches its k nearest
# neighbours. Returns the `forecast`, and the `reach` (bandwidth or k), the `width` of the kernel on
# the response and the mean squared error `score` that leave-out cross-validation settled on.
kernel_rival <- function(within, new, y, groups, statistic = "mean", nearest = FALSE) {
  reaches <- if (nearest) {
    unique(round(exp(seq(0, log(length(unique(groups)) / 2), length.out = 20L))))
  } else {
    shares <- exp(seq(log(0.002), log(0.5), length.out = 40L))
    stats::quantile(within[outer(groups, groups, `<`)], shares, names = FALSE)
  }
  call_core(
    "kernel_rival",
    within = within, new = new, y = as.double(y), groups = as.integer(groups),
    statistic = statistic, nearest = nearest, reaches = reaches, widths = stats::sd(y) / 2^(0:5)
  )
}

# Local linear regression on at most `most` columns of `training`, chosen stepwise. Returns the
# `forecast` for the rows of `new`, the `points`, the `bandwidth` and the penalised `score`.
design_points_rival <- function(training, new, y, groups, most = 10L) {
  centre <- colMeans(training)
  spread <- sqrt(colMeans(sweep(training, 2L, centre)^2))
  spread[spread == 0] <- 1
  call_core(
    "design_points",
    training = scale(training, centre, spread), new = scale(new, centre, spread),
    y = as.double(y), groups = as.integer(groups), most = as.integer(most)
  )
}
