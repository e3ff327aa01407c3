# Loading recipes otherwise asks the system for its time zone, which can warn.
withr::local_envvar(TZ = "UTC")

grid <- seq(850, 1042, 8)
spectra <- tecator$absorp.fdata$data[1:48, seq(1L, 100L, 4L)]
dimnames(spectra) <- list(NULL, paste0("nm", grid))
fat <- tecator$y$Fat[1:48]
kind <- factor(ifelse(fat > 15, "very fat", "lean"), c("very fat", "absent", "lean"))
meat <- data.frame(fat, spectra)
others <- data.frame(water = tecator$y$Water[1:48], site2 = factor(rep(c("a", "b", "c"), 16L)))
precision <- rep(c(1, 4, 9), 16L)
train <- 1:40
new <- 41:48

model <- function(mode = "regression", engine = "ensemble", ...) {
  parsnip::set_engine(fplm_parsnip(mode), engine, seed = 1, threads = 1, ...)
}

quietly <- function(code) suppressMessages(suppressWarnings(code, classes = "fplm_warning"))

direct <- function(x = spectra[train, ], y = fat[train], ...) {
  quietly(fplm_ensemble(x, y, ..., seed = 1, threads = 1))
}

forecast <- function(...) quietly(predict(...))

fit_flow <- function(preprocessor, data, spec = model()) {
  quietly(parsnip::fit(workflows::workflow(preprocessor, spec), data[train, ]))
}

fit_table <- function(x, y = fat, spec = model(), ...) {
  quietly(parsnip::fit_xy(spec, x[train, , drop = FALSE], y[train], ...))
}

with_matrices <- function(...) {
  table <- data.frame(fat)
  table[...names()] <- list(...)
  table
}

reference <- direct()
expected <- forecast(reference, spectra[new, ])

test_that("the function that parsnip calls tells curves from covariates, and takes weights", {
  table <- cbind(others, spectra)[train, ]
  fit <- quietly(fplm_parsnip_fit(table, fat[train], weights = precision[train], seed = 1))
  same <- direct(covariates = others[train, ], case_weights = precision[train])
  expect_equal(unname(fitted(fit)), unname(fitted(same)))
  expect_error(fplm_parsnip_fit(table, fat[train], groups = train), "cannot be an engine argument")
})

skip_if_not_installed("parsnip", "1.3.0")
skip_if_not_installed("workflows")

everything_else <- workflows::workflow_variables("fat", everything())
fitted_flow <- fit_flow(fat ~ ., meat)

test_that("every kind of prediction of a number is that of a direct fit", {
  from <- function(...) forecast(fitted_flow, meat[new, ], ...)
  same <- function(...) forecast(reference, spectra[new, ], ...)
  expect_equal(from(), tibble::tibble(.pred = expected))
  limits <- same(interval = "prediction", level = 0.8)
  expect_equal(
    from("pred_int", level = 0.8),
    structure(tibble::tibble(.pred_lower = limits$lwr, .pred_upper = limits$upr), level = 0.8)
  )
  quantiles <- from("quantile", quantile_levels = c(0.2, 0.7))$.pred_quantile
  expect_equal(unname(as.matrix(quantiles)), unname(same(type = "quantile", p = c(0.2, 0.7))))
  expect_equal(
    from("raw", opts = list(interval = "conformal", flags = TRUE)),
    same(interval = "conformal", flags = TRUE)
  )
  expect_error(from("conf_int"), "conf_int")
})

test_that("the paper's model has confidence intervals", {
  spec <- model(engine = "bayes", semimetric = "deriv2", n_iter = 200, burn_in = 50)
  fit <- quietly(fplm_bayes(
    spectra[train, ], fat[train],
    covariates = others[train, ],
    semimetric = "deriv2", n_iter = 200, burn_in = 50, seed = 1, threads = 1
  ))
  data <- cbind(meat, others)
  found <- forecast(fit_flow(fat ~ ., data, spec), data[new, ], "conf_int", level = 0.8)
  limits <- forecast(
    fit, spectra[new, ],
    covariates = others[new, ], interval = "confidence", level = 0.8
  )
  expect_equal(c(found$.pred_lower, found$.pred_upper), c(limits$lwr, limits$upr))
})

