# How predictions are scored: of a quantity, whose `levels` are NULL, or of classes.
# * `assess(fit, forecast, observed, settings)`: the predictions, as a data frame with a row for
#   each scan, by the `interval`, `level` and `by_class` of the `settings`;
# * `tables(predictions, settings, response)`: the fields of a report that hold them;
# * `score(predictions, level)`: the named figures, of which a fold shows those named `by_fold`;
# * `losses(predictions, level)`: for each figure that can be compared, each row's share in it;
# * `coverage(predictions, level)`: a table of the coverage in parts of the data;
# * `tests(predictions, fit)`: a table of significance tests, or NULL;
# * `outliers(fit)`: the training rows whose response looks wrong, worst first;
# * `chart_scores(fit, forecast, observed)`: scores that are standard normal while the fit holds,
#   and `sides`, those of their tails that mean trouble.
scoring_for <- function(levels) {
  if (is.null(levels)) {
    list(
      assess = assess_numbers, tables = number_tables, score = score_numbers,
      by_fold = c("rmse", "coverage"), losses = number_losses, coverage = coverage_by_prediction,
      tests = agreement_tests, outliers = outlying_numbers, chart_scores = number_scores,
      sides = c(1, -1)
    )
  } else {
    list(
      assess = assess_classes, tables = class_tables, score = score_classes,
      by_fold = c("accuracy", "log_loss", "coverage"), losses = class_losses,
      coverage = coverage_by_class, tests = function(predictions, fit) NULL,
      outliers = outlying_classes, chart_scores = class_scores, sides = 1
    )
  }
}

report_scoring <- function(report) {
  scoring_for(levels(report$predictions$observed))
}
