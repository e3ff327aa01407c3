x <- tecator$absorp.fdata
fat <- tecator$y$Fat
train <- 1:90
new <- with_strange_curves(x[161:200])

test_that("the default ensemble gives predict()'s results on ordinary and strange curves", {
  onnx_python()
  lean <- which(fat[1:160] < 25)
  found <- expect_exports(fplm_ensemble(x[lean], fat[lean], seed = 1), new, level = 0.8)
  expect_named(found, c("fit", "lwr", "upr", "novel", "metadata", "runtime"))
  expect_setequal(found$novel, 0:1)
  expect_gt(max(found$fit), 25)
})

test_that("an older runtime loads the default ensemble, and despikes any number of curves", {
  onnx_python()
  old <- Sys.getenv("FPLMBAYES_OLD_RUNTIME")
  skip_if_not(dir.exists(file.path(old, "onnxruntime")), "`make test` installs an older runtime")
  withr::local_envvar(PYTHONPATH = old)
  found <- expect_exports(fplm_ensemble(x[1:60], fat[1:60], seed = 1), new)
  expect_identical(found$runtime, "1.20.1")
  despiking <- coarse_fit(x[1:60], fat[1:60], preprocess = preprocess_despike())
  expect_exports(despiking, new)
  expect_length(run_exported(despiking, curves = new$data[0L, ])$fit, 0L)
})

test_that("data without noise, and tiny units, lose no digits", {
  onnx_python()
  set.seed(1)
  data <- without_noise(150L)
  expect_exports(coarse_fit(data$x[1:100], data$y[1:100]), with_strange_curves(data$x[101:150]))
  expect_exports(coarse_fit(1e-30 * x[train], 1e-30 * fat[train]), 1e-30 * new)
})

test_that("transforms, bounds and heteroscedastic errors are exported", {
  onnx_python()
  for (transform in c("log", "sqrt")) {
    expect_exports(coarse_fit(x[train], fat[train], transform = transform), new)
    expect_exports(brief_fit(transform = transform), new)
  }
  expect_exports(brief_fit(x[train], pmax(0, fat[train] - 10), bounds = c(0, Inf)), new)
  found <- expect_exports(coarse_fit(x[train], fat[train], bounds = c(0, 60)), new)
  expect_identical(range(found$lwr, found$upr), c(0, 60))
  expect_exports(coarse_fit(x[train], fat[train], heteroscedastic = TRUE), new)
  expect_exports(brief_fit(heteroscedastic = TRUE, error_bandwidth = "local"), new)
})

test_that("the paper's model is exported with each smoother and Euclidean semi-metric", {
  onnx_python()
  expect_exports(fplm_bayes(x[train], fat[train], seed = 1), new)
  expect_exports(fpcr(x[train], fat[train], n_components = 5), new)
  expect_exports(brief_fit(n_components = 0), new)
  for (smoother in c("knn", "gp", "local_linear")) {
    expect_exports(brief_fit(smoother = smoother), new)
  }
  expect_exports(brief_fit(kernel = "quadratic"), new)
  for (semimetric in c("l2", "pca", "fourier")) {
    expect_exports(brief_fit(semimetric = semimetric), new)
  }
  members <- list("deriv2", semimetric_learned("coarse"))
  expect_exports(fplm_ensemble(x[train], fat[train], semimetric = members, seed = 1), new)
})

test_that("every built-in step but the iterative one is exported, on a grid with a gap", {
  onnx_python()
  kept <- c(1:40, 56:100)
  steps <- list(
    preprocess_snv(), preprocess_msc(), preprocess_emsc(), preprocess_detrend(),
    preprocess_detrend(0), preprocess_smooth(), preprocess_derivative(2), preprocess_despike(),
    preprocess_baseline("rolling_ball", window = 15), preprocess_bands(c(870, 1000)),
    preprocess_splice(c(900, 1000), fixed = 2),
    list(preprocess_bands(c(900, 910), exclude = TRUE), preprocess_derivative(), preprocess_snv())
  )
  for (step in steps) {
    fit <- suppressMessages(brief_fit(x[1:100, kept], semimetric = "l2", preprocess = step))
    expect_exports(fit, new[, kept])
  }
})