test_that("classes and probabilities keep the order of the levels, and incomplete rows", {
  data <- data.frame(kind, spectra)
  flow <- fit_flow(kind ~ ., data, model("classification"))
  fit <- direct(y = kind[train])
  data[42L, -1L] <- NA
  curves <- as.matrix(data[-1L])[new, ]
  classes <- forecast(flow, data[new, ])$.pred_class
  expect_identical(classes, unname(forecast(fit, curves)))
  expect_identical(which(is.na(classes)), 2L)
  found <- forecast(flow, data[new, ], "prob")
  expect_named(found, paste0(".pred_", levels(kind)))
  expect_equal(unname(as.matrix(found)), unname(forecast(fit, curves, type = "prob")))
})

test_that("the form of the curves, their names and their order change nothing", {
  bare <- stats::setNames(meat, c("fat", grid))
  shuffled <- meat[withr::with_seed(1, sample(length(meat)))]
  for (data in list(bare, shuffled, with_matrices(nir = spectra))) {
    fits <- list(
      fit_flow(fat ~ ., data), fit_flow(everything_else, data),
      quietly(parsnip::fit(model(), fat ~ ., data[train, ])), fit_table(data[names(data) != "fat"])
    )
    for (fit in fits) {
      expect_equal(forecast(fit, rev(data)[new, ])$.pred, expected)
    }
  }
  expect_equal(forecast(fit_table(spectra), spectra[new, 25:1])$.pred, expected)
  flow <- fit_flow(everything_else, with_matrices(nir = spectra))
  expect_equal(forecast(flow, with_matrices(nir = spectra[, 25:1])[new, ])$.pred, expected)
})

test_that("`argvals` gives the grid of the training columns, whatever the order of new ones", {
  uneven <- rev(grid^2)
  counted <- `colnames<-`(spectra, sprintf("x_%03d", 1:25))
  wanted <- forecast(direct(as_curves(counted[train, ], uneven)), as_curves(counted[new, ], uneven))
  spec <- model(argvals = !!uneven)
  expect_equal(forecast(fit_table(counted, spec = spec), counted[new, 25:1])$.pred, wanted)
  fit <- fit_table(with_matrices(nir = counted)[-1L], spec = spec)
  expect_equal(forecast(fit, with_matrices(nir = counted[, 25:1])[new, ])$.pred, wanted)
  expect_refusal(predict(fit, with_matrices(nir = spectra)), "grid", "`argvals`")
})

test_that("other predictors are covariates, also after a recipe", {
  skip_if_not_installed("recipes")
  data <- cbind(others[1L], meat, others[2L])
  fit <- direct(covariates = others[train, ])
  wanted <- forecast(fit, spectra[new, ], covariates = others[new, ])
  for (preprocessor in list(fat ~ ., everything_else, recipes::recipe(fat ~ ., data))) {
    expect_equal(forecast(fit_flow(preprocessor, data), rev(data)[new, ])$.pred, wanted)
  }
})

test_that("matrix columns are blocks", {
  blocks <- function(rows) list(low = spectra[rows, 1:12], high = spectra[rows, 13:25])
  data <- do.call(with_matrices, blocks(1:48))
  expect_equal(
    forecast(fit_flow(everything_else, data), rev(data)[new, ])$.pred,
    forecast(direct(blocks(train)), blocks(new))
  )
  expect_refusal(fit_flow(fat ~ ., data), "curves", "add_variables")
  expect_refusal(fit_flow(everything_else, data, model(argvals = 1:12)), "argument", "one block")
})

