# A model for parsnip, and so for the rest of tidymodels.

#' A model for tidymodels
#'
#' A parsnip model specification, for a quantity or for classes. It can be fitted alone, or put in
#' a workflow to be resampled and compared with other models. `parsnip::extract_fit_engine()` gives
#' an ordinary fit, though not one that [update()] can repeat.
#'
#' | Engine | Fits | Mode | Each `type` of `predict()`, besides `"raw"` |
#' |---|---|---|---|
#' | `"ensemble"` | [fplm_ensemble()] | regression | `"numeric"`, `"pred_int"`, `"quantile"` |
#' | | | classification | `"class"`, `"prob"` |
#' | `"bayes"` | [fplm_bayes()] | regression | Those of the ensemble, and `"conf_int"` |
#'
#' `"raw"` passes its `opts` to [predict()][predict.fplm_bayes], for conformal intervals, sets of
#' classes or `flags`. Unusual curves raise the usual warnings, which tune keeps as notes.
#'
#' @section Curves and covariates:
#' The curves may come in either of two forms. Every other predictor is a covariate, and factors
#' need no dummy variables. New columns are matched by name.
#'
#' * Five or more columns whose names differ only in a number, such as `x_001`, `nm850` or `850`.
#'   Those numbers are the grid.
#' * A matrix column, with five columns that are named in that way, or ten that are unnamed or only
#'   counted. Several are [several blocks][fplm_ensemble]. A workflow's formula spreads a matrix
#'   into columns, so give several blocks with `workflows::add_variables()`.
#'
#' A second set of five or more numbered columns is refused. So is a grid that leaps, as from `x1`
#' to `x850`, unless `argvals` confirms it. Scores such as `PC1` to `PC5` would pass for a curve, so
#' pretreat the curves with `preprocess`, and do not reduce them in a recipe.
#'
#' @section Engine arguments:
#' `parsnip::set_engine()` takes the arguments of the model function, such as `preprocess`, `seed`
#' and `threads`. The models tune themselves, so there are no main arguments, but an engine argument
#' can be marked with `tune()` and given a grid. These differ from a direct call:
#'
#' | Argument | Here |
#' |---|---|
#' | `argvals` | The grid of a single block, in the order of its columns: see [as_curves()] |
#' | `member_weights` | The ensemble's `weights`, as parsnip keeps that name for case weights |
#' | `groups`, `covariates`, `z`, `case_weights` | Refused, as they would not be resampled |
#'
#' Keep related rows in one fold with `rsample::group_vfold_cv()`. The fit does not see those
#' groups, so for intervals that allow for batches use [fplm_ensemble()] and [fplm_cv()]. With
#' `ar_order`, new rows are the next steps in time, so resample with `rsample::sliding_window()`.
#'
#' @section Case weights:
#' For a regression by the ensemble, `parsnip::importance_weights()` are its `case_weights`: a row
#' of twice the weight counts as twice as precise, and one of weight 0 is left out. Classifiers and
#' the `"bayes"` engine refuse weights. Frequency weights are always refused, as they count rows,
#' and these models take copies of a row for one sample.
#'
#' @param mode `"regression"` or `"classification"`, or `"unknown"` until `parsnip::set_mode()`.
#' @param engine `"ensemble"` or `"bayes"`.
#' @return A model specification of class `c("fplm_parsnip", "model_spec")`, for one outcome.
#' @seealso [fplm_caret()]
#' @examplesIf requireNamespace("parsnip")
#' meat <- data.frame(fat = tecator$y$Fat, as.data.frame(tecator$absorp.fdata))
#' model <- parsnip::set_engine(fplm_parsnip("regression"), "ensemble", seed = 1)
#' fit <- parsnip::fit(model, fat ~ ., meat[1:80, ])
#' predict(fit, meat[161:163, ], type = "pred_int", level = 0.9)
#' @examplesIf interactive() && requireNamespace("tune")
#' flow <- workflows::workflow(fat ~ ., model)
#' tune::collect_metrics(tune::fit_resamples(flow, rsample::vfold_cv(meat, 5)))
#' @export
fplm_parsnip <- function(mode = c("unknown", "regression", "classification"),
                         engine = c("ensemble", "bayes")) {
  has_mode <- !missing(mode)
  has_engine <- !missing(engine)
  mode <- check_choice(mode, c("unknown", "regression", "classification"))
  engine <- check_choice(engine, names(parsnip_modes))
  if (!mode %in% c("unknown", parsnip_modes[[engine]])) {
    abort("unsupported", "The \"bayes\" `engine` cannot classify. Use \"ensemble\".")
  }
  check_installed("parsnip", "for a tidymodels specification")
  parsnip::new_model_spec(
    "fplm_parsnip",
    args = list(), eng_args = NULL, mode = mode, user_specified_mode = has_mode, method = NULL,
    engine = engine, user_specified_engine = has_engine
  )
}