test_that("a sample that is missing a value, or that a step cannot take, gets only NaN", {
  onnx_python()
  reflectance <- 10^-x
  fit <- coarse_fit(reflectance[train], fat[train], preprocess = "absorbance", bounds = c(0, 100))
  curves <- reflectance[161:166]
  faulty <- replace(curves$data, cbind(2:5, c(1L, 50L, 100L, 7L)), c(NA, Inf, NaN, -0.1))
  found <- run_exported(fit, curves = faulty)[1:4]
  expect_true(all(is.nan(sapply(found, `[`, 2:5))))
  expect_same_numbers(lapply(found, `[`, c(1L, 6L)), predict_flagged(fit, curves[c(1, 6)]), fit)

  classifier <- coarse_fit(x[train], factor(fat[train] > 15))
  found <- run_exported(classifier, curves = rbind(NA, 1e300 * x$data[1L, ]))
  expect_true(all(is.nan(c(found$probabilities, found$novel))))
  expect_length(run_exported(fit, curves = faulty[0L, ])$fit, 0L)
})

test_that("classes get predict()'s probabilities, from bands and from patterns", {
  onnx_python()
  set.seed(1)
  # The first has two classes and a level without samples, and the second curves that are shortened.
  for (n_points in c(100L, 300L)) {
    old <- moving_shapes(60L, n_points, noise = 0.05)
    classes <- factor(old$y, c("one", "tall", "two"))
    if (n_points > 256L) {
      old$x[1:15, ] <- 3 * old$x[1:15, ]
      classes[1:15] <- "tall"
    }
    fit <- suppressMessages(fplm_ensemble(old$x, classes, seed = 1))
    expect_true(weight_of(fit, "fplm_patterns") > 0)
    curves <- with_strange_curves(as_curves(moving_shapes(20L, n_points, noise = 0.05)$x))
    expected <- predict_unwarned(fit, curves, type = "prob", flags = TRUE)
    found <- run_exported(fit, curves = curves$data)
    expect_lt(max(abs(found$probabilities - as.matrix(expected[fit$levels]))), 1e-6)
    expect_identical(found$novel, as.double(expected$novel))
    expect_identical(found$metadata$responses$classes[[1L]], fit$levels)
  }
})

test_that("covariates and further curves are inputs of their own", {
  onnx_python()
  data <- list(
    fat = fat, x = x, head = x[, 20:80], one = rep(1, 215L), protein = tecator$y$Protein,
    is_wet = tecator$y$Water > 65
  )
  rows <- function(i) lapply(data, `[`, i)
  formula <- fat ~ linear(x) + smooth_by(head) + one + protein + is_wet
  test <- rows(161:215)
  for (model in list(coarse_fit, brief_fit)) {
    fit <- suppressMessages(model(formula, rows(train)))
    covariates <- do.call(cbind, test[4:6])
    found <- run_exported(
      fit,
      curves = test$x$data, curves_2 = test$head$data, covariates = covariates
    )
    expect_same_numbers(found, predict_flagged(fit, test), fit)
    expect_identical(found$metadata$covariates, colnames(covariates))
    expect_identical(found$metadata$curves_2$variable, "head")
  }
})

test_that("several responses stand side by side, numbers and classes alike", {
  onnx_python()
  y <- data.frame(fat, lean = factor(fat < 15), water = tecator$y$Water)
  fits <- coarse_fit(x[train], y[train, ])
  found <- run_exported(fits, curves = new$data)
  for (k in 1:2) {
    own <- c(lapply(found[1:3], function(all) all[, k]), list(novel = found$novel[, 2L * k - 1L]))
    expect_same_numbers(own, predict_flagged(fits[[2L * k - 1L]], new), fits[[2L * k - 1L]])
  }
  expected <- predict_unwarned(fits$lean, new, type = "prob")
  expect_lt(max(abs(found$probabilities - expected)), 1e-6)
  expect_identical(found$metadata$responses$name, names(y))
})

test_that("transferred fits and those of earlier versions are exported", {
  onnx_python()
  moved <- function(curves) 1.03 * curves + 0.05
  fit <- fplm_transfer(coarse_fit(x[train], fat[train]), moved(x[101:112]), original = x[101:112])
  expect_exports(fit, moved(new))
  lean <- 100L + order(fat[101:160])[1:8]
  fit <- coarse_fit(x[train], fat[train])
  fit <- suppressWarnings(fplm_transfer(fit, moved(x[lean]), fat[lean]))
  expect_gt(fit$model$head$gain$variance, 0)
  expect_exports(fit, moved(new))
  for (format in 1:2) {
    saved <- saved_fits(format)
    for (case in saved[intersect(c("default", "ensemble", "learned"), names(saved))]) {
      expect_exports(case$fit, new[, seq(1L, 100L, by = 3L)])
    }
  }
})

