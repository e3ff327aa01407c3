# A Python that has onnx and onnxruntime. `make test` installs one.
onnx_python <- function() {
  python <- Sys.getenv("FPLMBAYES_PYTHON")
  testthat::skip_if(!nzchar(python), "set FPLMBAYES_PYTHON to a Python with onnx and onnxruntime")
  testthat::skip_if_not_installed("jsonlite")
  python
}

# What onnxruntime makes of the exported `fit` and the named inputs: its outputs, its
# `metadata`, and the version of the `runtime`.
run_exported <- function(fit, ..., level = 0.95) {
  python <- onnx_python()
  folder <- withr::local_tempdir()
  model <- fplm_export(fit, file.path(folder, "model.onnx"), level)
  inputs <- list(...)
  for (name in names(inputs)) {
    writeBin(as.double(t(inputs[[name]])), file.path(folder, name))
  }
  script <- testthat::test_path("tools", "run_onnx.py")
  found <- jsonlite::parse_json(system2(python, shQuote(c(script, model, folder)), TRUE), TRUE)
  testthat::expect_identical(found$domains, "")
  outputs <- Map(function(name, shape) {
    values <- readBin(file.path(folder, name), "double", prod(shape))
    if (length(shape) == 1L) values else matrix(values, shape[1L], shape[2L], byrow = TRUE)
  }, names(found$shapes), found$shapes)
  c(outputs, found[c("metadata", "runtime")])
}

# Ordinary curves, and then ones that are out of range, foreign or flat.
with_strange_curves <- function(curves) {
  x <- curves$data
  some <- x[1:6, ]
  centre <- rep(colMeans(x), each = 6L)
  stretched <- lapply(c(-8, -3, 2, 3, 5, 12), function(times) centre + times * (some - centre))
  spiked <- replace(some, cbind(1:6, ceiling(ncol(x) * (1:6) / 6)), 1.5 * max(x))
  noise <- withr::with_seed(1, stats::rnorm(length(some), sd = 0.05 * stats::sd(x)))
  strange <- list(1.05 * some, 100 * some, some[, rev(seq_len(ncol(x)))], spiked, some + noise)
  values <- do.call(rbind, c(list(x), stretched, strange, list(max(x) - some, mean(x))))
  as_curves(unname(values), argvals = curves$argvals)
}

expect_same_numbers <- function(found, expected, fit) {
  columns <- c("fit", "lwr", "upr")
  wanted <- as.matrix(as.data.frame(expected)[columns])
  # Far from the data, a limit on a log scale can be many times the response's spread.
  scale <- pmax(stats::sd(check_any_fit(fit)$observed), 1e-3 * abs(wanted))
  testthat::expect_lt(max(abs(do.call(cbind, found[columns]) - wanted) / scale), 1e-6)
  testthat::expect_identical(found$novel, as.double(expected$novel))
}

predict_flagged <- function(fit, ..., level = 0.95) {
  predict_unwarned(fit, ..., interval = "prediction", level = level, flags = TRUE)
}

expect_exports <- function(fit, curves, level = 0.95) {
  found <- run_exported(fit, curves = curves$data, level = level)
  expect_same_numbers(found, predict_flagged(fit, curves, level = level), fit)
  invisible(found)
}