# tune sets the chosen values through this.
#' @export
update.fplm_parsnip <- function(object, parameters = NULL, fresh = FALSE, ...) {
  parsnip::update_spec(object, parameters, list(), fresh, "fplm_parsnip", ...)
}

# Fitting ------------------------------------------------------------------------------------------

#' The function that parsnip calls
#'
#' Fits a model of [fplm_parsnip()]. It is exported only because parsnip calls it by name.
#'
#' @param x A data frame of curves and covariates.
#' @param y The outcome.
#' @param weights Case weights as parsnip passes them: doubles for importance, and integers for
#'   frequency.
#' @param ... Arguments of the model function.
#' @param engine,argvals,member_weights See [fplm_parsnip()].
#' @return A fit from [fplm_ensemble()] or [fplm_bayes()].
#' @keywords internal
#' @export
fplm_parsnip_fit <- function(x, y, ..., weights = NULL, engine = "ensemble", argvals = NULL,
                             member_weights = "auto") {
  engine <- check_choice(engine, names(parsnip_modes))
  check_engine_arguments(...names() %||% character(...length()))
  if (has_several_columns(y)) {
    abort("unsupported", "fplm_parsnip() takes one outcome. Make a workflow for each.")
  }
  check_parsnip_weights(weights, y, engine)
  if (engine == "bayes" && !missing(member_weights)) {
    abort("unsupported", "Only the \"ensemble\" engine takes `member_weights`.")
  }
  roles <- predictor_roles(x, argvals)
  given <- split_predictors(x, roles)
  curves <- given$curves
  covariates <- given$covariates
  fit <- if (engine == "ensemble") {
    fplm_ensemble(
      curves, y, ...,
      covariates = covariates, weights = member_weights, case_weights = weights
    )
  } else {
    fplm_bayes(curves, y, ..., covariates = covariates)
  }
  annotate(fit, "predictor_roles", roles)
}

# Engine arguments reach every resample whole. An unnamed one would be taken for `z`.
check_engine_arguments <- function(names) {
  if (!all(nzchar(names))) {
    abort("argument", "Every argument in set_engine() needs a name.")
  }
  advice <- c(
    groups = "Use rsample::group_vfold_cv(), or fplm_cv().",
    covariates = "Put them among the predictors.",
    z = "Give each block of curves as a matrix column.",
    case_weights = "Use workflows::add_case_weights(), or `case_weights` in fit()."
  )
  given <- advice[stats::na.omit(pmatch(names, names(advice)))]
  if (length(given) > 0L) {
    abort(
      "unsupported", "`", names(given)[1L], "` cannot be an engine argument, as it would not be ",
      "resampled along with the curves. ", given[[1L]]
    )
  }
}

check_parsnip_weights <- function(weights, y, engine) {
  if (is.null(weights)) {
    return(invisible())
  }
  if (is.factor(y) || engine != "ensemble") {
    abort("unsupported", "Only a regression by the \"ensemble\" engine can use case weights.")
  }
  # parsnip drops the class of the weights, and only their type tells the two kinds apart.
  if (is.integer(weights)) {
    abort(
      "unsupported", "Frequency weights cannot be used, as copies of a row count as one sample. ",
      "If each outcome is the mean of that many analyses, use importance_weights()."
    )
  }
  if (length(weights) != NROW(y)) {
    abort(
      "length", "There are ", count_of(length(weights), "case weight"), " for ",
      count_of(NROW(y), "row"), ". With a formula, parsnip drops incomplete rows but not their ",
      "weights: remove those rows first, or use a workflow."
    )
  }
}

