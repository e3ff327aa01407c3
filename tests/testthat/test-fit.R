meat <- meat_rows(1:50)

test_that("a bad argument is named", {
  bad <- list(
    semimetric = "cosine", n_components = -1, n_components = 1.5, n_components = "all",
    error_bandwidth = "wide", smoother = "loess", kernel = "box", prior = list(), n_iter = 0,
    burn_in = NA, chains = 0, seed = "a", threads = 0, control = "direct", preprocess = "log",
    heteroscedastic = NA, ar_order = 9, n_itr = 100
  )
  for (k in seq_along(bad)) {
    expect_refusal(do.call(fplm_bayes, c(meat[c("x", "y")], bad[k])), "argument", names(bad)[k])
  }
  expect_refusal(fplm_bayes(meat$x), "argument", "`y` is missing")
  expect_refusal(prior_inverse_gamma(shape = 0), "argument", "`shape`")
  expect_refusal(fplm_control(engine = "fast"), "argument", "`engine`")
  expect_refusal(fplm_bayes(meat$x, meat$y, n_iter = 1e7, chains = 100), "size", "GB")
  expect_refusal(bandwidths(lm(dist ~ speed, cars)), "argument", "`fit`")
})

test_that("combinations that are not supported are refused by name", {
  refuse <- function(regexp, ...) expect_refusal(fplm_bayes(meat$x, ...), "unsupported", regexp)
  refuse("\"gp\".*\"quadratic\"", meat$y, smoother = "gp", kernel = "quadratic")
  refuse("\"gp\".*hshift", meat$y, smoother = "gp", semimetric = c("pca", "hshift"))
  refuse("\"local_linear\".*l1", meat$y, smoother = "local_linear", semimetric = "l1")
  suppressMessages(refuse("`ar_order`.*row 4", replace(meat$y, 5L, NA), ar_order = 1))
  expect_refusal(fpcr(meat$x, meat$y, smoother = "gp"), "unsupported", "`smoother`")
})

test_that("the two lists of defaults are the same", {
  shared <- names(formals(fit_options))
  expect_identical(as.list(formals(fplm_bayes.default))[shared], as.list(formals(fit_options)))
})

test_that("chains that are too short give a warning", {
  expect_warning(
    fplm_bayes(meat$x, meat$y, n_iter = 20, seed = 1), "not converged",
    class = "fplm_warning_convergence"
  )
})

test_that("values whose squares would overflow or vanish are refused", {
  expect_refusal(fplm_bayes(meat$x, 1e-200 * meat$y), "magnitude", "`y`")
  expect_refusal(fplm_bayes(1e200 * meat$x$data, meat$y), "magnitude", "`x`")
})

test_that("a perfect linear fit is finite and exact", {
  data <- withr::with_seed(1, simulate_curves(40))
  y <- 3 * data$x$data[, 10L] - data$x$data[, 60L]
  fit <- suppressWarnings(fit_deriv2(data$x[1:30], y[1:30]))
  forecast <- predict(fit, data$x[31:40], interval = "prediction")
  expect_within(as.matrix(forecast), matrix(y[31:40], 10L, 3L), 1e-6)
})

test_that("a semi-metric that sees no differences is dropped", {
  lines <- withr::with_seed(1, outer(rnorm(30L), 1:40) + rnorm(30L))
  y <- lines[, 1L]^2
  fit <- with_message(fplm_bayes(lines, y, seed = 1), "dropped", "deriv2")
  expect_setequal(semimetric_table(fit)$semimetric, c("deriv1", "pca"))
  expect_refusal(fplm_bayes(lines, y, semimetric = "deriv2"), "no_spread", "deriv2")
})

test_that("update() refits, and fpcr() without components is the nonparametric model", {
  fit <- fplm_bayes(meat$x, meat$y, semimetric = "deriv2", seed = 1)
  smooth <- update(fit, n_components = 0)
  expect_identical(unname(with_message(coef(smooth), "no_linear_part")), numeric(100L))
  baseline <- fpcr(meat$x, meat$y, n_components = 0, semimetric = "deriv2", seed = 1)
  expect_identical(fitted(baseline), fitted(smooth))
  expect_equal(unname(fitted(fit) + residuals(fit)), meat$y)
  expect_identical(nobs(fit), 50L)

  data <- list(df = tecator$y[1:50, ], absorp = meat$x)
  by_formula <- fplm_bayes(Fat ~ linear(absorp) + smooth_by(absorp), data, seed = 1)
  expect_named(coef(update(by_formula, . ~ . + Water), "covariates"), "Water")
})

test_that("long work can be stopped, and the package works afterwards", {
  direct <- fplm_control(engine = "direct")
  expect_error(local({
    setTimeLimit(elapsed = 0.3, transient = TRUE)
    on.exit(setTimeLimit())
    fplm_bayes(meat$x, meat$y, burn_in = 1e7, control = direct)
  }), "time limit")
  expect_s3_class(fit_deriv2(meat$x, meat$y), "fplm_bayes")
})

test_that("a time limit that ends on the way into the poll is an error, and no interrupt", {
  original <- call_core
  dawdling <- original
  environment(dawdling) <- list2env(parent = environment(original), list(tryCatch = function(...) {
    setTimeLimit(elapsed = 0.01, transient = TRUE)
    start <- proc.time()[["elapsed"]]
    while (proc.time()[["elapsed"]] < start + 0.1) next
    base::tryCatch(...)
  }))
  withr::defer(utils::assignInNamespace("call_core", original, "fplmbayes"))
  withr::defer(setTimeLimit())
  utils::assignInNamespace("call_core", dawdling, "fplmbayes")
  direct <- fplm_control(engine = "direct")
  expect_error(fplm_bayes(meat$x, meat$y, burn_in = 1e7, control = direct), "time limit")
})

test_that("a fit works in a forked child", {
  skip_on_os("windows")
  here <- bandwidths(fit_deriv2(meat$x, meat$y))
  job <- parallel::mcparallel(bandwidths(fit_deriv2(meat$x, meat$y)))
  expect_identical(parallel::mccollect(job)[[1L]], here)
})

test_that("a damaged fit gives an error, not a crash", {
  fit <- fit_deriv2(meat$x, meat$y)
  loadings <- sole_member(fit)$smooth$loadings
  fit$model$members[[1L]]$smooth$loadings <- loadings[1:3, , drop = FALSE]
  expect_refusal(predict(fit, meat$x), "malformed", "loadings")
  expect_refusal(call_core("%s%n"), "malformed", "%s%n")
})

test_that("the progress bar draws and then clears its line", {
  bar <- progress_bar(TRUE, delay = 0)
  drawn <- capture.output(bar$show("Sampling", 0.5), bar$close(), type = "message")
  expect_match(drawn, "Sampling \\[={15} {15}\\]  50%\r +\r$")
})
