# Saves fits, and what they predict, as a test fixture for the current format. Run it once, when a
# new format version is made. Never replace an older fixture: it stands for users' saved fits.
library(fplmbayes)

x <- tecator$absorp.fdata[, seq(1L, 100L, by = 3L)]
meat <- list(df = transform(tecator$y, lean = factor(Protein > 18)), absorp = x)
train <- 1:40
fat <- tecator$y$Fat[train]
new <- x[161:165]
brief <- function(fit, ...) suppressWarnings(fit(..., n_iter = 500, chains = 2, seed = 1))

cases <- list(
  default = list(fit = brief(fplm_bayes, x[train], fat), newdata = new),
  formula = list(
    fit = fplm_bayes(
      Fat ~ linear(absorp) + smooth_by(absorp) + Water + lean, meat,
      subset = 1:40, error_bandwidth = "local", preprocess = "msc", n_iter = 500, seed = 1
    ),
    newdata = list(df = meat$df[161:165, ], absorp = new)
  ),
  table = list(
    fit = brief(fplm_bayes, x[train], fat, semimetric = "pls", smoother = "knn"), newdata = new
  ),
  errors = list(
    fit = brief(
      fplm_bayes, x[train], fat,
      semimetric = "deriv2", heteroscedastic = TRUE, ar_order = 1, smoother = "local_linear"
    ),
    newdata = new
  ),
  linear = list(fit = brief(fpcr, x[train], fat), newdata = new),
  ensemble = list(
    fit = fplm_ensemble(x[train], fat, semimetric = "deriv2", seed = 1), newdata = new
  ),
  transformed = list(
    fit = brief(fplm_bayes, x[train], fat, transform = "log", preprocess = preprocess_smooth(5)),
    newdata = new
  ),
  learned = list(fit = fplm_ensemble(x[train], fat, transform = "sqrt", seed = 1), newdata = new),
  classifier = list(
    fit = fplm_ensemble(x[train], fat > 20, semimetric = semimetric_learned("coarse")),
    newdata = new, arguments = list(type = "prob")
  ),
  patterns = list(
    fit = fplm_ensemble(
      x[train, 1:9], fat > 20,
      semimetric = semimetric_patterns(), preprocess = list(list("despike", "emsc", "baseline"))
    ),
    newdata = new[, 1:9], arguments = list(type = "prob")
  ),
  several = list(
    fit = brief(fplm_bayes, x[train], tecator$y[train, c("Fat", "Water")], semimetric = "deriv2"),
    newdata = new
  )
)
cases <- lapply(cases, function(case) {
  arguments <- if (is.null(case$arguments)) list(interval = "prediction") else case$arguments
  forecast <- do.call(predict, c(list(case$fit, case$newdata), arguments))
  c(case[c("fit", "newdata")], list(arguments = arguments, forecast = forecast))
})
version <- cases$default$fit$format_version
saveRDS(cases, sprintf("tests/testthat/fixtures/format-%d.rds", version), compress = "xz")
