# Rivals 1 to 8: linear and single-index models, on mgcv, pls and glmnet. Each takes the training
# and test samples of resampling_study(), and returns forecasts. The grid must be even.

# A group shares a fold, or cross-validation would reward fitting twins exactly.
fold_labels <- function(groups, n_folds) {
  labels <- unique(groups)
  sample(rep_len(seq_len(n_folds), length(labels)))[match(groups, labels)]
}

# `forecast(train, test)` takes row numbers and gives a column for each candidate.
best_candidate <- function(y, test_sets, forecast, train_sets = lapply(test_sets, `-`)) {
  errors <- Map(
    function(train, test) colSums((forecast(train, test) - y[test])^2), train_sets, test_sets
  )
  which.min(Reduce(`+`, errors))
}

five_folds <- function(train) {
  split(seq_along(train$y), fold_labels(train$groups, 5L))
}

# The curves of both samples, less the training mean.
centred_curves <- function(train, test) {
  centre <- colMeans(train$x$data)
  list(train = sweep(train$x$data, 2L, centre), test = sweep(test$x$data, 2L, centre))
}

# A P-spline basis for the coefficient function, with one second-difference penalty, or five that
# let the smoothness vary along the grid.
coefficient_basis <- function(grid, size, adaptive = FALSE) {
  term <- mgcv::s(grid, bs = if (adaptive) "ad" else "ps", k = size)
  mgcv::smoothCon(term, data.frame(grid = grid))[[1L]][c("X", "S")]
}

# Penalised least squares with an intercept, which comes first in the coefficients. `start` holds
# the smoothing parameters of a similar fit.
fit_by_reml <- function(design, y, penalties, start = NULL) {
  fit <- mgcv::gam(
    y ~ design,
    paraPen = list(design = penalties), method = "REML", in.out = start$state
  )
  list(coefficients = unname(stats::coef(fit)), state = list(sp = fit$sp, scale = fit$sig2))
}

fit_by_gcv <- function(design, y, penalties, start = NULL) {
  fit <- mgcv::magic(y, cbind(1, design), sp = -1, S = penalties, off = 2L)
  list(coefficients = fit$b)
}

linear_forecast <- function(fit, design) {
  drop(cbind(1, design) %*% fit$coefficients)
}

adaptive_linear_model <- function(train, test) {
  x <- centred_curves(train, test)
  basis <- coefficient_basis(train$x$argvals, 40L, adaptive = TRUE)
  linear_forecast(fit_by_reml(x$train %*% basis$X, train$y, basis$S), x$test %*% basis$X)
}

# The curves are rebuilt from many principal components, and a penalty does the smoothing.
penalised_functional_model <- function(train, test) {
  x <- centred_curves(train, test)
  basis <- coefficient_basis(train$x$argvals, 35L)
  map <- tcrossprod(svd(x$train, nu = 0L, nv = 35L)$v) %*% basis$X
  linear_forecast(fit_by_reml(x$train %*% map, train$y, basis$S), x$test %*% map)
}

# Reiss and Ogden's FPCR_R: components of the curves' spline coordinates, with a roughness penalty.
penalised_components <- function(train, test) {
  basis <- coefficient_basis(train$x$argvals, 40L)
  x <- lapply(centred_curves(train, test), `%*%`, basis$X)
  forecast <- function(rows, new, counts, fit_by) {
    axes <- svd(scale(x$train[rows, ], scale = FALSE), nu = 0L)$v
    vapply(counts, function(count) {
      kept <- axes[, seq_len(count)]
      penalty <- crossprod(kept, basis$S[[1L]] %*% kept)
      linear_forecast(fit_by(x$train[rows, ] %*% kept, train$y[rows], list(penalty)), new %*% kept)
    }, numeric(nrow(new)))
  }
  counts <- seq(5L, 30L, by = 5L)
  best <- best_candidate(train$y, five_folds(train), function(rows, held) {
    forecast(rows, x$train[held, ], counts, fit_by_gcv)
  })
  drop(forecast(seq_along(train$y), x$test, counts[best], fit_by_reml))
}

