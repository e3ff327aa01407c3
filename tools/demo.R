# Usage: Rscript tools/demo.R FOLDER
# Predicts the fat content of meat from near-infrared spectra. Writes plots, a report, a table of
# decisions and an ONNX file to FOLDER.
library(fplmbayes)

folder <- c(commandArgs(trailingOnly = TRUE), "out")[1L]
dir.create(folder, showWarnings = FALSE, recursive = TRUE)

save_plot <- function(name, drawing, height = 5) {
  path <- file.path(folder, paste0(name, ".png"))
  grDevices::png(path, width = 8, height = height, units = "in", res = 130)
  on.exit(grDevices::dev.off())
  force(drawing)
  cat("Wrote ", path, "\n", sep = "")
}

meat <- read_curves(system.file("extdata", "tecator.csv", package = "fplmbayes"))
x <- meat$curves
x$names <- list(main = "Meat spectra", xlab = "Wavelength (nm)", ylab = "Absorbance")
fat <- meat$df$fat
set.seed(1)
rows <- split_curves(x, prop = 0.75, method = "random")

fit <- fplm_ensemble(fat ~ curves, list(fat = fat[rows$train], curves = x[rows$train]), seed = 1)
print(fit)

predictions <- predict(fit, x[rows$test], interval = "prediction", level = 0.8)
cat("\nThe first test samples:\n")
print(utils::head(predictions))
cat("\n")
save_plot("spectra", plot(x, colour_by = fat))
save_plot("intervals", plot(predictions, observed = fat[rows$test], centre = TRUE))

report <- fplm_validate(fit, x[rows$test], fat[rows$test])
stopifnot(all(is.finite(report$metrics)))
cat("\n")
print(report)
cat("\n")
save_plot("validation", plot(report))
save_plot("importance", plot(curve_importance(fit)))
cat("Wrote ", fplm_report(fit, file.path(folder, "fat.html"), report), "\n", sep = "")
cat("Wrote ", fplm_export(fit, file.path(folder, "fat.onnx")), "\n", sep = "")

cat("\nIs the fat content of today's samples at most 20%?\n")
decisions <- file.path(folder, "decisions.csv")
print(fplm_results(fit, x[rows$test[1:8]], limits = c(NA, 20), file = decisions))
cat("Wrote ", decisions, "\n", sep = "")
