formula_frame <- function(n = 24L) {
  frame <- data.frame(
    y = wave_response(n), w = cos(seq_len(n)), site = rep(c("a", "b", "c"), length.out = n),
    row.names = paste0("u", seq_len(n))
  )
  frame$nir <- I(wave_values(seq(850, 888, by = 2), n))
  colnames(frame$nir) <- seq(850, 888, by = 2)
  frame
}

test_that("a data frame, a list and an ldata give what the default method gives", {
  frame <- formula_frame()
  expected <- prepare_training(frame$nir, frame$y, covariates = frame[c("w", "site")])
  curves <- plain_fdata(unclass(frame$nir), seq(850, 888, by = 2))
  sources <- list(
    frame, c(as.list(frame[1:3]), list(nir = curves)), list2env(frame),
    structure(list(df = frame[1:3], nir = curves), class = c("ldata", "list"))
  )
  for (data in sources) {
    training <- formula_training(y ~ linear(nir) + smooth_by(nir) + w + site, data)
    expect_identical(training$blocks$nir$data, expected$blocks$x$data)
    expect_identical(smoothed(training)$argvals, seq(850, 888, by = 2))
    expect_identical(training[c("y", "covariates")], expected[c("y", "covariates")])
  }
})

test_that("a formula may have several linear terms, or none", {
  frame <- formula_frame()
  frame$mir <- wave_values(1:7, 24)
  several <- formula_training(y ~ linear(nir) + linear(mir[, 1:4]) + smooth_by(mir), frame)
  expect_identical(several$blueprint$linear, c("nir", "mir[, 1:4]"))
  new <- prepared_new(several$blueprint, frame[c(7, 2), ])
  expect_identical(new$blocks[[2]]$data, frame$mir[c(7, 2), 1:4])
  expect_identical(smoothed(new)$data, frame$mir[c(7, 2), ])
  expect_identical(new$row_names, c("u7", "u2"))

  none <- formula_training(log(y) ~ smooth_by(mir), frame)
  expect_length(none$blueprint$linear, 0)
  expect_identical(none$response$value, log(frame$y))
  expect_identical(smoothed(prepared_new(none$blueprint, frame$mir[3, ]))$data, t(frame$mir[3, ]))
})

test_that("covariates are expanded as lm() does, in training and for new units", {
  frame <- formula_frame()
  training <- formula_training(y ~ smooth_by(nir) + poly(w, 2) + site + site:I(w^3), frame)
  expected <- model.matrix(lm(y ~ poly(w, 2) + site + site:I(w^3), frame))[, -1]
  rownames(expected) <- NULL
  expect_equal(training$covariates, expected)
  withr::local_options(contrasts = c("contr.sum", "contr.poly"))
  for (rows in list(5, c(3, 9), integer())) {
    new <- prepared_new(training$blueprint, frame[rows, -1])
    expect_equal(new$covariates, expected[rows, , drop = FALSE])
  }
})

test_that("a dot stands for the scalar columns, apart from the groups", {
  training <- formula_training(y ~ smooth_by(nir) + ., formula_frame(), groups = quote(site))
  expect_identical(colnames(training$covariates), "w")
  expect_identical(training$known$holdout, rep(1:3, 8))
})

test_that("subset and na.action keep the rows that lm() keeps", {
  frame <- formula_frame()
  frame$w[4] <- NA
  frame$y[3] <- Inf
  training <- with_message(
    formula_training(y ~ smooth_by(nir) + w + site, frame, quote(site != "c"), na.exclude),
    "omitted", "`w` in row 3 \\(u4\\)"
  )
  reference <- lm(y ~ w + site, frame, site != "c", na.action = na.exclude)
  expect_identical(training$row_names, names(reference$residuals))
  expect_identical(training$na.action, reference$na.action)
  expect_identical(rownames(frame)[training$rows], training$row_names)
  expect_refusal(prepare_new(training$blueprint, frame), "new_level", "\"c\" in rows 3, 6")
})

test_that("subset takes positions and names, and refuses what it cannot match", {
  frame <- formula_frame()
  rows <- function(subset) formula_training(y ~ smooth_by(nir), frame, subset)$rows
  expect_identical(rows(-(1:4)), 5:24)
  expect_identical(rows(paste0("u", 20:9)), 20:9)
  expect_identical(rows(c(NA, rep(TRUE, 23))), 2:24)
  expect_refusal(rows(20:30), "index", "`subset`.*25, 26")
  expect_refusal(rows(c(TRUE, FALSE)), "argument", "`subset` must be 24 logical values")
  expect_refusal(rows(rep(FALSE, 24)), "too_few", "`subset`")
})

test_that("a factor with one level is dropped like any constant", {
  frame <- formula_frame(36)
  training <- with_message(
    formula_training(y ~ smooth_by(nir) + site + w, frame, quote(site == "a")), "dropped", "`site`"
  )
  expect_identical(training$covariates, cbind(w = cos(seq(1, 34, by = 3))))
})

test_that("the blueprint keeps constants and helpers, but none of the data", {
  build <- function() {
    ballast <- runif(1e5)
    frame <- formula_frame()
    power <- 3
    shift <- 10
    shifted <- function(frame) frame + shift
    formula_training(y ~ smooth_by(nir) + I(shifted(w)^power), frame[ballast[1:24] >= 0, ])
  }
  saved <- serialize(build()$blueprint, NULL)
  expect_lt(length(saved), 10000)
  new <- prepared_new(unserialize(saved), formula_frame()[2, ])
  expect_equal(c(new$covariates), (cos(2) + 10)^3)
})

test_that("prediction never falls back on the training variables", {
  frame <- formula_frame()
  w <- frame$w
  training <- formula_training(y ~ smooth_by(nir) + w, frame[c("y", "nir")])
  expect_refusal(prepare_new(training$blueprint, frame["nir"]), "formula", "variable `w`")
  training <- formula_training(tecator$y$Fat ~ smooth_by(tecator$absorp.fdata))
  expect_refusal(prepare_new(training$blueprint, frame), "formula", "variable `tecator`")
  expect_refusal(prepare_new(training$blueprint, frame, covariates = w), "argument", "formula")
})

test_that("formulas that the model cannot express are refused with the reason", {
  frame <- formula_frame()
  refused <- function(formula, regexp, data = frame) {
    expect_refusal(formula_training(formula, data), "formula", regexp)
  }
  refused(~ smooth_by(nir), "must have a response")
  refused(y ~ w, "has no curves")
  refused(y ~ smooth_by(nir) + smooth_by(nir^2), "not 2")
  refused(y ~ smooth_by(nir) + linear(nir):w, "interaction")
  refused(y ~ smooth_by(nir, 2), "one set of curves")
  refused(y ~ smooth_by(nir) + offset(w), "offset")
  refused(y ~ smooth_by(nir) - 1, "intercept")
  refused(y ~ smooth_by(nir) + nir, "as linear\\(nir\\)")
  refused(y ~ smooth_by(nir) + linear(w), "`w` has one value for each sample")
  refused(y ~ smooth_by(absent), "Cannot evaluate `absent`")
  refused(y ~ smooth_by(nir), "more than one `y`", list(df = frame, y = 24:1))
  expect_refusal(formula_training(site ~ smooth_by(nir), frame), "response", "`site`")
  expect_refusal(formula_training(y ~ smooth_by(nir), frame$nir), "argument", "`data`")
  short <- 1:5
  expect_refusal(formula_training(y ~ smooth_by(nir) + short, frame), "length", "`short` has 5")
})
