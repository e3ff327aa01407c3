# The one owner of the kind of response. A head, for a quantity or for classes, is a list of
#
# for the data:
# * `check(y, levels, arg)`: refuses training responses that cannot be learned from;
# * `as_given(y, levels)` and `read(observed, levels)`: a fit's `y` as users see it, and the
#   responses of new units, checked;
# * `strata(y)`: what folds should spread evenly, or NULL;
# * `explains(y, places)`: for each of these places, whether the response sets it apart;
# * `kind`: its name in the core, and `models`: those that can predict it;
#
# for an ensemble:
# * `prepare(data, options, groups)`: the data on the scale that the members see;
# * `targets(y)`: the matrix that a learned member's process predicts;
# * `finish(member, held_out)`: a learned member with its residuals and errors;
# * `default_members(members)` and `weighting`: the members, given the default learned ones, and how
#   they are weighted by default;
# * `combine(ensemble, fits, data)`: the ensemble with its weights, residuals and errors;
# * `restraint(member)` and `core(fit)`: their parts of the core's predictor;
#
# for a fit:
# * `held_out(fit)`: the forecast of the training units, each from the others;
# * `with_held_out(fit, forecast)`: the fit with another such forecast;
# * `expected(fit, forecast)`: a matrix of the mean response, or of the classes' probabilities;
# * `has_skill(fit)`: whether it predicts clearly better than no model would;
# * `doubted(fit)`: the training units whose response looks wrong, worst first;
# * `held_out_columns(fit)`: matrices of the `response` and of those `forecasts`, to correlate;
# * `figures(fit)` and `panel(fit, name)`: its accuracy, in numbers and as a plot;
#
# for fplm_transfer() and fplm_monitor():
# * `in_columns(fit, y)` and `centre_columns(fit, forecast)`: like those, for other units;
# * `point(fit, forecast)`: the predicted numbers or classes;
# * `error(fit)`, called `error_name`: the reported one. `error_on(fit, forecast, y)` is that of a
#   forecast, and `error_beside(fit, forecast, other)` the same where only an `other` forecast is
#   known;
# * `after_transfer(fit, moved, check)`: the fit, allowing for few transfer samples;
# * `check_scores(fit, forecast, observed)`: scores that are standard normal while the fit holds,
#   and `sides`, those of their tails that mean trouble;
#
# for fplm_validate() and fplm_cv():
# * `assess(fit, forecast, observed, settings)`: a data frame with a row for each unit, by the
#   `interval`, `level` and `by_class` of the `settings`;
# * `dress(predictions, settings, response)`: the fields of a report that come from it;
# * `coverage(predictions, level)`: a table of the coverage in parts of the data;
# * `score(predictions, level)`: the named figures, of which a fold shows those named `by_fold`;
# * `losses(predictions, level)`: for each figure that can be compared, each unit's share in it;
# * `tests(predictions, fit)`: a table of significance tests, or NULL;
# * `listing(predictions)`: the results as a table for readers, with a row for each unit;
# * `describe(report, digits)`: named lines of text;
# * `panels`: the plots on offer, each a function of the report;
#
# for fplm_report() and fplm_export():
# * `scope(fit)`: a list with the training responses' `range`, or their `classes`;
# * `main_panels`: the names of the plots that a report shows.
head_for <- function(levels) {
  if (is.null(levels)) quantity_head() else class_head()
}

report_head <- function(report) {
  head_for(levels(report$predictions$observed))
}

core_head <- function(fit) {
  head <- head_for(fit$levels)
  c(head["kind"], head$core(fit))
}

has_skill <- function(fit) {
  head_for(fit$levels)$has_skill(fit)
}

held_out_forecast <- function(fit) {
  head_for(fit$levels)$held_out(fit)
}

# A matrix in the user's units for each of the `summaries`, with a row for each of the forecast's.
# Their names are `regression`, `mean` and `mode`; `quantile` or `prediction`, with probabilities;
# `conformal` or `conformal_by_class`, with a level;
# and `crps` and `pit`, with the observed responses.
summarise <- function(fit, forecast, summaries) {
  call_core(
    "summarise",
    head = core_head(fit), centre = forecast$centre, scale = forecast$scale, summaries = summaries
  )
}
