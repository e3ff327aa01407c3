# The head for a response that is a class: see head_for(). `y` holds codes into the `levels`.
class_head <- function() {
  list(
    check = check_classes, as_given = as_class, read = known_classes, strata = identity,
    explains = function(y, places) (2 * tabulate(y[places], max(y)) >= tabulate(y))[y[places]],
    kind = "classes", models = "ensemble", prepare = check_classifier_support,
    targets = class_indicators,
    finish = function(member, held_out) {
      member$held_out <- held_out
      calibrate_classes(member, list(member), 1)
    },
    default_members = with_patterns,
    weighting = "stacking", combine = combine_classes, restraint = function(member) NULL,
    core = core_classes, with_held_out = function(fit, forecast) {
      fit$probabilities <- `colnames<-`(forecast$centre, fit$levels)
      replace(fit, "residuals", list(1 - at_own_class(forecast$centre, fit$y)))
    },
    expected = function(fit, forecast) forecast$centre, coverage = coverage_by_class,
    has_skill = function(fit) {
      1 - held_out_accuracy(fit) <= 0.9 * (1 - max(table(fit$y)) / length(fit$y))
    },
    doubted = function(fit, least_probability = 0.05) {
      utils::head(order(-fit$residuals), sum(fit$residuals > 1 - least_probability))
    },
    held_out = function(fit) list(centre = unname(fit$probabilities), scale = 0 * fit$y + 1),
    figures = function(fit) c(accuracy = held_out_accuracy(fit)),
    panel = function(fit, name) replace(held_out_confusion_panel(fit), "main", name),
    held_out_columns = function(fit) {
      list(
        response = class_columns(fit, fit$y), forecasts = fit$probabilities[, present_classes(fit)]
      )
    },
    in_columns = class_columns,
    point = function(fit, forecast) most_probable(fit, forecast$centre),
    centre_columns = function(fit, forecast) forecast$centre[, present_classes(fit), drop = FALSE],
    error = function(fit) 1 - held_out_accuracy(fit), error_name = "Share wrong",
    error_on = function(fit, forecast, y) mean(max.col(forecast$centre, "first") != y),
    error_beside = function(fit, forecast, other) {
      changed <- mean(max.col(forecast$centre, "first") != max.col(other$centre, "first"))
      max(changed, 1 - held_out_accuracy(fit))
    },
    after_transfer = function(fit, moved, check) fit, check_scores = class_scores, sides = 1,
    tests = function(predictions, fit) NULL,
    assess = assess_classes, dress = dress_classes, score = score_classes,
    by_fold = c("accuracy", "log_loss", "coverage"), losses = class_losses,
    describe = describe_class_scores, listing = list_classes,
    scope = function(fit) list(classes = I(fit$levels)),
    main_panels = c("confusion", "calibration"),
    panels = list(
      confusion = function(report) {
        confusion_panel(report$confusion, report_title(report), report$response)
      },
      calibration = function(report) {
        calibration_panel(report$predictions$prob, report$predictions$observed)
      }
    )
  )
}

core_classes <- function(fit) {
  by_level <- lapply(seq_along(fit$levels), function(code) {
    list(innovations = fit$errors$innovations[fit$y == code], votes = class_votes(fit, code))
  })
  c(
    list(present = present_classes(fit), n_levels = length(fit$levels), by_level = by_level),
    fit[c("calibration", "typical_variance", "errors")]
  )
}

# Each group that has units of this class has one vote among them.
class_votes <- function(fit, code) {
  labels <- (fit$groups$voters %||% fit$groups$labels)[fit$y == code]
  conformal_votes(list(labels = labels, only_twins = fit$groups$only_twins))
}

as_class <- function(codes, levels) {
  factor(levels[codes], levels)
}

present_classes <- function(fit) {
  as.integer(sort(unique(fit$y)))
}

class_columns <- function(fit, y) {
  outer(y, present_classes(fit), `==`) + 0
}

# A column for each class that occurs, but the second of two would say nothing new.
class_indicators <- function(y) {
  present <- sort(unique(y))
  outer(y, if (length(present) == 2L) present[1L] else present, `==`) + 0
}

check_classifier_support <- function(data, options, groups) {
  refused <- c(
    "members that do not learn their semi-metric" = "bayes" %in% member_kinds(options$members),
    "`transform`" = options$transform %in% c("log", "sqrt"), "`ar_order`" = options$ar_order > 0L,
    "`heteroscedastic`" = options$heteroscedastic, "`bounds`" = !is.null(options$bounds),
    "`weights` other than stacking" = options$weights != "stacking"
  )
  if (any(refused)) {
    abort("unsupported", "Classes cannot be predicted with ", names(which(refused))[1L], ".")
  }
  data
}

combine_classes <- function(ensemble, fits, data) {
  targets <- class_indicators(data$y)
  residuals <- vapply(fits, function(fit) c(targets - fit$held_out$means), c(targets))
  weights <- call_core(
    "weigh_members",
    method = "stacking", residuals = residuals,
    groups = list(labels = rep(ensemble$groups$labels, ncol(targets)), only_twins = FALSE)
  )$weights
  ensemble <- with_weights(ensemble, fits, NA_real_, sqrt(colMeans(residuals^2)), weights)
  calibrate_classes(ensemble, fits, weights)
}

# Adds the softmax's `calibration`, the held-out `probabilities`, each calibrated without its fold,
# and as `residuals` what those leave for the true class.
calibrate_classes <- function(fit, members, weights) {
  fit[c("calibration", "typical_variance", "probabilities")] <- call_core(
    "calibrate",
    held_out = lapply(members, `[[`, "held_out"), weights = weights, folds = members[[1L]]$folds,
    y = as.integer(fit$y), n_levels = length(fit$levels), threads = fit$options$threads
  )
  colnames(fit$probabilities) <- fit$levels
  fit$residuals <- 1 - at_own_class(fit$probabilities, fit$y)
  fit$errors <- list(innovations = fit$residuals, votes = conformal_votes(fit$groups))
  structure(fit, class = c("fplm_classifier", class(fit)))
}

most_probable <- function(fit, probabilities) {
  as_class(max.col(probabilities, "first"), fit$levels)
}

class_sets <- function(fit, forecast, level, by_class = FALSE) {
  wanted <- if (by_class) {
    by_class_summary(fit, level)
  } else {
    interval_summary(fit, "conformal", level)
  }
  `colnames<-`(summarise(fit, forecast, wanted)[[1L]] == 1, fit$levels)
}

by_class_summary <- function(fit, level) {
  present <- present_classes(fit)
  sizes <- vapply(present, function(code) sum(class_votes(fit, code)), 0)
  small <- present[round(sizes) < fewest_for_conformal(level)]
  if (length(small) > 0L) {
    warn(
      "conformal", "A set at `level` ", level, " needs at least ", fewest_for_conformal(level),
      " distinct training samples of a class. There are too few of ",
      name_classes(fit$levels[small]), ", so every set holds ",
      if (length(small) > 1L) "them" else "it", ". Lower `level`, or add samples."
    )
  }
  list(conformal_by_class = level)
}

held_out_accuracy <- function(fit) {
  mean(most_probable(fit, fit$probabilities) == fit$observed)
}
