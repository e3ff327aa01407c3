# Figures of merit that only some data can give: repeatability, and the limits of detection and of
# quantitation. See ?fplm_validate.

# The pooled `sd` of the predictions among the scans of one `sample`, and the number `n` of samples
# that have several. Or NULL. Copies of a scan say nothing of it.
repeatability <- function(predicted, sample) {
  is_distinct <- !duplicated(paste(sample, signif(predicted, 12L)))
  sample <- group_codes(sample[is_distinct])
  df <- length(sample) - max(0L, sample)
  if (df > 0L) {
    predicted <- predicted[is_distinct]
    squares <- sum((predicted - stats::ave(predicted, sample))^2)
    c(sd = sqrt(squares / df), n = sum(tabulate(sample) > 1L))
  }
}

# The `critical` prediction, `lod` and `loq` from the lowest `n` samples, or NULL if the `measured`
# values do not reach so low. The samples up to the LOQ are used, and more until the slope is known.
detection_limits <- function(measured, predicted, sample, fewest = 10L, precision = 0.1) {
  levels <- sort(measured[!duplicated(sample)])
  if (length(levels) < fewest || levels[1L] < 0) {
    return(NULL)
  }
  sizes <- unique(pmin(ceiling(fewest * 1.1^(0:150)), length(levels)))
  for (top in levels[sizes]) {
    is_low <- measured <= top
    found <- low_line(measured[is_low], predicted[is_low], length(unique(sample[is_low])))
    if (isTRUE(found[["slope_error"]] <= precision && found[["loq"]] <= top)) {
      break
    }
  }
  reaches <- all(found[["lod"]] >= levels[1L], found[["lod"]] <= top, found[["slope_error"]] < 0.5)
  if (isTRUE(reaches)) {
    replace(found, "loq", if (found[["loq"]] <= top) found[["loq"]] else NA)[1:4]
  }
}

# From the line of the predictions on the measured values of `n` samples. For many, the LOD is
# 3.3 sigma over the slope.
low_line <- function(measured, predicted, n, risk = 0.05) {
  slope <- line_of(predicted, measured)$slope
  slope <- if (isTRUE(slope > 0)) slope else NA_real_
  errors <- predicted - slope * measured
  sigma <- sqrt(mean((errors - mean(errors))^2) * n / (n - 2))
  squares <- n * mean((measured - mean(measured))^2)
  margin <- stats::qt(1 - risk, n - 2) * sigma * sqrt(1 + 1 / n + mean(measured)^2 / squares)
  c(
    critical = mean(errors) + margin, lod = 2 * margin / slope, loq = 10 * sigma / slope, n = n,
    slope_error = sigma / sqrt(squares) / slope
  )
}

# The fields of a report on a number, from the `predictions` of scans of each `sample`.
figures_of_merit <- function(predictions, sample) {
  is_used <- is_sound(predictions)
  values <- reported_values(predictions)
  is_measured <- is_used & !is_censored(values) & !(predictions[["set_aside"]] %||% FALSE)
  Filter(length, list(
    laboratory = if (is_lab_values(values)) laboratory_error(values[!duplicated(sample)]),
    repeatability = repeatability(predictions$fit[is_used], sample[is_used]),
    detection = detection_limits(
      predictions$observed[is_measured], predictions$fit[is_measured], sample[is_measured]
    )
  ))
}