test_that("an approximated process is exported with its cells and landmarks", {
  skip_unless_slow()
  onnx_python()
  set.seed(1)
  data <- planted_band(3200L, n_points = 40L)
  fit <- coarse_fit(data$x, data$y)
  expect_lt(process_of(heaviest_member(fit))$models[[1L]]$size$cell, 3200L)
  # Some training curves lie exactly on the cuts between cells.
  expect_exports(fit, with_strange_curves(as_curves(data$x)))
})

test_that("the metadata describe the model, and users' text stays as it is", {
  onnx_python()
  name <- "fat \"in\" \\ %s \u00e9\n\u4e2d"
  curves <- as_curves(x$data[, 100:1], argvals = rev(x$argvals))
  curves$names[c("xlab", "ylab")] <- list("nm", name)
  fits <- coarse_fit(curves[train], stats::setNames(tecator$y[train, 1:2], c(name, "b")))
  found <- run_exported(fits, curves = new$data, level = 0.9)$metadata
  expect_identical(found$curves[-1L], list(grid = x$argvals, grid_unit = "nm", unit = name))
  expect_identical(found$responses$name, c(name, "b"))
  expect_identical(found$responses$model, rep("Ensemble of one Gaussian process", 2L))
  expect_identical(found$responses$range[[1L]], range(fat[train]))
  expect_equal(found$responses$error$value[1L], sqrt(mean(residuals(fits[[1L]])^2)))
  expect_identical(found$level, 0.9)
  expect_identical(found$version, as.character(utils::packageVersion("fplmbayes")))
})

test_that("the help's Python example runs", {
  python <- onnx_python()
  page <- as.character(tools::Rd_db("fplmbayes")[["fplm_export.Rd"]], deparse = TRUE)
  code <- sub(".*(import numpy.*novel\\)).*", "\\1", paste(page, collapse = ""))
  code <- gsub("\\\\([{}])", "\\1", code)
  expect_length(strsplit(code, "\n")[[1L]], 5L)
  fit <- brief_fit()
  withr::local_dir(withr::local_tempdir())
  fplm_export(fit, "fat.onnx")
  writeLines(paste(x$data[161L, ], collapse = ","), "scans.csv")
  writeLines(code, "example.py")
  shown <- scan(text = gsub("[][]", "", system2(python, "example.py", TRUE)), quiet = TRUE)
  expect_equal(shown, unname(unlist(predict_flagged(fit, x[161])[1:4])), tolerance = 1e-7)
})

test_that("the same fit gives the same bytes, saved or not, on any number of threads", {
  fit <- coarse_fit(x[train], fat[train])
  bytes <- function(fit, threads) {
    file <- fplm_export(fit, withr::local_tempfile(), threads = threads)
    readBin(file, "raw", file.size(file))
  }
  expect_identical(bytes(unserialize(serialize(fit, NULL)), 1), bytes(fit, 2))
})

test_that("what cannot be exported is refused by name, and the old file stays", {
  folder <- withr::local_tempdir()
  file <- file.path(folder, "model.onnx")
  writeLines("old", file)
  refuses <- function(fit, name) {
    expect_error(fplm_export(fit, file), name, class = "fplm_error_unsupported")
  }
  refuses(brief_fit(preprocess = preprocess_custom(sqrt, label = "root")), "`root`")
  refuses(coarse_fit(x[train], fat[train], preprocess = "baseline"), "`baseline.*iterative")
  refuses(brief_fit(semimetric = semimetric_lp(1)), "`l1`")
  refuses(brief_fit(ar_order = 1), "ar_order")
  refuses(brief_fit(covariates = data.frame(site = gl(2L, 50L))), "`site`")
  data <- list(fat = fat, x = x, a = tecator$y$Water, b = tecator$y$Protein)
  refuses(brief_fit(fat ~ log(x), data), "`log\\(x\\)`")
  refuses(brief_fit(fat ~ x + a * b, data), "`a:b`")

  fits <- each_response(coarse_fit(x[train], fat[train]))
  expect_error(write_onnx(fits, file, 0.95, 1L, 1e4), "10 kB, the limit", class = "fplm_error_size")
  expect_identical(list.files(folder, all.files = TRUE, no.. = TRUE), "model.onnx")
  expect_identical(readLines(file), "old")
})
