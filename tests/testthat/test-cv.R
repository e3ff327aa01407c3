x <- tecator$absorp.fdata[1:90]
fat <- tecator$y$Fat[1:90]

brief_cv <- function(..., folds = 3, semimetric = "deriv2", n_iter = 1000, seed = 1) {
  fplm_cv(..., folds = folds, semimetric = semimetric, n_iter = n_iter, burn_in = 300, seed = seed)
}

test_that("each fold is predicted as by a separate fit to the others", {
  semimetrics <- c("deriv1", "deriv2")
  cv <- brief_cv(x, fat, semimetric = semimetrics, preprocess = "msc", level = 0.8, n_iter = 5000)
  held_out <- cv$predictions$fold == 2
  fit <- fplm_bayes(
    x[!held_out], fat[!held_out],
    semimetric = semimetrics, preprocess = "msc", seed = 2
  )
  expect_equal(
    as.matrix(cv$predictions[held_out, c("fit", "lwr", "upr")]),
    as.matrix(predict(fit, x[held_out], interval = "prediction", level = 0.8)),
    tolerance = 1e-3, ignore_attr = TRUE
  )
  separate <- fplm_validate(fit, x[held_out], fat[held_out])$predictions
  expect_equal(cv$predictions$crps[held_out], separate$crps, tolerance = 5e-3)
  choice <- c("semimetric", "n_components")
  expect_identical(as.list(cv$folds[2, choice]), as.list(semimetric_table(fit)[1, choice]))
  expect_equal(cv$folds$rmse[2], sqrt(mean((fat - cv$predictions$fit)[held_out]^2)))

  with(cv$predictions, {
    penalty <- 10 * ((lwr - fat) * (fat < lwr) + (fat - upr) * (fat > upr))
    expect_equal(cv$metrics, c(
      rmse = sqrt(mean((fat - fit)^2)), mae = mean(abs(fat - fit)),
      r_squared = 1 - sum((fat - fit)^2) / (89 * var(fat)),
      coverage = mean(lwr <= fat & fat <= upr), width = mean(upr - lwr),
      interval_score = mean(upr - lwr + penalty), bias = mean(fat - fit), sep = sd(fat - fit),
      slope = coef(lm(fat ~ fit))[[2]], rpd = sd(fat) / sqrt(mean((fat - fit)^2)),
      rpiq = IQR(fat) / sqrt(mean((fat - fit)^2)), crps = mean(crps)
    ))
  })
})

test_that("an ensemble is chosen and weighted anew in each fold", {
  members <- list(list(semimetric = "deriv1"), list(semimetric = "deriv2", smoother = "knn"))
  cv <- fplm_cv(x, fat, model = "ensemble", members = members, folds = 3, seed = 1)
  held_out <- cv$predictions$fold == 1
  ensemble <- fplm_ensemble(x[!held_out], fat[!held_out], members = members, seed = 2)
  forecast <- unname(predict(ensemble, x[held_out]))
  expect_equal(cv$predictions$fit[held_out], forecast, tolerance = 5e-3)
  expect_identical(cv$folds$member[1], names(which.max(weights(ensemble))))
  expect_match(printed(cv), "Heaviest: (nw|knn) on deriv")
  expect_error(fplm_cv(x, fat, model = "ensemble", ar_order = 1), class = "fplm_error_unsupported")
})

test_that("nothing of a held-out fold reaches the fit that predicts it", {
  distinct <- which(!duplicated(x$data))[1:60]
  folds <- rep(1:2, 30)
  forecast <- function(curves, y) {
    cv <- brief_cv(curves, y, folds = folds, semimetric = "pls", preprocess = "msc")
    cv$predictions[1, c("fit", "lwr", "upr")]
  }
  curves <- x$data[distinct, ]
  changed <- curves
  changed[3, ] <- changed[3, ] * seq(1, 1.01, length.out = 100)
  expect_identical(
    forecast(changed, fat[distinct] + (folds == 1)), forecast(curves, fat[distinct])
  )
})

test_that("folds are balanced, and keep twins and groups together", {
  data <- nested(prepare_training(x, fat, groups = c(rep(1:10, 3), 11:70)))
  folds <- assign_folds(4, data, seed = 1)
  n_folds_by <- function(labels) lengths(tapply(folds, labels, unique, simplify = FALSE))
  expect_true(all(n_folds_by(data$known$holdout) == 1L))
  expect_true(all(n_folds_by(apply(x$data, 1, toString)) == 1L))
  expect_lte(diff(range(table(folds))), 1)
  expect_false(identical(folds, assign_folds(4, data, seed = 2)))

  twice <- prepare_training(x[c(1:40, 1)], fat[c(1:40, 1)])
  labels <- c(rep("a", 30), rep("b", 11))
  folds <- with_message(assign_folds(labels, nested(twice), 1), "folds", "41 to")
  expect_identical(as.character(folds[41]), "a")
})

