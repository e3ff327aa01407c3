# Saves fits, and what they predict, as a test fixture for the current format. Run it once, when a
# new format version is made. Never replace an older fixture: it stands for users' saved fits.
library(fplmbayes)

x <- tecator$absorp.fdata[, seq(1L, 100L, by = 3L)]
meat <- list(df = transform(tecator$y, lean = factor(Protein > 18)), absorp = x)
train <- 1:40
fat <- tecator$y$Fat[train]
new <- x[161:165]
coarse <- function(...) {
  suppressWarnings(fplm_ensemble(..., semimetric = semimetric_learned("coarse"), seed = 1))
}
moved <- function(curves) 1.03 * curves + 0.05
thinned <- function(curves) {
  curves$data[(row(curves$data) + col(curves$data)) %% 4L > 0L] <- NA
  irregular_curves(curves)
}
faulty <- x[train]
faulty$data[7L, ] <- 1000 * faulty$data[7L, ]
set.seed(1)
many <- matrix(round(stats::rnorm(3055L * 4L), 2L), 3055L)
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
  ),
  process = list(fit = brief(fplm_bayes, x[train], fat, smoother = "gp"), newdata = new),
  custom = list(fit = coarse(x[train], fat, preprocess = preprocess_custom(sqrt)), newdata = new),
  bounded = list(
    fit = coarse(faulty, fat, bounds = c(0, 100)), newdata = new, shows = "1 faulty curve"
  ),
  grouped = list(
    fit = coarse(x[train], fat, covariates = tecator$y$Water[train], groups = rep(1:10, 4L)),
    newdata = new, arguments = list(covariates = tecator$y$Water[161:165], interval = "prediction")
  ),
  classes = list(
    fit = fplm_ensemble(x[train, 1:9], cut(fat, c(0, 8, 20, 60)), seed = 1),
    newdata = new[, 1:9], arguments = list(type = "prob")
  ),
  identity = list(
    fit = fplm_identity(x[train, 1:9], fat > 12, level = 0.8), newdata = new[, 1:9],
    arguments = list()
  ),
  mixed = list(
    fit = coarse(x[train], meat$df[train, c("Fat", "lean")]), newdata = new, arguments = list(),
    shows = "Fat +40"
  ),
  standards = list(
    fit = fplm_transfer(coarse(x[train], fat), moved(x[41:50]), original = x[41:50]),
    newdata = moved(new), shows = "10 standards"
  ),
  references = list(
    fit = fplm_transfer(coarse(x[train], fat), moved(x[41:50]), tecator$y$Fat[41:50]),
    newdata = moved(new), shows = "10 references"
  ),
  blocks = list(
    fit = coarse(list(a = x[train, 1:17], b = x[train, 18:34]), fat),
    newdata = list(a = new[, 1:17])
  ),
  irregular = list(
    fit = coarse(thinned(x[train]), fat), newdata = thinned(new), shows = "Completed"
  ),
  updated = list(
    fit = fplm_update(
      coarse(x[train], lab_values(ifelse(fat < 8, "<8", fat), sd = rep(0:1, 20L))),
      moved(x[41:50]), tecator$y$Fat[41:50],
      note = "Spring"
    ),
    newdata = new, shows = "Spring"
  ),
  approximated = list(
    fit = coarse(many[1:3050, ], sin(many[1:3050, 1L]) + stats::rnorm(3050L, sd = 0.1)),
    newdata = many[3051:3055, ], shows = "3,050 curves"
  )
)
cases <- lapply(cases, function(case) {
  arguments <- if (is.null(case$arguments)) list(interval = "prediction") else case$arguments
  case$forecast <- do.call(predict, c(list(case$fit, case$newdata), arguments))
  replace(case, "arguments", list(arguments))
})
version <- cases$default$fit$format_version
saveRDS(cases, sprintf("tests/testthat/fixtures/format-%d.rds", version), compress = "xz")
