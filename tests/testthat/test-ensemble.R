meat <- meat_rows(1:60)
new <- meat_rows(161:168)$x
small_ensemble <- function(..., x = meat$x, y = meat$y) {
  fplm_ensemble(
    x, y, ...,
    semimetric = c("deriv1", "deriv2"), smoother = c("nw", "local_linear"), seed = 1
  )
}
ensemble <- small_ensemble()

test_that("the members are the fits that fplm_bayes() makes, in every combination", {
  members <- ensemble$members
  expect_identical(nrow(unique(members[c("smoother", "semimetric", "preprocess")])), 8L)
  fits <- lapply(seq_len(8L), function(k) {
    suppressWarnings(fplm_bayes(
      meat$x, meat$y,
      semimetric = members$semimetric[k], smoother = members$smoother[k],
      preprocess = members$preprocess[k], n_iter = 500, burn_in = 100, chains = 1, seed = 1
    ))
  })
  expect_equal(members$lml, vapply(fits, log_marginal_likelihood, 0))
  expect_equal(predict(ensemble, new), drop(sapply(fits, predict, new) %*% members$weight))

  # No convex combination does better: every member's slope is at least the minimum itself.
  residuals <- sapply(fits, residuals)
  slopes <- drop(crossprod(residuals, residuals %*% weights(ensemble)))
  expect_equal(sum(weights(ensemble)), 1)
  expect_gte(min(weights(ensemble)), 0)
  expect_gt(min(slopes), (1 - 1e-6) * sum(slopes * weights(ensemble)))
  expect_gt(sum(residuals(ensemble)^2), sum(slopes * weights(ensemble)))

  marginal <- small_ensemble(weights = "marginal")
  expect_within(unname(weights(marginal)), prop.table(exp(members$lml - max(members$lml))), 1e-5)
  expect_equal(residuals(marginal), drop(residuals %*% weights(marginal)))
})

test_that("an ensemble predicts as a fit does, whatever the threads and the batch", {
  forecast <- predict(ensemble, new, interval = "prediction", level = 0.8)
  used <- weights(ensemble) > 0
  deviations <- sapply(ensemble$fits[used], predict, new) - forecast$fit
  scale <- sqrt(1 + drop(deviations^2 %*% weights(ensemble)[used]) / mean(residuals(ensemble)^2))
  expect_equal(error_cdf(ensemble, (forecast$upr - forecast$fit) / scale), rep(0.9, 8L))
  expect_equal(unname(predict(ensemble, new[3L])), forecast$fit[3L])
  expect_length(predict(ensemble, new[integer()]), 0L)
  expect_equal(predict(ensemble, type = "regression"), predict(ensemble, meat$x))
  expect_equal(unname(fitted(ensemble) + residuals(ensemble)), meat$y)
  expect_identical(nobs(ensemble), 60L)
  expect_identical(weights(small_ensemble(threads = 1)), weights(ensemble))

  data <- list(fat = meat$y, absorp = meat$x)
  by_formula <- fplm_ensemble(
    fat ~ linear(absorp) + smooth_by(absorp), data,
    semimetric = c("deriv1", "deriv2"), smoother = c("nw", "local_linear"), seed = 1
  )
  expect_equal(predict(by_formula, list(absorp = new)), predict(ensemble, new))
})

test_that("a member leaves a curve that it finds far away to the others", {
  members <- list(
    list(semimetric = "deriv2", n_components = 6),
    list(semimetric = "deriv2", n_components = 0, preprocess = "snv", smoother = "local_linear")
  )
  pair <- fplm_ensemble(meat$x, meat$y, members = members, seed = 1)
  expect_gt(min(weights(pair)), 0)
  lifted <- as_curves(new$data + 100, new$argvals)
  expect_warning(runaway <- predict(pair$fits[[1L]], lifted), class = "fplm_warning_extrapolation")
  expect_gt(min(abs(runaway - predict(pair, new))), 20)
  expect_equal(suppressWarnings(predict(pair, lifted)), predict(pair$fits[[2L]], new))
})

test_that("the error model's options apply to the combined residuals", {
  varying <- small_ensemble(heteroscedastic = TRUE, ar_order = 1)
  expect_named(varying$error_fit$parameters$estimate, c("b", "h_scale", "pacf1", "white"))
  varying <- small_ensemble(heteroscedastic = TRUE)
  expect_identical(weights(varying), weights(ensemble))
  widths <- function(fit) {
    vapply(1:8, function(k) with(predict(fit, new[k], interval = "prediction"), upr - lwr), 0)
  }
  expect_gt(sd(widths(varying) / widths(ensemble)), 0.01)
})

test_that("a member that sees no differences is dropped", {
  lines <- withr::with_seed(1, outer(rnorm(30L), 1:40) + rnorm(30L))
  withr::local_seed(1)
  few <- with_message(
    fplm_ensemble(lines, lines[, 1L], semimetric = c("l2", "deriv2"), preprocess = "none"),
    "dropped", "deriv2.*member of the ensemble was dropped"
  )
  expect_identical(few$members$semimetric, "l2")
})

test_that("bad arguments are named", {
  refuse <- function(kind, regexp, ...) {
    expect_refusal(fplm_ensemble(meat$x, meat$y, ...), kind, regexp)
  }
  refuse("argument", "`weights`", weights = "equal")
  refuse("argument", "`members`", members = list("gp"))
  refuse("argument", "Member 1", members = list(list(n_iter = 10)))
  refuse("argument", "`members` or `smoother`", members = list(list()), smoother = "nw")
  refuse("argument", "`n_components`", n_components = -1)
  refuse("unsupported", "\"gp\".*hshift", semimetric = "hshift", smoother = "gp")
  shared <- setdiff(names(formals(ensemble_options)), "...")
  expect_identical(formals(fplm_ensemble.default)[shared], formals(ensemble_options)[shared])
})

test_that("the weights are printed and plotted", {
  heaviest <- which.max(weights(ensemble))
  expect_output(print(ensemble), sprintf("%.3f", weights(ensemble)[heaviest]), fixed = TRUE)
  expect_identical(summary(ensemble)$weight, sort(ensemble$members$weight, decreasing = TRUE))
  expect_match(drawn_text(plot(ensemble)), names(heaviest), fixed = TRUE, all = FALSE)
})

test_that("the default ensemble forecasts the paper's split well", {
  skip_unless_slow()
  train <- meat_rows(1:160)
  test <- meat_rows(161:215)
  errors <- predict(fplm_ensemble(train$x, train$y, seed = 1), test$x) - test$y
  expect_lt(sqrt(mean(errors^2)), 0.6)
})