test_that("a seed fixes the result, in sequence or on two workers", {
  withr::local_seed(5)
  state <- .Random.seed
  cv <- brief_cv(x, fat, threads = 2)
  expect_identical(.Random.seed, state)
  unseeded <- function() withr::with_seed(3, brief_cv(x, fat, seed = NULL))$predictions
  expect_identical(unseeded(), unseeded())
  local_two_workers()
  expect_identical(brief_cv(x, fat, threads = 2), cv)
})

test_that("a formula and a distance matrix follow `subset` and missing rows", {
  meat <- data.frame(fat = replace(fat, 20, NA), row.names = paste0("s", 1:90))
  meat$absorp <- unname(x$data)
  formula <- fat ~ linear(absorp) + smooth_by(absorp)
  run <- function(semimetric) {
    suppressMessages(fplm_cv(
      formula, meat,
      subset = 11:90, folds = rep(1:3, 30), semimetric = semimetric, n_iter = 1000, seed = 1
    ))$predictions
  }
  direct <- run("deriv2")
  expect_identical(direct$row, setdiff(11:90, 20L))
  expect_identical(rownames(direct), paste0("s", direct$row))
  expect_equal(run(unname(curve_distances(x, semimetric = "deriv2"))), direct, tolerance = 1e-3)
})

test_that("print() and plot() report the held-out results", {
  cv <- brief_cv(x, fat, interval = "conformal", level = 0.8)
  rmse <- signif(cv$metrics[["rmse"]], 3)
  expect_match(printed(cv), "90 curves (85 independent) in 3 folds", fixed = TRUE)
  expect_match(printed(cv), paste0("RMSE ", rmse, ".*80% conformal"))
  expect_match(printed(cv), "deriv2 (3 folds)", fixed = TRUE)
  expect_true(paste("Cross-validation: RMSE", rmse) %in% drawn_text(plot(cv)))
  covered <- sprintf("80%% conformal intervals: %.0f of 90 cover", 90 * cv$metrics[["coverage"]])
  expect_true(covered %in% drawn_text(plot(cv, "intervals")))
})

test_that("trouble in the folds is reported once, and bad requests are refused", {
  expect_warning(brief_cv(x, fat, n_iter = 20), "folds 1, 2, 3", class = "fplm_warning_convergence")
  simple <- withr::with_seed(1, simulate_curves(60))
  expect_length(capture_messages(brief_cv(simple$x, simple$y, n_components = 5)), 1L)
  expect_error(
    brief_cv(simple$x, c(1:30, rep(0, 30)), folds = rep(1:2, each = 30)),
    "Without fold 1: `y` is constant",
    class = "fplm_error_response"
  )
  expect_error(fplm_cv(x, fat, ar_order = 1), "`ar_order`", class = "fplm_error_unsupported")
  for (folds in list(1, 2.5, 89, 1:7, rep(1, 90), c(NA, 2:90), NULL)) {
    expect_error(fplm_cv(x, fat, folds = folds), "`folds`", class = "fplm_error_argument")
  }
  expect_error(fplm_cv(x[1:14], fat[1:14], folds = 2), class = "fplm_error_too_few")
  expect_error(fplm_cv(x, fat, fold = 3), "`fold`", class = "fplm_error_argument")
})

test_that("learned members and a purely linear formula are cross-validated", {
  meat <- data.frame(fat = fat[1:45])
  meat$absorp <- unname(x$data[1:45, ])
  compare_fold <- function(cv, fit_to) {
    held_out <- cv$predictions$fold == 1
    report <- fplm_validate(fit_to(meat[!held_out, ]), meat[held_out, ])
    expect_equal(cv$predictions$fit[held_out], report$predictions$fit, tolerance = 5e-3)
  }
  straight <- fat ~ linear(absorp)
  linear <- fplm_cv(straight, meat, folds = 3, n_iter = 1000, seed = 1)
  compare_fold(linear, function(data) fplm_bayes(straight, data, n_iter = 1000, seed = 2))
  curved <- fat ~ smooth_by(absorp)
  learned <- fplm_cv(curved, meat, model = "ensemble", folds = 3, seed = 1)
  compare_fold(learned, function(data) fplm_ensemble(curved, data, seed = 2))
  table <- fplm_compare(linear, learned, metric = "crps")
  expect_identical(table$model, c("learned", "linear"))
  expect_equal(table$difference[2], mean(linear$predictions$crps - learned$predictions$crps))
})

