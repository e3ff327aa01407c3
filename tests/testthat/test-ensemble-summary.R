withr::local_seed(1)
amount <- runif(90L)
data <- list(
  x = edges$absorbances(amount), heat = rnorm(90L, 20, 4), site = rep_len(c("a", "b", "c"), 90L)
)
data$y <- 10 * amount + 0.5 * data$heat + c(a = 0, b = 2, c = -3)[data$site] + rnorm(90L, sd = 0.1)
data$y <- replace(unname(data$y), 12L, data$y[12L] + 8)
fit <- fplm_ensemble(y ~ linear(x) + heat + site, data, seed = 1)

test_that("a summary leads with the agreement, the rows to check and the covariates' effects", {
  found <- summary(fit)
  expect_equal(attr(found, "metrics")[["rmse"]], sigma(fit))
  expect_equal(attr(found, "metrics")[["bias"]], mean(residuals(fit)))
  expect_identical(attr(found, "to_check")$row[1L], 12L)
  effects <- attr(found, "effects")
  expect_identical(effects$term, c("heat", "siteb", "sitec"))
  expect_within(effects$effect / c(0.5, 2, -3), rep(1, 3L), 0.1)
  expect_match(printed(found), "measured.*RMSECV.*bias.*Rows to check.*sitec.*Members.*ard_gp")
})

test_that("a summary is still the table of members", {
  expected <- fit$members[order(-fit$members$weight), ]
  expect_identical(as.data.frame(summary(fit)), expected)
  expect_identical(summary(fit)[1:2, ], expected[1:2, ])
  expect_identical(summary(fit)["weight"], expected["weight"])
})

test_that("a classifier's summary has its confusion table, and effects on a probability", {
  classifier <- coarse_fit(data$x, data$y > 15, covariates = data["heat"])
  effect <- attr(summary(classifier), "effects")
  expect_true(effect$class == "TRUE" && effect$effect > 0)
  expect_match(printed(summary(classifier)), "Accuracy.*predicted.*by class.*Members")
})

test_that("the plot leads with predicted against measured", {
  text <- drawn_text(plot(fit))
  first <- paste("RMSECV", format(sigma(fit), digits = 3L))
  titles <- c(first, "Effects of the covariates", "Members of the ensemble")
  expect_identical(intersect(text, titles), titles)
  expect_true(all(c("Measured y", "12", "To check", "siteb") %in% text))
  expect_refusal(plot(coarse_fit(data$x, amount), "covariates"), "unsupported", "no covariates")
  skip_if_not_installed("ggplot2")
  drawn <- ggplot2::layer_data(ggplot2::autoplot(fit, "covariates"), 3)
  expect_equal(drawn$x, attr(summary(fit), "effects")$effect * c(sd(data$heat), 1, 1))
})