test_that("predictors whose part is unclear are refused by name", {
  expect_refusal(fit_table(others), "curves", "no curves")
  expect_refusal(fit_table(cbind(spectra, nm1 = fat)), "grid", "`nm1`")
  expect_refusal(fit_table(cbind(spectra, nm1 = fat, nm2 = fat)), "grid", "`nm1`.*`nm2`")
  expect_refusal(fit_table(cbind(spectra, nm850 = fat)), "curves", "`nm850`")
  expect_refusal(fit_table(transform(meat[-1L], nm858 = "n/a")), "curves", "`nm858`")
  expect_refusal(fit_table(cbind(with_matrices(nir = spectra), spectra)), "curves", "`nm850`")
  expect_refusal(fit_flow(fat ~ ., with_matrices(nir2 = unname(spectra))), "grid", "digit")
  expect_refusal(fit_flow(fat ~ ., with_matrices(nir2 = spectra)), "curves", "digit")
  bare <- `colnames<-`(spectra, grid)
  expect_refusal(fit_flow(fat ~ ., with_matrices(nir1 = bare, nir2 = bare)), "grid", "digit")
  expect_refusal(parsnip::fit(model(), fat ~ . + offset(nm850), meat), "formula", "offset")
})

test_that("each new row gets a row, and unusual curves a warning", {
  data <- meat[new, ]
  data[2L, -1L] <- NA
  expect_equal(forecast(fitted_flow, data)$.pred, replace(expected, 2L, NA))
  expect_identical(which(is.na(forecast(fitted_flow, data, "pred_int")$.pred_upper)), 2L)
  expect_identical(nrow(forecast(fitted_flow, data, "quantile")), 8L)
  expect_equal(forecast(fitted_flow, data[1L, ])$.pred, expected[1L])
  expect_identical(forecast(fitted_flow, data[2L, ])$.pred, NA_real_)
  data$nm946 <- 2 * data$nm946
  expect_warning(predict(fitted_flow, data[1L, ]), class = "fplm_warning_novel")
})

test_that("weights that would mean something else are refused", {
  counts <- parsnip::frequency_weights(as.integer(precision[train]))
  weights <- parsnip::importance_weights(as.integer(precision[train]))
  expect_refusal(fit_table(spectra, case_weights = counts), "unsupported", "Frequency")
  gappy <- transform(meat[train, ], fat = replace(fat, 3L, NA))
  expect_refusal(parsnip::fit(model(), fat ~ ., gappy, weights), "length", "incomplete rows")
  expect_refusal(
    fit_table(spectra, kind, model("classification"), case_weights = weights),
    "unsupported", "Only a regression"
  )
  expect_refusal(
    fit_table(spectra, spec = model(engine = "bayes"), case_weights = weights),
    "unsupported", "Only a regression"
  )
})

test_that("arguments that cannot be resampled or used are refused", {
  refused <- function(spec, ...) expect_refusal(fit_table(spectra, spec = spec), ...)
  refused(model(group = rep(1:20, 2L)), "unsupported", "`groups`")
  refused(model(covariates = fat[train]), "unsupported", "`covariates`")
  refused(model(z = spectra[train, ]), "unsupported", "`z`")
  refused(model(case_weights = precision[train]), "unsupported", "`case_weights`")
  refused(model(engine = "bayes", member_weights = "stacking"), "unsupported", "`member_weights`")
  expect_refusal(fplm_parsnip_fit(meat[-1L], fat, precision), "argument", "needs a name")
  expect_refusal(fit_flow(fat + water ~ ., cbind(meat, others)), "unsupported", "one outcome")
  expect_refusal(fplm_parsnip("classification", "bayes"), "unsupported", "cannot classify")
  expect_refusal(fplm_parsnip("quantile regression"), "argument", "`mode`")
})

test_that("`member_weights` chooses how the members are combined", {
  fit <- fit_table(spectra, spec = model(member_weights = "marginal"))
  expect_equal(weights(fit$fit), weights(direct(weights = "marginal")))
})

