# From the forecasts of scans to a decision on each sample.

# All that needs no limits. The `day` of todays_scans() gains its `models` and, if it has scans, its
# `samples`, and each model's `forecasts` of the scans and those `pooled` by sample.
forecast_day <- function(day, models, groups, claimed, threads) {
  day$models <- models
  if (is.null(day$newdata)) {
    return(day)
  }
  units <- for_each_response(models, todays_units, day)
  samples <- samples_of_scans(models[[1L]], units[[1L]], groups)
  samples$claimed <- claims_by_sample(claimed, samples)
  forecasts <- Map(forecast_what_can_be, models, units, threads)
  pooled <- lapply(forecasts, pooled_forecast, samples)
  for (set in attr(models, "totals")) {
    centres <- reconciled_centres(models[set$parts], pooled[set$parts], set$total)
    pooled[set$parts] <- Map(`[[<-`, pooled[set$parts], "centre", centres)
  }
  c(day, list(samples = samples, forecasts = forecasts, pooled = pooled))
}

# One model's columns of the table, with a row for each of the `samples`.
judge_samples <- function(model, scans, pooled, limits, samples, risk) {
  found <- judge_for(model)(model, scans, pooled, samples, limits, risk)
  problem <- join_problems(scan_problems(scans, samples, is_identity(model)), found$problem)
  # A prediction that is merely out of range can still be far enough out to fail.
  may_fail <- is.na(problem) & found$fails
  problem <- join_problems(problem, found$caveat %||% NA)
  found$decision <- ifelse(
    is.na(problem) & found$passes, "pass", ifelse(may_fail, "fail", "retest")
  )
  found$decision[is.na(found$passes)] <- ifelse(is.na(problem), NA, "retest")[is.na(found$passes)]
  found[c("sample", "scans", "problem")] <- list(samples$names, pooled$n, problem)
  found
}

judge_for <- function(model) {
  of_classes <- if (is_identity(model)) judge_identity else judge_classes
  if (predicts_number(model)) judge_numbers else of_classes
}

# The mean of each sample's usable scans, of which it has `n`.
pooled_forecast <- function(scans, samples) {
  is_used <- !is.na(scans$centre[, 1L])
  n <- tabulate(samples$of_scan[is_used], length(samples$names))
  mean_of <- function(values) {
    sums <- rowsum(replace(as.matrix(values), !is_used, 0), samples$of_scan)
    unname(replace(sums / n, n == 0L, NA))
  }
  # A fallback's own errors hold only if it made all the forecasts.
  fallback <- scans$fallback %||% integer(length(is_used))
  first <- fallback[match(seq_along(n), samples$of_scan)]
  is_shared <- c(mean_of(abs(fallback - first[samples$of_scan]))) %in% 0
  list(
    centre = mean_of(scans$centre), scale = sqrt(c(mean_of(scans$scale^2))), n = n,
    fallback = ifelse(is_shared, first, 0L)
  )
}

# Texts or NA, joined element by element.
join_problems <- function(first, second) {
  second <- rep_len(second, length(first))
  as.character(
    ifelse(is.na(first), second, ifelse(is.na(second), first, paste0(first, "; ", second)))
  )
}

problem_where <- function(is_so, text) {
  ifelse(is_so %in% TRUE, text, NA_character_)
}

# For each sample. Where it has several scans, those concerned are named.
scan_problems <- function(scans, samples, is_novelty_judged) {
  say <- function(is_so, ...) {
    rows <- which(is_so)
    text <- rep(NA_character_, length(samples$names))
    named <- vapply(split(samples$scan_names[rows], samples$of_scan[rows]), toString, "")
    places <- as.integer(names(named))
    is_alone <- tabulate(samples$of_scan)[places] == 1L
    replace(text, places, paste0(..., ifelse(is_alone, "", paste0(" (", named, ")"))))
  }
  Reduce(join_problems, list(
    say(is.na(scans$centre[, 1L]) & !scans$refused, "values are missing or infinite"),
    say(scans$refused, "the pretreatment cannot take the curve"),
    say(scans$far & !is_novelty_judged, "the curve is unlike the training curves")
  ))
}

# Each of these gives columns of the table; whether each sample `passes` and `fails`, or NA if
# nothing is asked of it; any `problem`; and any `caveat`, which rules out a pass alone.

judge_numbers <- function(model, scans, pooled, samples, limits, risk) {
  found <- summarise(model, pooled, list(mean = NULL, prediction = c(risk, 2 - risk) / 2))
  fit <- c(found$mean)
  p_conform <- if (is.null(limits)) NA * fit else probability_within(model, pooled, limits)
  is_outside <- prediction_flags(model, NULL, fit)$out_of_range
  range <- describe_range(response_range(model), 4L)
  advise_on_zero_limit(model, pooled, limits, p_conform < 1 - risk, risk)
  list(
    fit = fit, lwr = found$prediction[, 1L], upr = found$prediction[, 2L], p_conform = p_conform,
    passes = p_conform >= 1 - risk, fails = p_conform <= risk,
    problem = disagreement(model, scans, pooled, samples),
    caveat = problem_where(
      is_outside, paste("the prediction is outside the training range,", range)
    )
  )
}

