# How well classes were predicted: see scoring_for().

# `observed` may have further levels, which the fit has never seen and so never predicts.
assess_classes <- function(fit, forecast, observed, settings) {
  classes <- levels(observed)
  widen <- function(values, fill) {
    `colnames<-`(cbind(values, matrix(fill, nrow(values), length(classes) - ncol(values))), classes)
  }
  predictions <- data.frame(
    observed = observed, fit = factor(point_values(fit, forecast), classes),
    far = forecast$far
  )
  predictions$prob <- widen(forecast$centre, 0)
  predictions$set <- widen(class_sets(fit, forecast, settings$level, settings$by_class), FALSE)
  predictions
}

class_tables <- function(predictions, settings, response) {
  confusion <- confusion_table(predictions$observed, predictions$fit)
  list(predictions = predictions, confusion = confusion)
}

outlying_classes <- function(fit, least_probability = 0.05) {
  utils::head(order(-fit$residuals), sum(fit$residuals > 1 - least_probability))
}

print_confusion <- function(confusion) {
  if (!is.null(confusion)) {
    cat("\n")
    print(confusion)
  }
}

confusion_table <- function(observed, predicted) {
  table(observed = observed, predicted = predicted)
}

# The floor keeps one impossible class from making the mean infinite.
class_losses <- function(predictions, level) {
  list(
    log_loss = -log(pmax(at_own_class(predictions$prob, predictions$observed), 1e-15)),
    accuracy = as.double(predictions$fit == predictions$observed)
  )
}

score_classes <- function(predictions, level) {
  c(
    vapply(class_losses(predictions, level), mean, 0)[c("accuracy", "log_loss")],
    coverage = mean(at_own_class(predictions$set, predictions$observed)),
    set_size = mean(rowSums(predictions$set))
  )
}

describe_class_scores <- function(report, digits) {
  metrics <- report$metrics
  counts <- report$confusion
  c(
    Accuracy = sprintf(
      "%.1f%% (%d of %d right), against %.1f%% for the commonest class alone",
      100 * metrics[["accuracy"]], sum(diag(counts)), sum(counts),
      100 * max(rowSums(counts)) / sum(counts)
    ),
    `Log loss` = paste0(
      format_number(metrics[["log_loss"]], digits),
      describe_fold_range(report$folds$log_loss, digits)
    ),
    Sets = sprintf(
      "the %s conformal sets cover %.1f%%, with mean size %.2f", percent(report$level),
      100 * metrics[["coverage"]], metrics[["set_size"]]
    )
  )
}

list_classes <- function(predictions) {
  classes <- colnames(predictions$set)
  data.frame(
    Observed = predictions$observed, Predicted = predictions$fit,
    Probability = I(sprintf("%.3f", at_own_class(predictions$prob, predictions$fit))),
    Set = apply(predictions$set, 1L, function(is_in) paste(classes[is_in], collapse = " | ")),
    Note = ifelse(predictions$observed == predictions$fit, "", "wrong")
  )
}