test_that("random folds spread each class, and still keep groups whole", {
  distinct <- x[!duplicated(x$data)][1:62]
  kind <- rep(c("common", "rare", "scarce"), c(50, 5, 7))
  for (seed in 1:5) {
    folds <- assign_folds(5, nested(prepare_training(distinct, kind, classes = TRUE)), seed)
    counts <- table(kind, folds)
    expect_identical(unname(apply(counts, 1, function(n) diff(range(n)))), c(0L, 0L, 1L))
  }
  pairs <- rep(1:31, 2)
  data <- nested(prepare_training(distinct, kind, groups = pairs, classes = TRUE))
  folds <- assign_folds(5, data, 1)
  expect_identical(folds[1:31], folds[32:62])
  expect_true(all(table(kind, folds)["rare", ] == 1L))
})

test_that("classes go to the ensemble, even where a fold lacks one", {
  distinct <- which(!duplicated(x$data))[1:45]
  x <- x[distinct]
  kind <- factor(ifelse(fat[distinct] > 15, "fatty", "lean"), c("lean", "odd", "fatty"))
  kind[c(1, 4)] <- "odd"
  folds <- rep(1:3, 15)
  run <- function(y, semimetric = semimetric_learned("coarse"), ...) {
    fplm_cv(x, y, semimetric = semimetric, folds = folds, level = 0.8, seed = 1, ...)
  }
  cv <- run(kind)
  fit <- fplm_ensemble(x[folds != 2], kind[folds != 2], semimetric = semimetric_learned("coarse"))
  forecast <- function(type) predict_unwarned(fit, x[folds == 2], type = type, level = 0.8)
  expect_equal(cv$predictions$prob[folds == 2, ], forecast("prob"), ignore_attr = TRUE)
  expect_equal(cv$predictions$set[folds == 2, ], forecast("set"), ignore_attr = TRUE)
  expect_equal(cv$folds$accuracy[2], mean(forecast("class") == kind[folds == 2]))
  expect_identical(cv$confusion, table(observed = kind, predicted = cv$predictions$fit))
  expect_identical(cv$confusion[["odd", "odd"]], 0L)
  expect_true(is.finite(cv$metrics[["log_loss"]]))
  expect_match(printed(cv), "45 curves in 3 folds.*Accuracy.*80% conformal sets")

  other <- run(kind, semimetric_learned(separate_scatter = TRUE))
  table <- fplm_compare(cv, other, metric = "accuracy")
  gain <- (cv$predictions$fit == kind) - (other$predictions$fit == kind)
  expect_equal(table$difference[2], -abs(mean(gain)))
  expect_equal(table$se[2], sd(gain) / sqrt(45) * sqrt(1 + nrow(cv$folds) / (nrow(cv$folds) - 1)))
  expect_refusal(run(kind, model = "bayes"), "response", "`model = \"ensemble\"`")
  expect_refusal(run(folds == 1), "response", "Without fold 1: .*only the class \"FALSE\"")
})

test_that("a fit is cross-validated by its own procedure, and every report names its model", {
  x <- tecator$absorp.fdata[1:45]
  y <- data.frame(fat = tecator$y$Fat[1:45], is_moist = tecator$y$Water[1:45] > 65)
  settings <- list(semimetric = semimetric_learned("coarse"), preprocess = "snv")
  fits <- do.call(fplm_ensemble, c(list(x, y), settings))
  reports <- fplm_cv(fits, folds = 3, seed = 1)
  from_data <- function(y) {
    do.call(fplm_cv, c(list(x, y, model = "ensemble", folds = 3, seed = 1), settings))
  }
  for (name in names(y)) {
    expected <- from_data(y[[name]])
    expect_equal(reports[[name]]$metrics, expected$metrics)
    expect_equal(fplm_cv(fits[[name]], folds = 3, seed = 1)$metrics, expected$metrics)
  }
  expect_equal(as.data.frame(from_data(y)), as.data.frame(reports))
  expect_match(printed(reports), "Cross-validation of 2 responses.*Model: fplm_ensemble")

  single <- fplm_cv(brief_fit(x, y$fat, transform = "log"), folds = 3, seed = 1)
  expected <- fplm_cv(
    x, y$fat,
    semimetric = "deriv2", n_components = 3, n_iter = 1000, burn_in = 300, transform = "log",
    folds = 3, seed = 1
  )
  expect_equal(single$metrics, expected$metrics)
  expect_match(printed(single), "Model: fplm_bayes")
  linear <- fpcr(x, y$fat, n_components = 5)
  expect_identical(fplm_cv(linear, folds = 3)$model, "fpcr")
  expect_warning(seen <- fplm_validate(linear, x[1:9], y$fat[1:9]), class = "fplm_warning_overlap")
  expect_match(printed(seen), "Model: fpcr")
  old <- saved_fits(2L)$learned$fit
  expect_refusal(fplm_cv(old), "format", "Refit the model to cross-validate it")
})

test_that("cross-validations of equally good instruments are seldom told apart", {
  skip_unless_slow()
  expect_edge("two instruments", 1:3)
})
