meat <- meat_rows(1:80)
new <- meat_rows(161:170)$x
fits <- list(
  ensemble = fplm_ensemble(meat$x, meat$y, seed = 1), paper = brief_fit(),
  classifier = coarse_fit(meat$x, cut(meat$y, 3L))
)

forecast <- function(fit, x = new) {
  wanted <- if (is.null(fit$levels)) list(interval = "prediction") else list(type = "prob")
  do.call(predict_unwarned, c(list(fit, x), wanted))
}

reloaded <- function(fit) {
  unserialize(serialize(fit, NULL))
}

# The bytes that the predictors of living fits hold.
held <- function() {
  gc()
  trim_cache()
}

# A fit whose factors are large enough for the budget to be asked.
large_fit <- function() {
  data <- withr::with_seed(1, planted_band(1400L, n_points = 40L))
  c(data, list(fit = coarse_fit(data$x, data$y)))
}

test_that("results are the same cold, warm and reloaded, and use leaves no trace on a fit", {
  for (fit in lapply(fits, reloaded)) {
    saved <- serialize(fit, NULL)
    cold <- forecast(fit)
    expect_identical(forecast(fit), cold)
    expect_identical(forecast(reloaded(fit)), cold)
    expect_true(identical(reloaded(fit), fit))
    expect_identical(serialize(fit, NULL), saved)
    expect_identical(object.size(fit), object.size(reloaded(fit)))
    expect_equal(unname(as.matrix(forecast(fit, new[3L]))[1L, ]), unname(as.matrix(cold)[3L, ]))
  }
})

test_that("the predictor and the novelty reference are made on first use, and only then", {
  for (fit in list(brief_fit(), coarse_fit(meat$x, meat$y))) {
    expect_named(cache_of(fit), "fit")
    forecast(fit)
    first <- as.list(cache_of(fit))
    expect_setequal(names(first), c("fit", "novelty", "predictor"))
    forecast(fit, new[1L])
    expect_true(identical(cache_of(fit)$predictor, first$predictor))
  }
})

test_that("a fit keeps the predictor that it needed, or that would be slow to make", {
  x <- meat$x$data
  x[5L, 40L] <- -999
  faulty <- suppressWarnings(coarse_fit(x, meat$y), "fplm_warning_faulty")
  many <- withr::with_seed(1, planted_band(3100L, n_points = 40L))
  cases <- list(list(faulty, new$data), list(coarse_fit(many$x, many$y), many$x[1:5, ]))
  for (case in cases) {
    kept <- cache_of(case[[1L]])$predictor
    expect_false(is.null(kept))
    expect_identical(forecast(case[[1L]], case[[2L]]), forecast(reloaded(case[[1L]]), case[[2L]]))
    expect_true(identical(cache_of(case[[1L]])$predictor, kept))
  }
})

test_that("curves on the training grid skip the general checks, with the same result", {
  x <- `dimnames<-`(meat$x$data, list(paste0("s", 1:80), meat$x$argvals))
  fit <- coarse_fit(x, meat$y)
  skips <- function(x) !is.null(conforming_curves(x, fit$blueprint$layouts$x))
  x <- x[1:3, ]
  expected <- forecast(fit, as.data.frame(x))
  for (given in list(x, as_curves(x))) {
    expect_true(skips(given))
    expect_identical(forecast(fit, given), expected)
  }
  others <- list(
    unname(x), x[, 100:1], x[0L, ], x[, -1L], replace(x, 2L, NA), replace(x, 2L, Inf), x > 3,
    as_curves(x, argvals = meat$x$argvals + 1)
  )
  expect_identical(vapply(others, skips, NA), logical(8L))
})

test_that("a custom step that changes after the fit is not applied to the training curves again", {
  instrument <- list2env(list(white = 1))
  relative <- preprocess_custom(function(x) x / instrument$white)
  for (model in list(coarse_fit, brief_fit)) {
    instrument$white <- 1
    fit <- model(meat$x, meat$y, preprocess = relative)
    expected <- forecast(model(meat$x, meat$y, preprocess = relative))
    instrument$white <- 1.01
    expect_equal(forecast(fit, 1.01 * new), expected, tolerance = 1e-6)
  }
})

test_that("an altered copy and its original each get their own results", {
  original <- fits$ensemble
  expected <- forecast(original)
  heaviest <- which.max(weights(original))
  changes <- list(
    quote(altered$members$weight <- as.double(seq_along(altered$fits) == heaviest)),
    quote(altered$model$errors$widths <- 3 * original$model$errors$widths),
    quote(altered$observed <- original$observed + 1),
    quote(altered$fits[[heaviest]]$model$members[[1L]]$models[[1L]]$inflation[] <- 1e4)
  )
  for (change in changes) {
    altered <- original
    eval(change)
    expect_identical(forecast(altered), forecast(reloaded(altered)))
    expect_gt(max(abs(forecast(altered) - expected)), 1e-3)
    expect_identical(forecast(original), expected)
  }
  original$fits[heaviest] <- list(NULL)
  expect_refusal(forecast(original), "malformed", "altered")
})

test_that("a forked child and a worker get the same results", {
  expected <- lapply(fits, forecast)
  if (.Platform$OS.type == "unix") {
    in_child <- function(fits) parallel::mclapply(fits, forecast, mc.cores = 2L)
    expect_identical(in_child(fits), expected)
    expect_identical(in_child(lapply(fits, reloaded)), expected)
  }
  local_two_workers()
  job <- future::future(
    suppressWarnings(predict(fit, new, interval = "prediction")),
    globals = list(fit = fits$ensemble, new = new), packages = "fplmbayes"
  )
  expect_identical(future::value(job), expected$ensemble)
})

test_that("the factors live as long as any copy of their fit", {
  before <- held()
  fit <- reloaded(fits$ensemble)
  forecast(fit)
  copy <- fit
  rm(fit)
  expect_gt(held(), before + 8 * 80^2)
  rm(copy)
  expect_identical(held(), before)
})

test_that("the factors keep within the budget, and results do not depend on it", {
  first <- large_fit()
  second <- reloaded(first$fit)
  trim_cache(0)
  expected <- forecast(first$fit, first$x[1:5, ])
  size <- held()
  expect_gt(size, small_request)

  # With no room to spare, each call factorises again.
  trim_cache(0)
  withr::with_options(list(fplmbayes.memory = 1.1 * size), {
    expect_identical(forecast(first$fit, first$x[1:5, ]), expected)
  })
  expect_identical(held(), 0)

  # With room for two, the least recently used of three gives way.
  third <- reloaded(first$fit)
  withr::local_options(fplmbayes.memory = 2.9 * size)
  for (fit in list(first$fit, second, first$fit, third)) {
    expect_identical(forecast(fit, first$x[1:5, ]), expected)
  }
  is_kept <- function(fit) !is.null(ask_core("lease_slot", slot = cache_of(fit)$predictor$slot))
  expect_identical(vapply(list(first$fit, second, third), is_kept, NA), c(TRUE, FALSE, TRUE))
  expect_identical(forecast(second, first$x[1:5, ]), expected)

  # A request that does not fit empties the cache before it is refused.
  expect_refusal(check_memory(3 * size, "It"), "size")
  expect_identical(held(), 0)
  withr::local_options(fplmbayes.memory = 0.5 * size)
  expect_refusal(forecast(second, first$x[1:5, ]), "size", "Gaussian process")
})