# A column for each number of components, from a low-level fit of the pls package.
component_forecasts <- function(fit, new) {
  sweep(new, 2L, fit$Xmeans) %*% fit$coefficients[, 1L, ] + fit$Ymeans
}

bootstrap_components <- function(train, test) {
  x <- train$x$data
  forecast <- function(rows, new) {
    component_forecasts(pls::svdpc.fit(x[rows, ], train$y[rows], 30L, stripped = TRUE), new)
  }
  resamples <- replicate(20L, sample.int(nrow(x), replace = TRUE), simplify = FALSE)
  unseen <- lapply(resamples, function(rows) which(!train$groups %in% train$groups[rows]))
  best <- best_candidate(train$y, unseen, function(rows, held) forecast(rows, x[held, ]), resamples)
  forecast(seq_len(nrow(x)), test$x$data)[, best]
}

# A cubic P-spline of the index, which continues as a straight line beyond the training range.
fit_link <- function(index, y) {
  spline <- mgcv::smoothCon(
    mgcv::s(index, bs = "ps", k = 10L), data.frame(index = index), absorb.cons = TRUE
  )[[1L]]
  fit <- fit_by_gcv(spline$X, y, spline$S)
  function(at) linear_forecast(fit, mgcv::PredictMat(spline, data.frame(index = at)))
}

# Alternates between the link and, with the link made linear about the current index, the
# coefficient function. It stops when the fit moves by under a hundredth of the residuals' size.
single_index <- function(train, test, adaptive, fit_by, max_steps = 20L) {
  basis <- coefficient_basis(train$x$argvals, 40L, adaptive)
  x <- lapply(centred_curves(train, test), `%*%`, basis$X)
  y <- train$y
  fit <- fit_by(x$train, y, basis$S)
  fitted <- Inf
  for (step in seq_len(max_steps)) {
    direction <- fit$coefficients[-1L]
    index <- drop(x$train %*% direction)
    link <- fit_link(index, y)
    previous <- fitted
    fitted <- link(index)
    if (sum((fitted - previous)^2) < 0.01^2 * sum((y - fitted)^2)) {
      break
    }
    nudge <- 1e-6 * stats::sd(index)
    slope <- (link(index + nudge) - fitted) / nudge
    fit <- fit_by(slope * x$train, y - fitted + slope * index, basis$S, start = fit)
  }
  link(drop(x$test %*% direction))
}

# Penalised PLS is ordinary PLS on the curves times a square root of (I + lambda P)^-1.
penalised_pls <- function(train, test) {
  roughness <- eigen(crossprod(diff(diag(ncol(train$x)), differences = 2L)), symmetric = TRUE)
  x <- lapply(centred_curves(train, test), `%*%`, roughness$vectors)
  forecast <- function(rows, new) {
    do.call(cbind, lapply(c(0, 10^(0:4)), function(lambda) {
      shrink <- function(curves) t(t(curves) / sqrt(1 + lambda * abs(roughness$values)))
      fit <- pls::kernelpls.fit(shrink(x$train[rows, ]), train$y[rows], 25L, stripped = TRUE)
      component_forecasts(fit, shrink(new))
    }))
  }
  best <- best_candidate(train$y, five_folds(train), function(rows, held) {
    forecast(rows, x$train[held, ])
  })
  forecast(seq_along(train$y), x$test)[, best]
}

lasso_components <- function(train, test) {
  x <- centred_curves(train, test)
  axes <- svd(x$train, nu = 0L, nv = 30L)$v
  fit <- glmnet::cv.glmnet(x$train %*% axes, train$y, foldid = fold_labels(train$groups, 10L))
  drop(stats::predict(fit, x$test %*% axes, s = "lambda.min"))
}
