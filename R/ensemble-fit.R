# Fits a dataset with options from ensemble_options(), without any report. The rows at the places
# `arrivals` are new, and may be of a new kind.
fit_ensemble <- function(data, options, arrivals = NULL) {
  options <- options_for(data, options)
  in_time <- options$ar_order > 0L
  data <- with_nesting(data, options$control, in_time)
  faults <- ensemble_faults(data, options, arrivals)
  sound <- if (is.null(faults)) data else without_faults(data, faults, options$control, in_time)
  fit <- fit_members(sound, options)
  # Learned members look at shapes and slopes, whatever their own preprocessing.
  implied <- if (has_learning(options$members)) list("snv", "deriv1")
  pretreatments <- c(lapply(options$members, `[[`, "preprocess"), implied)
  finish_fit(fit, data, pretreatments, if (count_rows(sound) < count_rows(data)) faults)
}

# Settles the options that depend on the data.
options_for <- function(data, options) {
  if (options$ar_order > 0L) {
    check_unbroken_series(data)
  }
  if (length(data$blocks) > 1L && any(options[["named_pretreatments"]] %in% names(data$blocks))) {
    abort(
      "unsupported", "`preprocess` treats every block alike. To treat one alone, give it as ",
      "preprocess_curves() returns it, in training and in prediction."
    )
  }
  check_members_take(data, options)
  if (!is.null(data$levels)) {
    options <- classifier_options(options)
  } else if ("discriminant" %in% member_kinds(options$members)) {
    abort("unsupported", "The members of `semimetric = \"discriminant\"` need classes to predict.")
  } else if (options$weights == "auto") {
    # Learned members are few and alike, and stacking them fits the noise in their residuals.
    options$weights <- if (has_learning(options$members)) "accuracy" else "stacking"
  }
  options$members <- for_blocks(options$members, names(data$blocks))
  options$seed <- draw_seed(options$seed)
  options
}

check_members_take <- function(data, options) {
  if (!is.null(data$levels)) {
    check_exact(data$response, "A classifier", "")
  } else if (options$ar_order > 0L) {
    check_exact(data$response, "A fit with `ar_order`", "")
  } else if (any(member_kinds(options$members) != "learned")) {
    check_exact(data$response, "A member that does not learn its semi-metric")
  }
}

# Members that learn see all the `blocks` together, and then each alone. From three blocks one also
# sees all but each, as a mean of members on single blocks cannot add up what those tell. That work
# is quadratic in the blocks, so it goes to a coarse member if there is one.
for_blocks <- function(members, blocks) {
  together <- Filter(function(own) is.null(own[["blocks"]]), members)
  learning <- together[member_kinds(together) %in% learning_kinds]
  if (length(blocks) == 1L || length(learning) == 0L) {
    return(together)
  }
  is_coarse <- function(own) identical(own$semimetrics[[1L]]$resolution, "coarse")
  cheapest <- learning[which.max(vapply(learning, is_coarse, NA))]
  further <- lapply(fallback_blocks(blocks), function(own) {
    lapply(if (length(own) == 1L) learning else cheapest, c, list(blocks = own))
  })
  c(together, do.call(c, further))
}

# The sets of blocks for which an ensemble has weights and errors too: each alone, and all but each.
fallback_blocks <- function(blocks) {
  unique(c(as.list(blocks), lapply(blocks, setdiff, x = blocks)))
}

# The sets of blocks that some `members` see, other than all.
partial_teams <- function(members) {
  unique(Filter(length, lapply(members, `[[`, "blocks")))
}

classifier_options <- function(options) {
  refused <- c(
    "members that do not learn their semi-metric" = "bayes" %in% member_kinds(options$members),
    "`transform`" = options$transform %in% c("log", "sqrt"), "`ar_order`" = options$ar_order > 0L,
    "`heteroscedastic`" = options$heteroscedastic, "`bounds`" = !is.null(options$bounds),
    "`weights` other than stacking" = !options$weights %in% c("auto", "stacking")
  )
  if (any(refused)) {
    abort("unsupported", "Classes cannot be predicted with ", names(which(refused))[1L], ".")
  }
  if (isTRUE(options$is_default)) {
    semimetrics <- c(list(semimetric_patterns()), default_discriminants())
    further <- lapply(options$members, function(own) {
      lapply(semimetrics, learning_member, own$preprocess)
    })
    options$members <- unique(c(options$members, do.call(c, further)))
  }
  replace(options, "weights", "stacking")
}

