# Faulty scans among the training curves: see "Faulty curves" in ?fplm_ensemble.

# A data frame with the `place` of each faulty unit in `data`, and a few words on its `fault`. A
# fault that every one of the `pretreatments` removes does not count.
find_faults <- function(data, groups, pretreatments, threads) {
  sets <- curve_sets(data)
  labels <- groups$labels
  found <- do.call(rbind, lapply(names(sets), function(set) {
    screen <- function(curves) {
      list2DF(call_core("screen_curves", curves = curves, groups = labels, threads = threads))
    }
    is_left_by <- function(preprocess, places) {
      tryCatch(
        {
          trained <- train_preprocess(preprocess, curve_rows(sets[[set]], -places), threads)
          places %in% screen(apply_preprocess(trained, sets[[set]], threads)$data)$place
        },
        fplm_error_preprocess = function(error) TRUE
      )
    }
    faults <- screen(sets[[set]]$data)
    faults <- faults[!goes_with_response(faults, data), ]
    if (nrow(faults) > 0L && all(lengths(lapply(pretreatments, `[[`, "steps")) > 0L)) {
      faults <- faults[Reduce(`|`, lapply(unique(pretreatments), is_left_by, faults$place)), ]
    }
    data.frame(place = faults$place, fault = describe_faults(faults, sets[[set]]))
  }))
  found[order(found$place), ][!duplicated(sort(found$place)), ]
}

# A sign that the response explains is a feature: the peak of a rare class, or a flood.
goes_with_response <- function(faults, data) {
  sign <- ifelse(faults$fault == "spike", faults$point, 0L)
  explains <- head_for(data$levels)$explains
  stats::ave(faults$place, sign, FUN = function(places) explains(data$y, places)) == 1L
}

describe_faults <- function(faults, curves) {
  point <- pmax(faults$point, 1L)
  at <- paste(" at", signif(curves$argvals[point], 6L))
  value <- format_number(curves$data[cbind(faults$place, point)], 4L)
  wordings <- cbind(
    gross = paste0("the value ", value, at), spike = paste0("a spike", at),
    inverted = "upside down or flat", shape = "unlike the others in shape or size"
  )
  wordings[cbind(seq_along(point), match(faults$fault, colnames(wordings)))]
}

# What `fit(data, groups)` gives for the sound units. Its `whole` has the fields that differ when
# the faulty ones are counted too, each of them predicted as a new unit would be.
fit_sound_units <- function(data, options, fit, fewest = 10L) {
  in_time <- options$ar_order > 0L
  groups <- leave_out_groups(data, options$control, in_time)
  faults <- ensemble_faults(data, groups, options)
  if (nrow(faults) == 0L) {
    return(fit(data, groups))
  }
  faults$label <- unit_labels(data)[faults$place]
  # A series cannot lose a step.
  if (in_time || length(data$y) - nrow(faults) < fewest) {
    warn("faulty", name_faults(faults), " Correct the curves: they may spoil the fit.")
    return(fit(data, groups))
  }
  warn(
    "faulty", name_faults(faults), " The fit and its reported error leave such curves out. To ",
    "keep them, use `control = fplm_control(screen = FALSE)`."
  )
  sound <- replace(subset_training(data, -faults$place), "na.action", list(data$na.action))
  # A gross value can hide the replicates, so they are sought again, but reported only once.
  repeated <- c("fplm_message_levels", if (!groups$only_twins) "fplm_message_replicates")
  groups_of_sound <- suppressMessages(leave_out_groups(sound, options$control), repeated)
  with_faults(fit(sound, groups_of_sound), data, groups, faults)
}

ensemble_faults <- function(data, groups, options) {
  if (isFALSE(options$control$screen)) {
    return(data.frame(place = integer()))
  }
  find_faults(data, groups, lapply(options$members, `[[`, "preprocess"), options$threads)
}

with_faults <- function(fit, data, groups, faults) {
  head <- head_for(data$levels)
  places <- faults$place
  fit <- with_members(fit, function(own) replace(own, "left_out", list(places)))
  fit <- with_training(fit, keep_training(data))
  whole <- c(data[c("rows", "row_names")], list(groups = groups))
  whole$observed <- head$as_given(data$y, data$levels)
  # A transform was chosen without these responses, and may not allow them.
  whole$y <- suppressWarnings(transforms[[fit$transform]]$forward(data$y))
  # The faulty units' forecasts are blank until the fit can make them.
  among_sound <- match(seq_along(data$y), seq_along(data$y)[-places])
  whole$forecast <- lapply(held_out_forecast(fit), take_rows, among_sound)
  fit[c("faults", "whole")] <- list(faults, whole)
  forecast <- forecast_units(fit, as_new_units(subset_training(data, places)), fit$options$threads)
  clear_cache(cache_of(fit))
  fit$whole$forecast$centre[places, ] <- forecast$centre
  fit$whole$forecast$scale[places] <- forecast$scale
  fit
}

# The fit with a row for every unit, faulty or not, for results that line up with the user's data.
with_faulty_rows <- function(fit) {
  if (is.null(fit$whole)) {
    return(fit)
  }
  whole <- fit$whole
  fields <- c("rows", "row_names", "groups", "observed", "y")
  fit[c(fields, "whole", "left_out")] <- c(whole[fields], list(NULL, NULL))
  # A handle of its own, so that the fit's predictor stays in its cache.
  fit$cache <- NULL
  head_for(fit$levels)$with_held_out(fit, whole$forecast)
}

# "A likely faulty scan: row 5, a spike at 1210."
name_faults <- function(faults, most = 20L) {
  paste0(
    sub("^1 ", "A ", count_of(nrow(faults), "likely faulty scan")), ": ",
    list_some(sprintf("row %s, %s", faults$label, faults$fault), most, "; "), "."
  )
}

fault_finding <- function(fit) {
  if (!is.null(fit$faults)) {
    paste(name_faults(fit$faults), "The fit and these figures leave such curves out.")
  }
}
