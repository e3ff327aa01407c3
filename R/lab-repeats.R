# Repeated analyses of a sample: their mean, whether they agree, and the laboratory's error.

# The mean of the `analyses` of each sample, of which there is one for each of the `labels`. Its
# limits are the means of theirs.
mean_by_sample <- function(analyses, sample, labels) {
  n <- length(labels)
  given <- which(!is.na(analyses))
  sample <- sample[given]
  if (anyDuplicated(sample) == 0L) {
    return(analyses[given[match(seq_len(n), sample)]])
  }
  analyses <- analyses[given]
  sum_of <- function(values) c(rowsum(values, sample))[match(seq_len(n), sort(unique(sample)))]
  count <- tabulate(sample, n)
  first <- as.double(analyses)[match(seq_len(n), sample)]
  # From the first analysis, so that equal ones give exactly that value.
  mean_of <- function(values) first + sum_of(values - first[sample]) / count
  lower <- mean_of(assay(analyses, "lower"))
  upper <- mean_of(assay(analyses, "upper"))
  within <- sum_of((as.double(analyses) - lower[sample])^2) / (count - 1)
  opposed <- which(lower == -Inf & upper == Inf)
  if (length(opposed) > 0L) {
    abort(
      "response", "One analysis is below a limit and another above one, for the ",
      name_some("sample", labels[opposed]), "."
    )
  }
  variance <- sum_of(assay(analyses, "variance")) / count^2
  new_lab_values(lower, upper, variance, count, ifelse(count > 1L & lower == upper, within, NA))
}

# The places of the `values` whose analyses disagree. If the laboratory's error seems to grow with
# the level, they must do so in relative terms too. A few pairs are judged by the spread of the
# samples.
disagreeing <- function(values, significance = 0.01, fewest = 5L) {
  repeated <- which(!is.na(assay(values, "within")))
  within <- assay(values, "within")[repeated]
  level <- as.double(values)
  if (length(repeated) < fewest) {
    return(repeated[which(within > stats::var(level, na.rm = TRUE) / 4)])
  }
  df <- assay(values, "analyses")[repeated] - 1
  stands_out <- function(variances) {
    usual <- stats::quantile(variances * df / stats::qchisq(0.75, df), 0.75, names = FALSE)
    # Rounding may leave most pairs equal.
    usual <- if (usual > 0) usual else mean(variances)
    # A quartile is about half as efficient as a mean.
    p_values <- stats::pf(variances / usual, df, sum(df) / 2, lower.tail = FALSE)
    p_values < significance / length(df)
  }
  level <- level[repeated]
  # By Spearman's correlation, at about 20%.
  correlation <- mean(scale(rank(level)) * scale(rank(within)))
  may_grow <- all(level > 0) && isTRUE(correlation > 0.85 / sqrt(length(df)))
  repeated[which(stands_out(within) & if (may_grow) stands_out(within / level^2) else TRUE)]
}

warn_of_disagreement <- function(values, arg, labels, noun) {
  apart <- disagreeing(values)
  if (length(apart) > 0L) {
    warn(
      "analyses", "The analyses of `", arg, "` disagree in ", name_some(noun, labels[apart]),
      ". Their mean is used: check for a mistake."
    )
  }
}

# The standard error of one analysis, `sel`, and the number `n` of samples behind it. Or NULL.
laboratory_error <- function(values) {
  sound <- setdiff(which(!is.na(assay(values, "within"))), disagreeing(values))
  if (length(sound) > 0L) {
    df <- assay(values, "analyses")[sound] - 1
    c(sel = sqrt(stats::weighted.mean(assay(values, "within")[sound], df)), n = length(sound))
  }
}

describe_sel <- function(error, digits) {
  paste0(
    "SEL ", format_number(error[["sel"]], digits), ", from the repeated analyses of ",
    count_of(error[["n"]], "sample")
  )
}
