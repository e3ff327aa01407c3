skewed <- function(n) {
  data <- planted_band(n, noise = 1)
  replace(data, c("y", "truth"), list(exp(0.4 * data$y), exp(0.4 * data$truth + 0.08)))
}
old <- withr::with_seed(1, skewed(120L))
new <- withr::with_seed(2, skewed(300L))

test_that("a transformed fit is the fit to the transformed response, in the user's units", {
  for (name in c("log", "sqrt")) {
    back <- if (name == "log") exp else function(values) pmax(values, 0)^2
    fit <- brief_fit(y = tecator$y$Fat[1:100], transform = name)
    by_hand <- brief_fit(y = get(name)(tecator$y$Fat[1:100]))
    x <- tecator$absorp.fdata[161:166]
    limits <- function(fit) predict(fit, x, interval = "prediction", type = "median")
    expect_equal(as.matrix(limits(fit)), back(as.matrix(limits(by_hand))))
    expect_equal(unname(fitted(fit) + residuals(fit)), tecator$y$Fat[1:100])
    expect_identical(predict(fit), fitted(fit))

    errors <- residuals(by_hand) - mean(residuals(by_hand))
    smeared <- rowMeans(back(outer(predict(by_hand, x), errors, `+`)))
    expect_equal(predict(fit, x), smeared, tolerance = 0.01)
    expect_equal(error_cdf(fit, error_quantile(fit, c(0.1, 0.8))), c(0.1, 0.8))
    mass <- integrate(function(at) error_density(fit, at), -2, 3)$value
    expect_equal(mass, diff(error_cdf(fit, c(-2, 3))), tolerance = 1e-4)
  }
})

test_that("a skewed response is transformed by default, and gets positive intervals that cover", {
  automatic <- fplm_ensemble(old$x, old$y, seed = 1)
  expect_lt(error_on(automatic, new), error_on(update(automatic, transform = "none"), new))
  fit <- update(automatic, transform = "log")
  expect_match(printed(fit), "modelled as its logarithm")
  forecast <- predict_unwarned(fit, new$x, interval = "prediction", level = 0.9)
  expect_gt(min(forecast$lwr), 0)
  expect_within(mean(new$y > forecast$lwr & new$y < forecast$upr), 0.9, 0.06)
  expect_true(all(predict_unwarned(fit, new$x, type = "mode") < forecast$fit))
  expect_identical(coarse_fit(old$x, log(old$y) - min(log(old$y)) + 0.1)$transform, "none")
})

test_that("a response outside the transform's domain is named", {
  expect_refusal(
    fplm_ensemble(old$x, replace(old$y, 4L, 0), transform = "log"), "response", "positive.*row 4"
  )
  expect_refusal(fplm_bayes(old$x, -old$y, transform = "sqrt"), "response", "zero or more")
  expect_refusal(fplm_bayes(old$x, old$y, transform = "cube"), "argument", "`transform`")
})
