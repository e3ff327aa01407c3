spectra <- tecator$absorp.fdata[1:50]
fat <- tecator$y$Fat[1:50]
ensemble <- fplm_ensemble(spectra, fat, transform = "log", seed = 1, threads = 1)
classifier <- fplm_ensemble(spectra, fat > 15, seed = 1, threads = 1)
member <- ensemble$fits[[which.max(weights(ensemble))]]

test_that("sigma() is that of lm() for a linear fit, and else the held-out error", {
  scores <- prcomp(spectra$data)$x[, 1:3]
  expect_equal(sigma(fpcr(spectra, fat, seed = 1)), sigma(lm(fat ~ scores)))
  expect_equal(sigma(ensemble), sqrt(mean((fat - fitted(ensemble))^2)))
  expect_refusal(sigma(classifier), "unsupported", "classifier")
})

test_that("residuals() has its types", {
  working <- residuals(ensemble, type = "working")
  bounds <- predict(ensemble, interval = "conformal", level = 0.9)
  expect_equal(unname(working), log(fat) - log(bounds$lwr * bounds$upr) / 2)
  scales <- working / residuals(ensemble, type = "pearson")
  # These responses end abruptly. Intervals widen there, for a bias that no held-out error has.
  widths <- log(bounds$upr / bounds$lwr) / scales
  is_inner <- fitted(ensemble) > 6 & fitted(ensemble) < 24
  expect_lt(sd(widths[is_inner]), 1e-8)
  expect_true(all(widths[fitted(ensemble) > 45] > max(widths[is_inner])))
  expect_refusal(residuals(ensemble, type = "partial"), "argument", "`type`")
  expect_refusal(residuals(classifier, type = "pearson"), "argument", "`type`")
  expect_equal(
    unname(residuals(classifier)),
    1 - predict(classifier, type = "prob")[cbind(1:50, 1 + (fat > 15))]
  )
})

test_that("what a fit does not have is refused, or said to be absent", {
  for (method in list(coef, vcov, confint)) {
    expect_refusal(method(ensemble), "unsupported", "curve_importance")
  }
  expect_refusal(j_test(member, brief_fit(spectra, fat)), "unsupported", "learned semi-metric")
  logged <- brief_fit(spectra, fat, transform = "log")
  expect_refusal(j_test(fpcr(spectra, fat), logged), "response", "same `transform`")
  expect_length(with_message(coef(member), "no_linear_part", "no linear part"), 0L)
  with_covariate <- brief_fit(n_components = 0, covariates = tecator$y$Water[1:100])
  with_message(coef(with_covariate), "no_linear_part", "in these curves")
  expect_silent(coef(with_covariate, "covariates"))
  skip_if_not_installed("posterior")
  expect_refusal(posterior::as_draws_df(ensemble), "unsupported", "no joint draws")
  expect_identical(posterior::as_draws_df(member)$b, as.matrix(member)[, "b"])
})

test_that("the tidiers give tibbles, for ensembles and several responses too", {
  skip_if_not_installed("generics")
  skip_if_not_installed("tibble")
  for (fit in list(ensemble, classifier, member, brief_fit())) {
    for (tidier in list(generics::tidy, generics::glance, generics::augment)) {
      expect_s3_class(tidier(fit), "tbl_df")
    }
  }
  expect_equal(generics::tidy(ensemble)$weight, unname(weights(ensemble)))
  expect_equal(generics::glance(ensemble)$rmse, sigma(ensemble))
  expect_equal(generics::glance(classifier)$accuracy, mean(fitted(classifier) == (fat > 15)))
  both <- brief_fit(y = tecator$y[1:100, c("Fat", "Protein")])
  expect_equal(generics::glance(both)$rmse, unname(sigma(both)))
  expect_identical(generics::tidy(both)$response, rep(c("Fat", "Protein"), each = 2))
  expect_refusal(generics::augment(both), "argument", "one of them at a time")
})

test_that("augment() joins the training data, whole or as used", {
  skip_if_not_installed("generics")
  meat <- data.frame(id = 101:200, fat = replace(tecator$y$Fat[1:100], 4, NA))
  fit <- suppressMessages(brief_fit(y = meat$fat))
  joined <- generics::augment(fit, data = meat)
  expect_named(joined, c("id", "fat", ".row", ".observed", ".fitted", ".resid"))
  expect_identical(joined$id, meat$id[-4])
  expect_equal(joined$.fitted + joined$.resid, joined$fat)
  expect_identical(generics::augment(fit, data = meat[-4, ]), joined)
  expect_refusal(generics::augment(fit, data = meat[1:9, ]), "length", "not 100 or 99")
})

test_that("a learned member is summarised and plotted, and leaves novelty to its ensemble", {
  expect_equal(summary(member)$accuracy[["rmse"]], sigma(member))
  expect_no_match(printed(summary(member)), "Chib|Engine")
  expect_gt(length(drawn_text(plot(member))), 3L)
  expect_refusal(curve_novelty(member), "format", "give the ensemble")
})
