distinct <- which(!duplicated(tecator$absorp.fdata$data))[1:80]
x <- tecator$absorp.fdata[distinct]
fat <- tecator$y$Fat[distinct]

test_that("the statistic is the sandwich t ratio of the rival's leave-out values", {
  withr::local_seed(1)
  data <- list(x = x, w = rnorm(80), y = fat)
  fit <- fplm_bayes(y ~ linear(x) + w, data, n_components = 1, n_iter = 1000)
  rival <- fpcr(x, fat, n_components = 4, n_iter = 1000)
  line <- lm(fat ~ rival$linear$design)
  # The leverage correction holds the mean fixed.
  rival_fitted <- fat - residuals(line) / (1 - hatvalues(line) + 1 / 80)
  joint <- lm(fat ~ rival_fitted + fit$linear$design)
  influence <- qr.solve(model.matrix(joint), diag(80))[2, ]
  se <- sqrt(sum((influence * residuals(joint))^2))

  test <- j_test(fit, rival, n_boot = 19, seed = 1)
  expect_equal(unname(test$estimate), coef(joint)[[2]], tolerance = 1e-6)
  expect_equal(unname(test$statistic), coef(joint)[[2]] / se, tolerance = 1e-6)
})

test_that("a linear model of a curved relation is rejected, and the result is an htest", {
  linear <- fpcr(x, fat, n_iter = 1000, seed = 1)
  curved <- brief_fit(x, fat, n_components = 0)
  test <- j_test(linear, curved, n_boot = 199, seed = 1)
  expect_s3_class(test, "htest")
  expect_identical(test$p.value, 1 / 200)
  expect_match(printed(test), "J test.*linear against curved.*greater than 0")
  expect_gt(j_test(curved, linear, n_boot = 199, seed = 1)$p.value, 0.05)
})

test_that("the p-value depends on the seed, and not on threads or units", {
  p_value <- function(y, ...) j_test(brief_fit(x, y), brief_fit(x, y, "deriv1"), ...)$p.value
  first <- p_value(fat, seed = 1, threads = 1)
  expect_identical(p_value(fat, seed = 1, threads = 2), first)
  expect_identical(p_value(1e6 * fat + 1e7, seed = 1), first)
  expect_false(identical(p_value(fat, seed = 2), first))
})

test_that("what cannot be tested is refused by name", {
  fit <- brief_fit(x, fat)
  refused <- function(rival, kind, message, ...) {
    expect_error(j_test(fit, rival, ...), message, class = paste0("fplm_error_", kind))
  }
  refused(brief_fit(x, fat, "deriv1", ar_order = 1), "unsupported", "`ar_order`.*`rival`")
  refused(brief_fit(x, fat, "pls"), "unsupported", "pls")
  refused(structure(list(), class = "fplm_ensemble"), "unsupported", "ensembles")
  refused(lm(fat ~ 1), "argument", "`rival` must be made by fplm_bayes")
  refused(brief_fit(), "length", "80 samples.*100")
  refused(brief_fit(x, replace(fat, 7, 10)), "response", "row 7")
  refused(fit, "nested", "nested")
  refused(fpcr(x, fat, n_components = 2, n_iter = 1000, seed = 1), "nested", "nested")
  refused(brief_fit(x, fat, "deriv1"), "argument", "`n_boot`", n_boot = 5)
})