# Fits of fplm_bayes() are made first. The core fits the other members, and weighs them all.
fit_members <- function(data, options) {
  if (!is.null(options$bounds)) {
    check_within_bounds(data, options$bounds)
  }
  transform <- if (is.null(data$levels)) options$transform else "none"
  members <- member_options(options)
  fits <- vector("list", length(members))
  is_given <- member_kinds(members) == "bayes"
  if (any(is_given)) {
    transform <- settle_transform(data, options)
    fits[is_given] <- fit_bayes_members(members[is_given], data, transform, options)
  }
  failed <- vapply(fits, inherits, NA, "error")
  if (all(failed)) {
    stop(fits[[1L]])
  }
  plans <- Map(plan_member, members[!failed], fits[!failed], list(data))
  found <- fit_in_core(data, plans, transform, options)
  fitted <- which(!failed)[found$places]
  causes <- c(vapply(fits[failed], conditionMessage, ""), found$failure)
  for (cause in unique(causes)) {
    inform("dropped", cause, " A member of the ensemble was dropped.")
  }
  found$fallbacks <- Map(
    function(own, blocks) c(own, list(blocks = blocks)), found$fallbacks, partial_teams(plans)
  )
  header <- fit_header(data, options, found$transform)
  new_ensemble(header, found, members[fitted], plans[found$places], fits[fitted], data)
}

# They are fitted side by side, but only one table of distances is held at a time. One that sees no
# differences between the curves is the error that says so.
fit_bayes_members <- function(members, data, transform, options) {
  batches <- seq_along(members) * vapply(members, function(own) has_table(own$semimetrics), NA)
  plan <- function(own) tryCatch(plan_fit(data, own, transform), fplm_error_no_spread = identity)
  unsplit(lapply(split(members, batches), function(batch) {
    outcomes <- lapply(batch, plan)
    planned <- !vapply(outcomes, inherits, NA, "error")
    replace(outcomes, planned, if (any(planned)) fit_plans(outcomes[planned], options))
  }), batches)
}

# The held-out results of a member that has its `fit`, or else the features that it is to learn on.
plan_member <- function(options, fit, data) {
  if (!is.null(fit)) {
    return(list(kind = options$kind, held_out = list(
      residuals = fit$residuals, scales = training_scales(fit),
      rmse = root_mean_square(held_out_errors(fit)), log_marginal_likelihood = max(fit$evidence$lml)
    )))
  }
  own <- list(kind = options$kind, blocks = options[["blocks"]])
  c(own, plan_features(options$semimetrics[[1L]]$features, data, options))
}

fit_in_core <- function(data, members, transform, options) {
  threads <- options$threads
  processes <- Filter(function(own) own$kind == "learned" && is.null(own$blocks), options$members)
  teams <- partial_teams(members)
  within <- function(blocks) which(vapply(teams, function(own) all(own %in% blocks), NA))
  plan <- list(
    members = members, teams = match(lapply(members, `[[`, "blocks"), teams, 0L) + 1L,
    fallbacks = lapply(teams, function(blocks) list(teams = within(blocks) + 1L)),
    transform = plan_transform(data, transform, options),
    are_alike = identical(do.call(c, lapply(processes, `[[`, "semimetrics")), default_learned()),
    bounds = options$bounds %||% c(-Inf, Inf), weighting = options$weights, options = options
  )
  classes <- if (is.null(data$levels)) 0L else length(data$levels)
  bytes <- ask_core(
    "ensemble_memory",
    plan = plan, len = count_rows(data), classes = classes, workers = threads
  )
  check_memory(
    bytes$classes, paste("The probabilities of", count_of(classes, "class", "classes")),
    "Is the response an identifier?"
  )
  check_memory(bytes$features, "The features of the curves")
  check_memory(bytes$process, "The Gaussian process")
  check_memory(bytes$ridge, "The ridge")
  blocks <- do.call(c, lapply(members, function(own) own$features$blocks))
  data <- with_derived(data, recipes_of(blocks), threads)
  naming_refused_rows(data, members, call_core(
    "fit_ensemble",
    data = data, plan = plan, room = room_for_factors(bytes$factors), threads = threads,
    progress = options$control$progress
  ))
}

