# A small part of the tecator data, without duplicates, for tests that fit many models.
meat <- local({
  rows <- which(!duplicated(tecator$absorp.fdata$data))
  channels <- seq(1L, 100L, by = 3L)
  spectra <- unname(tecator$absorp.fdata$data[rows, channels])
  training <- seq(1L, by = 3L, length.out = 40L)
  new <- c(5L, 14L, 26L, 50L, 62L, 83L)
  list(
    grid = tecator$absorp.fdata$argvals[channels],
    x = spectra[training, ], y = tecator$y$Fat[rows[training]],
    protein = tecator$y$Protein[rows[training]],
    new_x = spectra[new, ], new_protein = tecator$y$Protein[rows[new]]
  )
})

on_grid <- function(values, grid = meat$grid) {
  plain_fdata(values, grid)
}

# Chains this short are for comparing fits, and need not converge.
quick_fit <- function(..., semimetric = "deriv2", n_components = 2) {
  withCallingHandlers(
    fplm_bayes(
      ...,
      semimetric = semimetric, n_components = n_components, n_iter = 200, burn_in = 100, seed = 1,
      threads = 1
    ),
    fplm_warning_convergence = function(warning) invokeRestart("muffleWarning"),
    fplm_message_plateau = function(message) invokeRestart("muffleMessage")
  )
}

# The two methods of fplm_bayes() behind the same arguments, so that one test covers both.
routes <- list(
  default = list(
    fit = function(x = on_grid(meat$x), y = meat$y, ...) quick_fit(x, y, ...),
    predict = function(fit, x = on_grid(meat$new_x), ...) predict_any_level(fit, x, ...)
  ),
  formula = list(
    fit = function(x = on_grid(meat$x), y = meat$y, z = NULL, covariates = NULL, ...) {
      terms <- c("linear(x)", if (is.null(z)) "smooth_by(x)" else "smooth_by(z)", names(covariates))
      quick_fit(reformulate(terms, "y"), c(list(x = x, y = y, z = z), covariates), ...)
    },
    predict = function(fit, x = on_grid(meat$new_x), z = NULL, covariates = NULL, ...) {
      predict_any_level(fit, c(list(x = x, z = z), covariates), ...)
    }
  )
)

# Like test_that(), once for each method. `code` can call `fit()`, `forecast()`, which is predict(),
# and `fit_and_forecast()`, which applies a function to both the training and the new curves.
test_both_methods <- function(description, code) {
  for (method in names(routes)) {
    route <- routes[[method]]
    scope <- list(
      fit = route$fit,
      forecast = route$predict,
      fit_and_forecast = function(present = on_grid, ...) {
        unname(route$predict(route$fit(present(meat$x), ...), present(meat$new_x)))
      }
    )
    test <- call("test_that", paste0(description, " (", method, " method)"), substitute(code))
    eval(test, scope, parent.frame())
  }
}