skip_if_not_installed("tune")
skip_if_not_installed("rsample")

two_folds <- function(data) withr::with_seed(1, rsample::vfold_cv(data, 2L))

# What `predict_fold(analysis, assessment)` gives for each fold's rows, in the order of the data.
by_hand <- function(folds, predict_fold) {
  held_out <- lapply(folds$splits, rsample::complement)
  found <- Map(predict_fold, lapply(folds$splits, as.integer, data = "analysis"), held_out)
  unlist(found)[order(unlist(held_out))]
}

resampled <- function(flow, folds, run = tune::fit_resamples, ...) {
  withr::local_seed(1)
  results <- quietly(run(flow, folds, ..., control = tune::control_grid(save_pred = TRUE)))
  found <- tune::collect_predictions(results)
  found[order(found$.row), ]
}

test_that("fit_resamples() takes each fold's covariates and weights", {
  data <- cbind(meat, others[1L], weight = parsnip::importance_weights(precision))
  flow <- workflows::add_case_weights(workflows::workflow(fat ~ ., model()), weight)
  folds <- two_folds(data)
  expect_equal(resampled(flow, folds)$.pred, by_hand(folds, function(used, left) {
    fit <- direct(
      spectra[used, ], fat[used],
      covariates = others$water[used], case_weights = precision[used]
    )
    forecast(fit, spectra[left, ], covariates = others$water[left])
  }))
})

test_that("fit_resamples() gives held-out probabilities", {
  kind <- droplevels(kind)
  folds <- two_folds(data.frame(kind, spectra))
  found <- resampled(workflows::workflow(kind ~ ., model("classification")), folds)
  expect_equal(found$.pred_lean, by_hand(folds, function(used, left) {
    forecast(direct(spectra[used, ], kind[used]), spectra[left, ], type = "prob")[, "lean"]
  }))
})

test_that("an engine argument can be tuned, and then set", {
  flow <- workflows::workflow(fat ~ ., model(preprocess = parsnip::tune()))
  folds <- two_folds(meat)
  found <- resampled(flow, folds, tune::tune_grid, grid = data.frame(preprocess = c("none", "snv")))
  expect_equal(found$.pred[found$preprocess == "snv"], by_hand(folds, function(used, left) {
    forecast(direct(spectra[used, ], fat[used], preprocess = "snv"), spectra[left, ])
  }))
  final <- tune::finalize_workflow(flow, data.frame(preprocess = "snv"))
  expect_equal(
    forecast(quietly(parsnip::fit(final, meat[train, ])), meat[new, ])$.pred,
    forecast(direct(preprocess = "snv"), spectra[new, ])
  )
})

test_that("a saved workflow predicts in a new session, and the package can be reloaded", {
  skip_on_cran()
  skip_if_not_installed("callr")
  is_installed <- dir.exists(file.path(getNamespaceInfo("fplmbayes", "path"), "Meta"))
  skip_if_not(is_installed, "a new session needs the package to be installed")
  path <- withr::local_tempfile()
  saveRDS(fitted_flow, path)
  found <- callr::r(args = list(path, meat[new, ]), function(path, data) {
    flow <- readRDS(path)
    loadNamespace("workflows")
    first <- predict(flow, data)$.pred
    unloadNamespace("fplmbayes")
    loadNamespace("fplmbayes")
    list(first, predict(flow, data)$.pred, nrow(parsnip::show_engines("fplm_parsnip")))
  })
  expect_equal(found, list(expected, expected, 3L))
})

test_that("parallel workers find the model", {
  skip_on_cran()
  flow <- workflows::workflow(fat ~ ., model())
  folds <- two_folds(meat)
  alone <- resampled(flow, folds)
  local_two_workers()
  expect_equal(resampled(flow, folds)$.pred, alone$.pred)
})
