# What users read. Two digits keep the numbers the same on other processors and versions of R.

skip_on_cran()

x <- tecator$absorp.fdata
fat <- tecator$y$Fat
coarse <- semimetric_learned("coarse")
fit <- fplm_bayes(x[1:100], fat[1:100], n_iter = 2000, seed = 1)

test_that("curves print as recorded", {
  expect_snapshot({
    x
    summary(x)
  })
})

test_that("a single model prints as recorded", {
  expect_snapshot({
    print(fit, digits = 2)
    print(summary(fit), digits = 2)
  })
})

test_that("the default ensemble prints as recorded", {
  withr::local_seed(1)
  ensemble <- fplm_ensemble(x[1:60], fat[1:60])
  expect_snapshot({
    print(ensemble, digits = 2)
    print(summary(ensemble), digits = 2)
  })
})

test_that("a classifier prints as recorded", {
  withr::local_seed(1)
  kind <- factor(ifelse(fat > 20, "fat", "lean"))
  classifier <- fplm_ensemble(x[1:60], kind[1:60])
  expect_snapshot({
    print(classifier, digits = 2)
    print(summary(classifier), digits = 2)
    print(fplm_validate(classifier, x[161:215], kind[161:215]), digits = 2)
  })
})

test_that("an identity model prints as recorded", {
  withr::local_seed(1)
  names <- c("lactose", "starch", "talc")
  known <- rep(1:2, c(25L, 12L))
  tested <- rep(1:3, 10L)
  identity <- suppressWarnings(fplm_identity(materials(known), names[known]))
  expect_snapshot({
    print(identity, digits = 2)
    fplm_validate(identity, materials(tested), names[tested])
  })
})

test_that("several responses print as recorded", {
  withr::local_seed(1)
  contents <- tecator$y[c("Fat", "Protein")]
  both <- fplm_ensemble(x[1:60], contents[1:60, ], semimetric = coarse)
  expect_snapshot({
    print(both, digits = 2)
    print(summary(both), digits = 2)
    print(fplm_validate(both, x[161:215], contents[161:215, ]), digits = 2)
  })
})

test_that("a prediction prints as recorded", {
  expect_snapshot(print(predict(fit, x[161:164], interval = "prediction"), digits = 2))
})

test_that("a validation prints as recorded", {
  expect_snapshot(print(fplm_validate(fit, x[161:215], fat[161:215]), digits = 2))
})

test_that("a cross-validation prints as recorded", {
  cv <- fplm_cv(x[1:100], fat[1:100], folds = 3, n_iter = 2000, seed = 1)
  expect_snapshot(print(cv, digits = 2))
})

test_that("a transfer prints as recorded", {
  withr::local_seed(1)
  old <- x$data[1:80, ]
  new <- 1.1 * old + rep(0.05 * sin(1:100 / 8), each = 80)
  first <- fplm_ensemble(old[1:70, ], fat[1:70], semimetric = coarse)
  expect_snapshot({
    moved <- fplm_transfer(first, new[71:80, ], original = old[71:80, ])
    print(moved, digits = 2)
    print(summary(moved), digits = 2)
  })
})

test_that("a control chart prints as recorded", {
  drifting <- fat[151:200] + 4 * (1:50 > 30)
  expect_snapshot(fplm_monitor(fit, x[151:200], drifting))
})

test_that("novelty prints as recorded", {
  today <- x$data[161:170, ]
  today[3L, ] <- 10^-today[3L, ]
  today[8L, 40:42] <- today[8L, 40:42] + 0.01
  expect_snapshot(curve_novelty(fit, today))
})

test_that("importance prints as recorded", {
  expect_snapshot(curve_importance(fit))
})
