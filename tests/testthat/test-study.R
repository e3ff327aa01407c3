quick_model <- function(...) list(semimetric = "deriv2", n_components = 3, n_iter = 2000, ...)
mean_model <- function(train, test) rep(mean(train$y), length(test$x))

test_that("a simulation study measures what its help page says", {
  samples <- withr::with_seed(1, list(simulate_curves(60), simulate_curves(200)))
  design <- function(n) samples[[if (n == 60) 1 else 2]]
  train <- samples[[1]]
  test <- samples[[2]]
  fit <- NULL
  by_hand <- function(train, test) {
    fit <<- do.call(fplm_bayes, c(train[c("x", "y", "z")], quick_model()))
    list(forecast = predict(fit, test$x, z = test$z), fitted = fitted(fit))
  }
  models <- list(listed = quick_model(z = TRUE), by_hand = by_hand)
  # Some of 200 ordinary curves are flagged as novel, and the study keeps that to itself.
  expect_silent(study <- simulation_study(design, models, 1, n_train = 60, n_test = 200, seed = 1))
  expect_warning(
    forecast <- predict(fit, test$x, z = test$z, interval = "prediction", level = 0.8),
    class = "fplm_warning_extrapolation"
  )
  integral <- function(f) integrate(f, -10, 10, subdivisions = 1000, rel.tol = 1e-8)$value
  expect_equal(study$mspe, rep(mean((forecast$fit - test$g)^2), 2))
  expect_equal(study$mse[1], mean((predict(fit, type = "regression") - train$g)^2))
  expect_equal(c(study$mse_loo[1], study$mse[2]), rep(mean((fitted(fit) - train$g)^2), 2))
  expect_equal(study$coverage_80, c(mean(test$y >= forecast$lwr & test$y <= forecast$upr), NA))
  expect_equal(study$lml[1], log_marginal_likelihood(fit))
  expect_equal(unlist(study[1, c("h", "b")]), bandwidths(fit))
  expect_equal(
    c(study$ise[1], study$kl[1]),
    c(
      integral(function(e) (error_density(fit, e) - dt(e, 5))^2),
      integral(function(e) dt(e, 5) * log(dt(e, 5) / error_density(fit, e)))
    ),
    tolerance = 1e-4
  )
})

test_that("a model's rows do not depend on the other models, nor on the plan", {
  # Workers must be sent what a model or a design takes from the workspace.
  workspace <- globalenv()
  workspace$study_test_shift <- 2
  withr::defer(rm("study_test_shift", envir = workspace))
  models <- list(noise = evalq(function(train, test) rnorm(100) + study_test_shift, workspace))
  models$fplm <- quick_model()
  run <- function(models) simulation_study(simulate_curves, models, 3, seed = 1)
  study <- run(models)
  expect_identical(run(models["fplm"])$mspe, study$mspe[study$model == "fplm"])
  resample <- function() {
    resampling_study(tecator$absorp.fdata, tecator$y$Fat, models["fplm"], 2, "bootstrap", seed = 1)
  }
  bootstrap <- resample()

  local_two_workers()
  expect_identical(run(models), study)
  expect_identical(resample(), bootstrap)
})

test_that("a failed replication is left out, and a checkpoint extends a study", {
  fussy <- function(train, test) if (train$y[1] > 0) stop("Too high.") else mean_model(train, test)
  run <- function(n, models, ...) simulation_study(simulate_curves, models, n, 10, 5, seed = 1, ...)
  expect_warning(study <- run(8, list(mean = mean_model, fussy = fussy)), "Too high")
  failed <- as.integer(names(attr(study, "failures")))
  expect_identical(study$replication, rep(setdiff(1:8, failed), each = 2))

  folder <- withr::local_tempdir()
  run(2, list(mean = mean_model), checkpoint = folder)
  whole <- run(8, list(mean = mean_model), checkpoint = folder)
  expect_identical(whole$mspe[-failed], study$mspe[study$model == "mean"])
  expect_error(run(8, list(mean = fussy), checkpoint = folder), class = "fplm_error_checkpoint")
})

