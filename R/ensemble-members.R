# The options of fit_options() in which members may differ, and the arguments that set them.
member_fields <- c(
  semimetric = "semimetrics", preprocess = "preprocess", smoother = "smoother",
  n_components = "n_components", kernel = "kernel"
)

# Those of shared_options(), with the `weights` and each of the `members`' own options.
ensemble_options <- function(..., semimetric = NULL, preprocess = NULL, smoother = NULL,
                             n_components = NULL, members = NULL,
                             weights = c("auto", "accuracy", "stacking", "marginal"),
                             n_iter = 500, burn_in = 100, chains = 1,
                             transform = c("auto", "none", "log", "sqrt"), bounds = NULL) {
  options <- shared_options(..., n_iter = n_iter, burn_in = burn_in, chains = chains)
  check_draws_size(options)
  options$bounds <- if (!is.null(bounds)) check_bounds(bounds)
  # That of the trial by which a transform is chosen.
  options$preprocess <- new_preprocess(list())
  crossed <- Filter(Negate(is.null), list(
    semimetric = semimetric, preprocess = preprocess, smoother = smoother,
    n_components = n_components
  ))
  if (!is.null(members) && length(crossed) > 0L) {
    abort("argument", "Give either `members` or `", names(crossed)[1L], "`, not both.")
  }
  options$is_default <- is.null(members) && all(names(crossed) == "preprocess")
  options$members <- if (is.null(members) && length(crossed) == 0L) {
    check_smoother_support(c(options["kernel"], smoother = "gp"))
    lapply(default_learned(), learning_member, options$preprocess)
  } else {
    lapply(check_members(members %||% do.call(cross_members, crossed)), check_member, options$kernel)
  }
  options$semimetrics <- unique(do.call(c, lapply(options$members, `[[`, "semimetrics")))
  # Members from fplm_bayes() keep that function's default.
  if (length(transform) == 1L || has_learning(options$members)) {
    options$transform <- check_choice(transform, c("auto", "none", "log", "sqrt"))
  }
  weightings <- c("auto", "stacking", "marginal", "accuracy")
  options$weights <- check_choice(weights, weightings, several = TRUE)[1L]
  options
}

# A member's own options, and its `kind`: "bayes", "learned" or "patterns".
check_member <- function(member, kernel) {
  member$kernel <- member$kernel %||% kernel
  semimetrics <- if (!is.null(member$semimetric)) as_semimetrics(member$semimetric)
  if (length(semimetrics) != 1L || !semimetrics[[1L]]$kind %in% learning_kinds) {
    return(c(do.call(fit_options, member)[member_fields], kind = "bayes"))
  }
  member$semimetric <- NULL
  learning_member(semimetrics[[1L]], do.call(fit_options, member)$preprocess)
}

learning_member <- function(semimetric, preprocess) {
  list(
    semimetrics = list(semimetric), preprocess = preprocess,
    smoother = if (semimetric$kind == "learned") "gp" else "ridge", n_components = 0L,
    kernel = "gaussian", kind = semimetric$kind
  )
}

cross_members <- function(semimetric = NULL, preprocess = NULL, smoother = NA, n_components = NA) {
  if (is.null(semimetric)) {
    is_open <- identical(smoother, NA) && identical(n_components, NA)
    semimetric <- if (is_open) "learned" else c("l2", "deriv1", "deriv2")
  }
  if (is.character(semimetric) || identical(class(semimetric), "list")) {
    is_name <- vapply(semimetric, identical, NA, "learned")
    semimetric <- c(if (any(is_name)) default_learned(), as.list(semimetric[!is_name]))
  }
  semimetrics <- as_semimetrics(semimetric)
  learns <- vapply(semimetrics, `[[`, "", "kind") %in% learning_kinds
  if (is.object(preprocess)) {
    preprocess <- list(preprocess)
  }
  warn_of_unchained(preprocess)
  preprocess_or <- function(default) if (is.null(preprocess)) default else preprocess
  c(
    combine_values(semimetrics[learns], preprocess_or("none"), "gp", 0L),
    combine_values(semimetrics[!learns], preprocess_or(c("none", "snv")), smoother, n_components)
  )
}

# fplm_bayes() takes a list of steps as a sequence. Steps for one purpose, such as "snv" and "msc",
# are plainly meant as alternatives, and so is a list with "none" or with a list in it.
warn_of_unchained <- function(preprocess) {
  if (length(preprocess) < 2L || any(vapply(preprocess, inherits, NA, "list"))) {
    return(invisible())
  }
  alternatives <- lapply(preprocess, as_preprocess)
  kinds <- lapply(alternatives, function(own) step_kinds(own$steps))
  purposes <- sub("rolling_ball", "asls", sub("e?msc", "snv", unlist(kinds)))
  if (all(lengths(kinds) == 1L) && length(unique(purposes)) > 1L) {
    labels <- toString(vapply(alternatives, `[[`, "", "label"))
    warn(
      "alternatives", "The steps in `preprocess` (", labels, ") are alternatives here: each ",
      "member gets one of them. To chain them, use `preprocess = list(list(first, second))`. If ",
      "you mean alternatives, put each in its own list()."
    )
  }
}

combine_values <- function(semimetric, preprocess, smoother, n_components) {
  values <- list(
    semimetric = semimetric, preprocess = preprocess, smoother = smoother,
    n_components = n_components
  )
  combinations <- expand.grid(lapply(values, seq_along))
  lapply(seq_len(nrow(combinations)), function(row) {
    member <- Map(`[[`, values, combinations[row, ])
    if (identical(member$smoother, NA)) {
      member$smoother <- if (member$semimetric$euclidean) "gp" else "nw"
    }
    if (identical(member$n_components, NA)) {
      member$n_components <- if (identical(member$smoother, "gp")) 0L else "auto"
    }
    member
  })
}

check_members <- function(members, most = 200L) {
  is_plain_list <- function(value) identical(class(value), "list")
  if (!is_plain_list(members) || !all(vapply(members, is_plain_list, NA))) {
    abort_argument("members", "a list with a list of arguments for each member", members)
  }
  if (length(members) == 0L || length(members) > most) {
    abort("argument", "An ensemble needs 1 to ", most, " `members`, not ", length(members), ".")
  }
  for (k in seq_along(members)) {
    if (sum(names(members[[k]]) %in% names(member_fields)) != length(members[[k]])) {
      abort(
        "argument", "Member ", k, " of `members` may only name ",
        toString(backtick(names(member_fields))), "."
      )
    }
  }
  unname(members)
}

# Each member's options in full. The error model's options apply to the ensemble alone.
member_options <- function(options) {
  shared <- options[setdiff(names(options), c("members", "weights"))]
  shared[c("error_bandwidth", "heteroscedastic", "ar_order")] <- list("global", FALSE, 0L)
  lapply(options$members, function(member) replace(shared, names(member), member))
}

member_kinds <- function(members) {
  vapply(members, `[[`, "", "kind")
}

has_learning <- function(members) {
  any(member_kinds(members) %in% learning_kinds)
}
