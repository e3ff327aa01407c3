# Names what an ONNX file cannot hold, before any work is done.

check_exportable <- function(fit) {
  obstacle <- c(model_obstacles(fit), term_obstacles(fit$blueprint))
  if (length(obstacle) > 0L) {
    abort("unsupported", "The model cannot be exported: ", obstacle[1L])
  }
}

model_obstacles <- function(fit) {
  members <- used_members(fit)
  # The novelty check sees the pretreatment of a member without weight, too.
  trained <- unname(do.call(c, lapply(members, `[[`, "preprocess")))
  steps <- c(pretreatment_steps(fit), do.call(c, lapply(trained, `[[`, "steps")))
  labels <- function(items) vapply(items, `[[`, "", "label")
  locators <- lapply(c(lapply(members, sole_member), list(fit$model$error_scale)), `[[`, "locator")
  tables <- lapply(Filter(length, recipes_of(locators)), `[[`, "semimetric")
  c(
    sprintf(
      "the step `%s` of preprocess_custom() is R code. Treat the curves before the fit instead.",
      labels(steps[step_kinds(steps) == "custom"])
    ),
    sprintf(
      "the step `%s` is iterative (asls). preprocess_baseline(\"rolling_ball\") can be exported.",
      labels(steps[step_kinds(steps) == "asls"])
    ),
    sprintf("the semi-metric `%s` is not Euclidean, so R computes its distances.", labels(tables)),
    if (fit$options$ar_order > 0L) {
      "with `ar_order` above 0, a prediction depends on the samples before it."
    }
  )
}

term_obstacles <- function(blueprint) {
  covariates <- lapply(attr(blueprint$model$covariates, "term.labels"), str2lang)
  terms <- c(blueprint$model$linear, blueprint$model$smooth, covariates)
  computed <- vapply(Filter(Negate(only_selects), terms), deparse1, "")
  c(
    sprintf("the formula's term `%s` is R code. Compute it before the fit instead.", computed),
    sprintf(
      "the covariate `%s` is a factor. Give it as columns of 0 and 1 instead.",
      names(Filter(length, blueprint$coding$levels))
    )
  )
}

# Whether a term is a variable or a part of one, with its values unchanged.
only_selects <- function(term) {
  selectors <- c("$", "@", "[[", "[", "(", "I", "as_curves", "as.matrix")
  is.name(term) || is.call(term) && deparse1(term[[1L]]) %in% selectors && only_selects(term[[2L]])
}