test_that("resamples keep twins and groups apart, or report the unseen units", {
  x <- tecator$absorp.fdata
  y <- tecator$y$Fat
  seen <- NULL
  spy <- function(train, test) {
    seen <<- list(train = train, test = test)
    mean_model(train, test)
  }
  run <- function(...) {
    resampling_study(x, y, list(spy = spy), 1, seed = 1, train_share = 160 / 215, ...)
  }
  key <- function(curves) unname(apply(curves$data, 1, toString))

  run()
  expect_identical(c(length(seen$train$x), length(seen$test$x)), c(144L, 49L))
  expect_setequal(c(key(seen$train$x), key(seen$test$x)), key(x))
  expect_named(seen$test, c("x", "z", "covariates"))

  study <- run(resample = "bootstrap")
  errors <- y[match(key(seen$test$x), key(x))] - mean(seen$train$y)
  unseen <- !key(seen$test$x) %in% key(seen$train$x)
  expect_equal(study$rmspe, sqrt(mean(errors^2)))
  expect_equal(study$rmspe_unseen, sqrt(mean(errors[unseen]^2)))

  expect_equal(run(resample = "none")$rmspe, sqrt(mean((y[161:215] - mean(y[1:160]))^2)))

  batch <- rep(1:43, each = 5)
  run(groups = batch, covariates = data.frame(row = 1:215))
  expect_identical(seen$train$y, y[seen$train$covariates$row])
  expect_length(intersect(batch[seen$train$covariates$row], batch[seen$test$covariates$row]), 0)
})

test_that("distinct splits keep replicate scans on one side, without a message for each fit", {
  sample_of <- rep(1:20, each = 3)
  x <- unname(tecator$absorp.fdata$data[sample_of, ])
  x <- x + withr::with_seed(5, rnorm(length(x), sd = 1e-3))
  overlap <- NULL
  spy <- function(train, test) {
    samples <- lapply(list(train, test), function(part) sample_of[match(part$x$data[, 1], x[, 1])])
    overlap <<- c(overlap, length(do.call(intersect, samples)))
    mean_model(train, test)
  }
  run <- function(models, ...) resampling_study(x, tecator$y$Fat[sample_of], models, 2, ...)
  expect_silent(run(list(spy = spy, fplm = quick_model()), seed = 1))
  expect_identical(overlap, c(0L, 0L))

  run(list(spy = spy), groups = 1:60, seed = 1)
  expect_true(all(overlap[3:4] > 0))
})

test_that("the summary averages each measure that applies, and the plot restores the margins", {
  study <- simulation_study(simulate_curves, list(a = mean_model, b = quick_model()), 3, seed = 1)
  table <- summary(study, c("mspe", "lml"))
  expect_identical(paste(table$model, table$measure), c("a mspe", "b mspe", "b lml"))
  values <- study$mspe[study$model == "b"]
  expect_equal(
    unlist(table[2, -(1:2)]),
    c(mean = mean(values), se = sd(values) / sqrt(3), median = median(values), n = 3)
  )
  expect_setequal(
    summary(study)$measure,
    c("mse", "mse_loo", "mspe", "ise", "kl", "coverage_50", "coverage_80", "lml")
  )

  withr::local_pdf(NULL)
  margins <- par("mai")
  expect_invisible(plot(study))
  expect_true(all(findInterval(study$mspe, par("usr")[1:2]) == 1))
  expect_identical(par("mai"), margins)
  expect_error(plot(study, "speed"), "`measure`", class = "fplm_error_argument")
})

test_that("bad designs, models and settings are named", {
  run <- function(design = simulate_curves, models = list(a = mean_model), ...) {
    suppressWarnings(simulation_study(design, models, 1, 20, 5, seed = 1, ...))
  }
  refused <- function(code, cause, kind = "argument") {
    expect_error(code, cause, class = paste0("fplm_error_", kind))
  }
  refused(run(simulate_curves(5)), "`design`")
  refused(run(function(n) simulate_curves(n)[c("x", "y")]), "`y` and `g`", "design")
  refused(run(models = list(mean_model)), "`models`")
  refused(run(models = list(semimetric = "pca")), "`models.semimetric`")
  refused(run(models = list(a = list(seed = 1))), "`seed`")
  refused(run(models = list(a = function(train, test) 1)), "5 finite `forecast`", "model")
  without_z <- function(n) simulate_curves(n)[c("x", "y", "g")]
  refused(run(without_z, list(a = list(z = TRUE))), "no `z`", "model")
  refused(run(levels = 80), "`levels`")
  refused(run(error_grid = c(1, 0)), "`error_grid`")
  refused(
    resampling_study(tecator$absorp.fdata, tecator$y$Fat, list(a = list()), train_share = 0.999),
    "`train_share`"
  )
})
