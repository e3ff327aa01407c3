distinct <- which(!duplicated(tecator$absorp.fdata$data))
new <- tail(distinct, 48)
x <- tecator$absorp.fdata[new]
fat <- tecator$y$Fat[new]
fits <- list(good = brief_fit(), poor = brief_fit(semimetric = "l2", n_components = 0))
reports <- lapply(fits, fplm_validate, x, fat)
errors <- lapply(fits, function(fit) unname(fat - predict_unwarned(fit, x)))

test_that("differences are those of a paired t-test, best first", {
  table <- fplm_compare(reports$poor, reports$good, metric = "mae")
  paired <- t.test(abs(errors$poor), abs(errors$good), paired = TRUE)
  expect_identical(table$model, c("good", "poor"))
  expect_equal(table$mae, c(mean(abs(errors$good)), mean(abs(errors$poor))))
  expect_equal(table$difference, c(0, paired$estimate[[1]]))
  expect_equal(table$se, c(0, paired$stderr))
  expect_equal(log(table$p_value), c(NA, log(paired$p.value)))

  table <- fplm_compare(reports)
  paired <- t.test(errors$poor^2, errors$good^2, paired = TRUE)
  expect_equal(table$difference[2], sqrt(mean(errors$poor^2)) - sqrt(mean(errors$good^2)))
  expect_equal(table$difference[2] / table$se[2], paired$statistic[[1]])
})

test_that("the verdict tells a real difference from none", {
  table <- fplm_compare(a = reports$good, b = reports$poor, c = reports$good)
  expect_match(printed(table), "`a` is better than `b` by more than noise.", fixed = TRUE)
  expect_match(printed(table), "cannot tell `a` from `c`", fixed = TRUE)
  expect_equal(log(table$p_value[3]), log(3 * fplm_compare(reports)$p_value[2]))
  expect_match(printed(table[c("model", "se")]), "^ model se")
})

test_that("groups and twins count once", {
  batch <- rep(1:12, each = 4)
  grouped <- fplm_validate(fits$good, x, fat, groups = batch)
  table <- fplm_compare(grouped, reports$poor, metric = "mae")
  by_batch <- t.test(tapply(abs(errors$poor) - abs(errors$good), batch, mean))
  expect_equal(table$se[2], by_batch$stderr)
  expect_equal(log(table$p_value[2]), log(by_batch$p.value))
  expect_match(printed(table), "48 curves in 12 groups")

  thrice <- rep(1:48, 3)
  copied <- fplm_compare(lapply(fits, fplm_validate, x[thrice], fat[thrice]))
  expect_equal(copied$se, fplm_compare(reports)$se)
})

test_that("results that cannot be paired are refused", {
  good <- reports$good
  expect_refusal(fplm_compare(good, fplm_validate(fits$good, x[-1], fat[-1])), "units", "48.*47")
  expect_refusal(fplm_compare(good, fplm_validate(fits$good, x, rev(fat))), "units", "differ in")
  expect_refusal(fplm_compare(good), "argument", "at least two")
  expect_refusal(fplm_compare(good, fits$poor), "argument", "`poor` must be made by")
  expect_refusal(fplm_compare(reports, metric = "accuracy"), "argument", "`metric`")
  narrow <- fplm_validate(fits$good, x, fat, level = 0.5)
  expect_refusal(fplm_compare(good, narrow, metric = "interval_score"), "argument", "levels")
  lumped <- fplm_validate(fits$good, x, fat, groups = rep(1, 48))
  expect_refusal(fplm_compare(good, lumped), "too_few", "two distinct")
})