# Curves among the predictors ----------------------------------------------------------------------

# The names of the columns that are `blocks` of curves, `points` of one curve, or `covariates`. With
# `argvals`, the `labels` say which column each of them belongs to.
predictor_roles <- function(x, argvals) {
  if (!is.data.frame(x)) {
    abort_argument("x", "a data frame", x)
  }
  if (anyDuplicated(names(x)) > 0L) {
    abort("curves", "Two predictors are named ", backtick(names(x)[anyDuplicated(names(x))]), ".")
  }
  if (any(startsWith(names(x), "offset("))) {
    abort("formula", "The formula cannot have an offset(). Subtract it from the outcome instead.")
  }
  blocks <- names(x)[vapply(x, is_block_column, NA)]
  points <- if (length(blocks) == 0L) numbered_columns(x)
  if (length(c(blocks, points)) == 0L) {
    abort(
      "curves", "There are no curves among the predictors. Give five or more columns that are ",
      "named by their grid points, such as `nm850`, or a matrix column. In a workflow's ",
      "formula, that matrix must have no digit in its name. See ?fplm_parsnip."
    )
  }
  covariates <- setdiff(names(x), c(blocks, points))
  check_no_further_curves(x[covariates])
  roles <- list(blocks = blocks, points = points, covariates = covariates)
  if (is.null(argvals)) {
    if (length(points) > 0L) check_named_grid(points)
    return(roles)
  }
  if (length(blocks) > 1L) {
    abort("argument", "`argvals` is for one block. Name each matrix's columns by its grid points.")
  }
  c(roles, list(argvals = check_numbers(argvals), labels = points %||% colnames(x[[blocks]])))
}

is_block_column <- function(value) {
  if (!is.matrix(value)) {
    return(holds_curves(value))
  }
  looks_like_curves(value) && !is_basis_matrix(value)
}

# The largest set of columns whose names differ only in a number, or NULL. One that is not numeric
# stays in the set, to be refused there and not to pass for a covariate.
numbered_columns <- function(x, fewest = 5L) {
  names <- names(x)[!is.na(parse_grid_labels(names(x)))]
  if (sum(vapply(x[names], is.numeric, NA)) >= fewest) names
}

check_no_further_curves <- function(covariates) {
  further <- numbered_columns(Filter(is.numeric, covariates))
  if (length(further) > 0L) {
    abort(
      "curves", "The ", name_some("predictor", backtick(further)), " could be covariates or ",
      "further curves. Rename covariates, and leave factors without dummy variables. Give each ",
      "block of curves as a matrix column, in a workflow with add_variables()."
    )
  }
}

check_named_grid <- function(labels, fewest = 5L) {
  points <- parse_grid_labels(labels)
  grid <- sort(unique(points))
  # A formula pastes a matrix's name to its columns' names: nir2 and 998, 1000 give 2998, 21000.
  leap <- which(grid[-length(grid)] >= 10 & grid[-1L] > 3 * grid[-length(grid)])
  if (length(leap) > 0L) {
    sides <- backtick(labels[match(grid[leap[1L] + 0:1], points)])
    abort(
      "grid", "The grid of the curves would leap from ", sides[1L], " to ", sides[2L], ". Rename ",
      "a covariate, or a matrix whose name ends in a digit, or confirm the grid with `argvals`."
    )
  }
  pieces <- grid_pieces(grid)
  ends <- unique(range(pieces))
  stray <- points %in% grid[pieces %in% ends[tabulate(pieces)[ends] < fewest]]
  if (max(pieces) > 1L && any(stray)) {
    abort(
      "grid", "The grid of the curves would leap to take in the ",
      name_some("predictor", backtick(labels[stray])), ". Rename what is a covariate, or confirm ",
      "the grid with `argvals` in set_engine()."
    )
  }
}

