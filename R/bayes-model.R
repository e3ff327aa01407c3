# The paper's model, as a kind of model: see wording_for().

# Fits a dataset with options from fit_options(), without any report.
fit_bayes <- function(data, options) {
  if (isFALSE(data$blueprint$has_smoother)) {
    options[c("smoother", "semimetrics")] <- list("none", as_semimetrics("pca"))
  }
  options$seed <- draw_seed(options$seed)
  data <- with_nesting(data, options$control, options$ar_order > 0L)
  plan <- plan_fit(data, options, settle_transform(data, options))
  fit <- fit_plans(list(plan), options)[[1L]]
  finish_fit(fit, data, list(options$preprocess))
}

fit_plans <- function(plans, options) {
  Map(with_held_out_errors, run_fits(plans, options), plans)
}

describe_bayes <- function(fit, digits) {
  c(
    describe_bayes_model(fit),
    Bandwidths = describe_values(bandwidths(fit), digits), Evidence = describe_evidence(fit),
    describe_accuracy(fit, digits), Convergence = describe_convergence(fit)
  )
}

bayes_findings <- function(fit) {
  c(
    convergence_finding(fit), evidence_finding(fit), collapse_finding(fit), plateau_finding(fit),
    rank_finding(fit), no_skill_finding(fit), wild_findings(fit)
  )
}

bayes_title <- function(fit) {
  if (fit$options$smoother == "none") {
    "Functional principal component regression"
  } else if (ncol(fit$linear$design) == 0L) {
    "Bayesian functional nonparametric regression"
  } else {
    "Bayesian functional partial linear model"
  }
}

describe_bayes_model <- function(fit) {
  c(
    Preprocessing = describe_preprocess(fit),
    `Linear part` = describe_linear(fit$linear),
    Smoother = if (fit$options$smoother != "none") describe_smoother(fit),
    Errors = describe_errors(fit$options)
  )
}

describe_linear <- function(linear) {
  counts <- table(factor(linear$term, names(linear$bases)))
  counts <- counts[counts > 0L]
  covariates <- covariate_names(linear)
  parts <- c(
    sprintf("%s of %s", vapply(counts, count_of, "", "principal component"), names(counts)),
    if (length(covariates) > 0L) name_some("covariate", covariates)
  )
  if (length(parts) > 0L) paste(parts, collapse = "; ") else "none"
}

describe_smoother <- function(fit) {
  options <- fit$options
  paste0(
    smoothers[[options$smoother]]$label,
    if (options$kernel != "gaussian" && options$smoother != "knn") {
      paste0(" (", options$kernel, " kernel)")
    },
    " on the semi-metric ", fit$semimetric$label, " (", fit$semimetric$semimetric$description, ")"
  )
}

describe_evidence <- function(fit) {
  table <- semimetric_table(fit)
  text <- sprintf("log marginal likelihood %.1f", table$lml[1L])
  if (nrow(table) == 1L) {
    return(text)
  }
  # The grades of Kass and Raftery (1995), on the scale of the log Bayes factor.
  lead <- -table$log_bayes_factor[2L]
  grades <- c("barely", "moderately", "strongly", "very strongly")
  sprintf(
    "%s; %s is %s favoured over %s, the next best of %d (log Bayes factor %.1f)",
    text, table$semimetric[1L], grades[findInterval(lead, c(0, 1, 3, 5))], table$semimetric[2L],
    nrow(table), lead
  )
}

describe_convergence <- function(fit) {
  sprintf(
    "%s (largest R-hat %.2f, smallest effective sample size %s; %s of %s)",
    if (is.null(convergence_finding(fit))) "good" else "POOR",
    max(fit$parameters$rhat), format(round(min(fit$parameters$ess)), big.mark = ","),
    count_of(fit$options$chains, "chain"), count_of(fit$options$n_iter, "draw")
  )
}
