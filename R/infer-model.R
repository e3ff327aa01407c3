# The mixed model behind every test and confidence interval: what of a fit's data it is given.

#' How tests and confidence intervals are made
#'
#' A fit chooses its semi-metric and its components to predict well. What it leaves out biases its
#' coefficients, and what it chose flatters it. So [confint()][confint.fplm_bayes],
#' [anova()][anova.fplm_bayes], [j_test()] and `predict(interval = "confidence")` rest on a second
#' model of the same data, which chooses nothing. It is a linear mixed model:
#' * The covariates are its fixed effects.
#' * The linear effect of the curves has random coefficients for up to 100 principal components,
#'   and for the first two derivatives.
#' * Their nonlinear effect is a sum of Gaussian processes, each at three bandwidths: on all the
#'   components, on the leading ones, on the derivatives, and on the fit's other semi-metrics. One
#'   that is not Euclidean counts by the distances to 50 of the curves.
#' * Replicate scans are averaged, `groups` that are batches get a random intercept, and errors with
#'   `ar_order` are prewhitened by the fit's own coefficients.
#'
#' The variances are found by restricted maximum likelihood, with a weak prior against
#' interpolation. Where need be, an interval is stretched to hold the fit's own estimate.
#' `vignette("inference")` shows an analysis. `docs/accuracy.md`, in the package's sources, has the
#' simulated size, power and coverage.
#'
#' @section Covariates:
#' Where a covariate depends on the curve, whatever a smoother misses of m leaks into its
#' coefficient. The `debiased` estimate takes the curves out of both the response and the covariate
#' (Speckman 1988), and then extrapolates away the bias that is left if the two share an effect as
#' smooth as the rest. Its standard error is a sandwich, which allows unequal variances and, from 30
#' batches, any correlation within them. Student's t has Satterthwaite's degrees of freedom.
#'
#' **Report the debiased estimate.** The interval and the p-value are its own. `coef()` is the
#' coefficient that the fit predicts with.
#'
#' The data say little about a covariate that the curves nearly determine, and its interval is wide.
#' A shared effect that is too intricate for any smoother to learn from the sample passes for error,
#' and confounds as an unmeasured variable would. Held-out errors far above the response's known
#' precision are the sign of that.
#'
#' @section The coefficient function:
#' The band is a posterior interval for \eqn{\beta(t)}{beta(t)} with no component cut off. The
#' coefficients shrink with their rank, and the band averages over how quickly. As with the bands of
#' mgcv, its level holds on average over t, and not at a sharp peak. The simultaneous band holds the
#' whole function with that posterior probability. Only the part of \eqn{\beta}{beta} in which the
#' curves vary can be known, and the band is for that part.
#'
#' If the smoother sees the same curves, it can take over any linear effect, and \eqn{\beta}{beta}
#' is not identified. The output then says so, and the band is for the best linear approximation to
#' the curves' whole effect. That is \eqn{\beta}{beta} itself if m is flat. That also holds if the
#' smoother's curves explain 90% of one of the three leading components of the linear term's.
#'
#' @section Large samples:
#' The variances are learned from 300 samples. Beyond 600, the processes are represented by 600
#' inducing points, which fall to 150 at 130,000 samples. What those leave out counts as bias or
#' error.
#'
#' @references Speckman, P. (1988). Kernel smoothing in partial linear models. *Journal of the Royal
#'   Statistical Society B*, 50, 413-436.
#' @name fplm_inference
NULL

# What the core's routines take as their `model`.
mixed_model <- function(fit, spaces = curve_spaces(fit), response = fit$y,
                        covariates = training_covariates(fit), nesting = fit$nesting) {
  if (is_censored_fit(fit)) {
    abort("unsupported", "A fit to censored values has no tests or confidence intervals.")
  }
  n <- length(response)
  n_features <- min(n, 600, max(150, 2e7 / n)) + ncol(covariates)
  n_coordinates <- sum(vapply(spaces, function(space) ncol(space$points), 0L))
  check_memory(8 * n * (4 * n_features + 2 * n_coordinates), "The model for tests and intervals")
  estimates <- (fit$error_fit %||% fit)$parameters$estimate
  list(
    response = as.double(response), covariates = covariates, spaces = spaces, nesting = nesting,
    partial_autocorrelations = as.double(estimates[grepl("^pacf", names(estimates))])
  )
}

training_covariates <- function(fit) {
  if (is.null(fit$training) && ncol(fit$linear$design %||% matrix(0, 0L, 0L)) > 0L) {
    return(fit$linear$design[, is.na(fit$linear$term), drop = FALSE])
  }
  training_data(fit, "to test it")$covariates
}

# A space is one `block` of curves as `points`, of a `kind` that the core knows. It has the `basis`
# or the trained `semimetric` that puts new curves there too.
curve_spaces <- function(fit) {
  derived(fit, "spaces", if (is.null(fit$training)) kept_spaces else train_spaces)
}