split_predictors <- function(x, roles) {
  absent <- setdiff(c(roles$blocks, roles$points, roles$covariates), names(x))
  if (length(absent) > 0L) {
    abort("argument", "`new_data` lacks the ", name_some("predictor", backtick(absent)), ".")
  }
  curves <- if (length(roles$blocks) > 0L) as.list(x[roles$blocks]) else list(x[roles$points])
  if (length(curves) == 1L) {
    curves <- on_given_grid(curves[[1L]], roles)
  }
  covariates <- if (length(roles$covariates) > 0L) as.list(x[roles$covariates])
  list(curves = curves, covariates = covariates)
}

on_given_grid <- function(curves, roles) {
  if (is.null(roles$argvals)) {
    return(curves)
  }
  curves <- pick_training_columns(curves, roles$labels)
  if (!is.null(roles$labels) && !identical(colnames(curves) %||% roles$labels, roles$labels)) {
    abort("grid", "`", roles$blocks, "` must have the columns that `argvals` was given for.")
  }
  as_curves(curves, roles$argvals)
}

# Registration -------------------------------------------------------------------------------------

parsnip_modes <- list(ensemble = c("regression", "classification"), bayes = "regression")

register_with_parsnip <- function(...) {
  model <- "fplm_parsnip"
  # A reloaded package replaces its entry, whose functions belong to the old namespace.
  parsnip::set_env_val("models", setdiff(parsnip::get_from_env("models"), model))
  parsnip::set_new_model(model)
  for (mode in unique(unlist(parsnip_modes))) {
    parsnip::set_model_mode(model, mode)
  }
  for (engine in names(parsnip_modes)) {
    for (mode in parsnip_modes[[engine]]) {
      register_engine(model, mode, engine)
    }
  }
}

register_engine <- function(model, mode, engine) {
  parsnip::set_model_engine(model, mode, engine)
  parsnip::set_dependency(model, engine, "fplmbayes", mode)
  parsnip::set_fit(model, mode, engine, list(
    interface = "data.frame", protect = c("x", "y", "weights"),
    func = c(pkg = "fplmbayes", fun = "fplm_parsnip_fit"), defaults = list(engine = engine)
  ))
  parsnip::set_encoding(model, mode, engine, list(
    predictor_indicators = "none", compute_intercept = FALSE, remove_intercept = FALSE,
    allow_sparse_x = FALSE
  ))
  predictions <- parsnip_predictions(mode, engine)
  for (type in names(predictions)) {
    parsnip::set_pred(model, mode, engine, type, predictions[[type]])
  }
}

# parsnip evaluates the quoted arguments where it has `object`, `new_data` and `level`.
parsnip_predictions <- function(mode, engine) {
  raw <- list(
    pre = function(new_data, object) split_predictors(new_data, object$fit$predictor_roles),
    post = NULL, func = c(pkg = "stats", fun = "predict"),
    args = list(
      object = quote(object$fit), newdata = quote(new_data$curves),
      covariates = quote(new_data$covariates)
    )
  )
  way <- function(..., post = NULL) {
    args <- c(raw$args, threads = quote(object$fit$options$threads), list(...))
    replace(raw, c("post", "args"), list(post, args))
  }
  if (mode == "classification") {
    as_table <- function(found, object) as.data.frame(`rownames<-`(found, NULL))
    return(list(raw = raw, class = way(), prob = way(type = "prob", post = as_table)))
  }
  interval <- function(kind) way(interval = kind, level = quote(level), post = limits_for_parsnip)
  c(
    list(
      raw = raw, numeric = way(), pred_int = interval("prediction"),
      quantile = way(
        type = "quantile", p = quote(object$spec$quantile_levels), post = quantiles_for_parsnip
      )
    ),
    if (engine == "bayes") list(conf_int = interval("confidence"))
  )
}

limits_for_parsnip <- function(found, object) {
  tibble::tibble(.pred_lower = found$lwr, .pred_upper = found$upr)
}

quantiles_for_parsnip <- function(found, object) {
  parsnip::matrix_to_quantile_pred(unname(found), object)
}