# From what the core has `found` for these `members`, with their `plans` and the `fits` of those
# that were given.
new_ensemble <- function(header, found, members, plans, fits, data) {
  as_learned <- function(options) {
    list(semimetric = options$semimetrics[[1L]], n_components = 0L, n_folds = found$n_folds)
  }
  chosen <- Map(function(options, fit) fit %||% as_learned(options), members, fits)
  each <- function(items, field, type = "") vapply(items, function(own) own[[field]], type)
  for (k in which(lengths(found$learned) > 0L)) {
    own <- c(replace(header, "options", members[k]), chosen[[k]], plans[[k]]["preprocess"])
    fits[[k]] <- new_learned_member(own, found$learned[[k]], found$lml[k])
  }
  table <- data.frame(
    smoother = each(members, "smoother"), semimetric = each(chosen, c("semimetric", "label")),
    preprocess = each(members, c("preprocess", "label")),
    n_components = each(chosen, "n_components", 0L), found[c("lml", "rmse")],
    weight = found$combined$weights
  )
  fit <- with_fitted(header, found$combined$fitted, "fplm_ensemble")
  fallbacks <- Filter(function(own) !is.null(own$fitted), found$fallbacks)
  if (length(fallbacks) > 0L) {
    fit$fallbacks <- fallbacks
    table$block <- vapply(members, function(own) paste(own[["blocks"]], collapse = "+"), "")
    table$block[!nzchar(table$block)] <- NA
  }
  is_unused <- Reduce(`+`, lapply(fallbacks, `[[`, "weights"), table$weight) == 0
  fit[c("members", "fits", "model_names", "n_folds", "error_fit", "serial_correlation")] <- list(
    table, replace(fits, is_unused, list(NULL)),
    ifelse(member_kinds(members) == "learned", "ard_gp", table$smoother),
    max(each(chosen, "n_folds", 0L)), found$combined$fitted$posterior,
    fits[[which.max(table$weight)]]$serial_correlation
  )
  fit$run_error_ratio <- found$run_error_ratio
  if (fit$options$heteroscedastic) with_error_scale(fit, data) else fit
}

# For a quantity it is a case of the paper's model, with no linear part and one semi-metric.
new_learned_member <- function(fields, found, lml) {
  class <- paste0("fplm_", union(fields$options$kind, "learned"))
  fields <- c(fields, found[c("approximation_error", "serial_correlation")])
  if (is.null(fields$levels)) {
    fields <- c(fields, found$alone$posterior, nonparametric_fields(fields, lml))
    class <- c(class, "fplm_bayes")
  }
  with_fitted(fields, found$alone, class)
}

with_fitted <- function(fields, fitted, class) {
  fields <- with_held_out_results(fields, fitted)
  if (!is.null(fields$levels)) {
    class <- c("fplm_classifier", class)
  }
  structure(fields, class = class)
}

# Heteroscedastic errors vary over the heaviest member's semi-metric. A learned one has seen the
# responses, so principal components stand in for it.
with_error_scale <- function(fit, data) {
  heaviest <- heaviest_member(fit)
  threads <- fit$options$threads
  is_learned <- inherits(heaviest, "fplm_learned")
  own <- if (is_learned) semimetric_pca() else heaviest$semimetric$semimetric
  treated <- preprocess_blocks(data, heaviest$preprocess, threads)
  trained <- train_candidates(list(own), treated, fit$y, threads)[[1L]]
  scales <- fit$model$errors$scales
  # The core has imputed those of the mistakes.
  imputed <- (fit$model$errors$innovations * scales)[fit$set_aside]
  residuals <- replace(fit$residuals, fit$set_aside, if (is_autoregressive(fit)) 0 else imputed)
  found <- fit_errors(fit, residuals, "combined", geometry(trained), scales)
  fit$error_fit <- found$posterior
  fit$model[c("errors", "error_scale")] <- list(
    found$errors,
    error_scale(locator(trained, heaviest), residuals / scales, found$posterior$parameters)
  )
  fit
}

# Faulty curves ------------------------------------------------------------------------------------

# What many of several `arrivals` show is their kind, and no fault.
ensemble_faults <- function(data, options, arrivals = NULL, most = 0.3, fewest = 3L) {
  if (isFALSE(options$control$screen)) {
    return(NULL)
  }
  faults <- find_faults(data, lapply(options$members, `[[`, "preprocess"), options$threads)
  is_new <- faults$place %in% arrivals
  is_kind <- sum(is_new) >= max(fewest, most * length(arrivals))
  if (!is_kind) faults else if (!all(is_new)) faults[!is_new, ]
}

# The sound rows, or all of them if those would be too few. A series cannot lose a step.
without_faults <- function(data, faults, control, in_time, fewest = 10L) {
  if (in_time || count_rows(data) - nrow(faults) < fewest) {
    warn("faulty", name_faults(faults), " Correct the curves: they may spoil the fit.")
    return(data)
  }
  warn(
    "faulty", name_faults(faults), " The fit and its reported error leave such curves out. To ",
    "keep them, use `control = fplm_control(screen = FALSE)`."
  )
  sound <- replace(dataset_rows(data, -faults$place), "na.action", list(data$na.action))
  # A gross value can hide the replicates, so they are sought again, but reported only once.
  repeated <- c("fplm_message_levels", if (!data$nesting$only_twins) "fplm_message_replicates")
  suppressMessages(with_nesting(sound, control), repeated)
}