# What a fit cuts off at its bounds lies on them, and so within limits that reach as far.
probability_within <- function(model, forecast, limits) {
  bounds <- model$model$head$bounds
  bounds[1L] <- max(bounds[1L], if (model$transform != "none") 0)
  below <- function(limit) {
    c(summarise(model, forecast, list(pit = rep(limit, length(forecast$scale))))$pit)
  }
  upper <- if (limits[2L] >= bounds[2L]) 1 else below(limits[2L])
  lower <- if (limits[1L] <= bounds[1L]) 0 else below(limits[1L])
  is_possible <- limits[1L] <= bounds[2L] && limits[2L] >= bounds[1L]
  is_possible * pmax(upper - lower, 0) + 0 * forecast$scale
}

advise_on_zero_limit <- function(model, pooled, limits, is_held, risk) {
  if (identical(limits[1L], 0) && min(model$observed) >= 0) {
    would_pass <- probability_within(model, pooled, c(-Inf, limits[2L])) >= 1 - risk
    if (any(is_held & would_pass, na.rm = TRUE)) {
      inform(
        "zero_limit", "The chance of a value below 0 keeps ",
        count_of(sum(is_held & would_pass, na.rm = TRUE), "sample"), " from passing. If there can ",
        "be none, give NA as the lower limit."
      )
    }
  }
}

disagreement <- function(model, scans, pooled, samples, significance = 0.01) {
  if (all(pooled$n < 2L)) {
    return(NA)
  }
  sample <- samples$of_scan
  # In units of the sample's own predictive standard deviation.
  sizes <- (c(scans$centre) - pooled$centre[sample]) / (
    unit_error(model$model) * pooled$scale[sample]
  )
  means <- mean_by_sample(new_lab_values(sizes), sample, samples$names)
  within <- assay(means, "within")
  df <- pooled$n - 1L
  is_apart <- stats::pchisq(within * df, pmax(df, 1L), lower.tail = FALSE) < significance
  if (sum(df > 0L) >= 5L) {
    is_apart <- is_apart | seq_along(df) %in% disagreeing(means) & within > 0.5
  }
  rows <- which(is_apart[sample] & !is.na(sizes))
  values <- point_values(model, lapply(scans, take_rows, rows))
  listed <- vapply(
    split(paste(samples$scan_names[rows], signif(values, 4L)), sample[rows]), toString, ""
  )
  replace(rep(NA, length(df)), which(is_apart), paste0("the scans disagree (", listed, ")"))
}

# A matrix of whether each class is allowed for each sample, or NULL if nothing is asked.
allowed_classes <- function(model, samples, limits) {
  if (!is.null(limits)) {
    matrix(model$levels %in% limits, length(samples$names), length(model$levels), byrow = TRUE)
  } else if (!is.null(samples$claimed) && takes_claims(model, limits)) {
    outer(samples$claimed, model$levels, `==`)
  }
}

# The column `allowed`, and the `problem` of a sample whose claim the model cannot judge.
describe_allowed <- function(model, samples, limits) {
  claimed <- if (takes_claims(model, limits)) samples$claimed
  list(
    allowed = if (!is.null(limits)) paste(limits, collapse = " | ") else claimed,
    problem = if (is.null(claimed)) NA else join_problems(
      problem_where(is.na(claimed), "nothing is claimed for it"),
      problem_where(!claimed %in% c(model$levels, NA), "the model does not know the claimed class")
    )
  )
}

# Whether the known `values` of a sample's scans differ.
varies_by_sample <- function(values, samples) {
  known <- which(!is.na(values))
  sample <- samples$of_scan[known]
  seq_along(samples$names) %in% sample[values[known] != values[known][match(sample, sample)]]
}

judge_classes <- function(model, scans, pooled, samples, limits, risk) {
  allowed <- allowed_classes(model, samples, limits)
  p_conform <- pmin(rowSums(pooled$centre * (allowed %||% NA)), 1)
  asked <- describe_allowed(model, samples, limits)
  is_mixed <- varies_by_sample(point_values(model, scans), samples)
  list(
    class = as.character(point_values(model, pooled)), allowed = asked$allowed,
    p_conform = p_conform, passes = p_conform >= 1 - risk, fails = p_conform <= risk,
    problem = join_problems(problem_where(is_mixed, "the scans disagree"), asked$problem)
  )
}

judge_identity <- function(model, scans, pooled, samples, limits, risk) {
  judge <- function(own) as_judgement(model, c(own, summarise(model, own, judgement_summaries)))
  each <- judge(scans)
  best <- c(judge(pooled)$match)
  allowed <- allowed_classes(model, samples, limits) %||% outer(best, seq_along(model$levels), `==`)
  # Each sample is judged as the allowed material that suits it best.
  suits <- rowsum(replace(each$p_value, is.na(each$p_value), 0), samples$of_scan) + 1
  place <- ifelse(at_own_class(allowed, best), best, max.col(suits * allowed, "first"))
  accepted <- at_own_class(each$accepted, place[samples$of_scan])
  share_accepted <- function(is_so) {
    c(rowsum(as.double(is_so %in% TRUE), samples$of_scan)) / pooled$n
  }
  share <- share_accepted(accepted)
  is_matched <- share_accepted(at_own_class(each$accepted, best[samples$of_scan])) > 0
  p_values <- split(at_own_class(each$p_value, place[samples$of_scan]), samples$of_scan)
  asked <- describe_allowed(model, samples, limits)
  list(
    class = ifelse(is_matched, model$levels[best], NA), allowed = asked$allowed,
    p_value = vapply(p_values, function(own) sort(own)[1L], 0), passes = share == 1,
    fails = share == 0,
    problem = join_problems(
      problem_where(share > 0 & share < 1, "only some scans are accepted"), asked$problem
    ),
    caveat = problem_where(share == 1 & place != best, paste("it is more like", model$levels[best]))
  )
}