train_spaces <- function(fit, most_components = 100L) {
  threads <- fit$options$threads
  data <- as_fit_treats(training_data(fit, "to test it"), fit, threads)
  # Scores stand for "pca" and "l2", and the rest have seen the responses.
  is_other <- function(own) !own$kind %in% c("pca", "l2", "pls", "learned", "patterns")
  others <- Filter(is_other, fit$options$semimetrics)
  rows <- structure(data$rows, n_given = data$blueprint$n_given)
  do.call(c, lapply(names(data$blocks), function(block) {
    curves <- data$blocks[[block]]
    train <- function(semimetric) {
      tryCatch(
        semimetric_space(block, train_semimetric(semimetric, curves, NULL, NULL, rows, threads)),
        # The curves may be too short or too plain for a derivative.
        fplm_error = function(error) {
          if (inherits(error, c("fplm_error_size", "fplm_error_internal"))) stop(error)
        }
      )
    }
    wanted <- c(as_semimetrics(c("deriv1", "deriv2")), if (block == data$blueprint$smooth) others)
    basis <- train_basis(curves, most_components, threads)
    scores <- score_space(block, basis[names(basis) != "scores"], basis$scores)
    Filter(length, c(list(scores), lapply(unique(wanted), train)))
  }))
}

# A fit of format 1 or 2 has only the scores and the semi-metric that it chose.
kept_spaces <- function(fit) {
  linear <- fit$linear
  if (is.null(sole_member(fit)$locator)) {
    training_data(fit, "to test it")
  }
  scores <- lapply(names(linear$bases), function(block) {
    score_space(block, linear$bases[[block]], linear$design[, linear$term %in% block, drop = FALSE])
  })
  chosen <- distance_space(locator_geometry(sole_member(fit)$locator, fit$options$threads))
  Filter(length, c(scores, list(c(chosen, block = fit$blueprint$smooth))))
}

old_fit_note <- function(fit) {
  if (is.null(fit$training)) {
    paste(
      "The fit was saved without its training curves, so its tests and intervals cannot allow for",
      "the components and semi-metrics that it left out, and may be too sure. Refit the model."
    )
  }
}

completion_note <- function(fit) {
  blocks <- irregular_blocks(fit$blueprint)
  if (length(blocks) > 0L) {
    paste0(
      "Tests and confidence intervals are given the points that were seen of ", toString(blocks),
      ". A covariate may stand in for the rest of the curve."
    )
  }
}

score_space <- function(block, basis, scores) {
  if (ncol(scores) > 0L) list(block = block, kind = "scores", points = scores, basis = basis)
}

semimetric_space <- function(block, trained) {
  space <- distance_space(geometry(trained))
  space[c("block", "semimetric")] <- list(block, trained[names(trained) != "positions"])
  if (trained$euclidean) replace(space, "kind", "linear_map") else space
}

# A table of distances becomes points by its columns for a few `landmarks`.
distance_space <- function(geometry, n_landmarks = 50L) {
  if (is.null(geometry$table)) {
    return(list(kind = "distances", points = geometry$training))
  }
  landmarks <- spread_over(ncol(geometry$table), n_landmarks)
  points <- geometry$table[, landmarks, drop = FALSE]
  list(kind = "distances", points = points, landmarks = landmarks)
}

# The rows of `data` in the same `spaces`.
locate_in_spaces <- function(spaces, data, fit, threads, distances = NULL) {
  data <- as_fit_treats(data, fit, threads)
  lapply(spaces, function(space) {
    curves <- data$blocks[[space$block]]
    if (!is.null(space$basis)) {
      return(list(points = basis_scores(space$basis, curves, threads)))
    }
    points <- locate_curves(space$semimetric, curves, threads, distances, data$rows)
    list(points = points[, space$landmarks %||% TRUE, drop = FALSE])
  })
}

as_fit_treats <- function(data, fit, threads) {
  preprocess_blocks(data, heaviest_member(fit)$preprocess, threads)
}

score_space_of <- function(spaces, block) {
  Find(function(space) space$block == block && space$kind == "scores", spaces)
}

# Whether the smoother's curves hold a leading component of a linear `term`.
can_absorb <- function(fit, term, share = 0.9) {
  smooth <- fit$blueprint$smooth
  if (fit$options$smoother == "none" || term == smooth) {
    return(fit$options$smoother != "none")
  }
  leading <- function(block, count) {
    scores <- score_space_of(curve_spaces(fit), block)$points %||% matrix(0, length(fit$y), 0L)
    scores[, seq_len(min(count, ncol(scores))), drop = FALSE]
  }
  own <- leading(term, 3L)
  others <- qr(leading(smooth, min(20L, nrow(own) %/% 4L)))
  any(colSums(qr.resid(others, own)^2) < (1 - share) * colSums(own^2))
}

identification_note <- function(fit, terms = names(fit$linear$bases)) {
  terms <- Filter(function(term) can_absorb(fit, term), terms)
  if (length(terms) > 0L) {
    paste0(
      "The smoother can absorb the linear effect of ", toString(terms), ", so beta(t) is not ",
      "identified. Its band is for the best linear approximation to the curves' whole effect."
    )
  }
}
