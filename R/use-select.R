# Choosing samples: to train on, and to send to the laboratory.

#' Split curves into a training set and a test set
#'
#' Chooses the rows to fit to, and keeps the others to test the fit on.
#'
#' * `"kennard_stone"` starts from the two curves that lie farthest apart, and then keeps adding the
#'   curve that is farthest from all those chosen. The distance is the Euclidean one between the
#'   values; to go by treated curves, pass the result of [preprocess_curves()].
#' * `"spxy"` does the same with the sum of that distance and the one between the responses, each
#'   divided by its largest value.
#' * `"random"` draws the training set at random.
#'
#' The first two put the extremes in the training set, which suits a calibration, but leaves a test
#' set that is easier than future samples. A random split gives the fairer estimate of the error.
#' Their memory is linear in the number of curves, and their time at most quadratic.
#'
#' Each of the `groups` stays on one side, and so do identical curves. Without `groups`, replicate
#' scans are looked for as in a fit; `y` helps to find noisy ones, and keeps a class or a
#' level of a design from passing for one sample. The training set then has the
#' size nearest to `prop` that whole groups give, in the order in which they are chosen.
#'
#' @param x Curves, in any form that [as_curves()] takes.
#' @param prop The share of the curves to train on.
#' @param method How the training set is chosen.
#' @param y The response for each curve, which `"spxy"` needs: numbers, classes, or a table with a
#'   column for each response. Several responses are scaled to the same standard deviation.
#' @param groups A label for each curve, such as its sample or batch.
#' @param seed The seed of a random split. `NULL` uses R's generator.
#' @param threads The number of threads.
#' @param control The result of [fplm_control()], for its `twins` and `replicates`.
#' @return A list of `train` and `test`, each with row numbers in ascending order. A row is in
#'   neither if its curve lacks an end or most of its values, or if its group is missing, or with
#'   `"spxy"` its response.
#' @references Kennard, R. W. and Stone, L. A. (1969). Computer aided design of experiments.
#'   *Technometrics*, 11, 137-148.
#'
#'   Galvao, R. K. H. and others (2005). A method for calibration and validation subset
#'   partitioning. *Talanta*, 67, 736-740.
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' rows <- split_curves(x, prop = 0.75, method = "spxy", y = fat)
#' fit <- fplm_bayes(x[rows$train], fat[rows$train])
#' sqrt(mean((predict(fit, x[rows$test]) - fat[rows$test])^2))
#' @export
split_curves <- function(x, prop = 0.75, method = c("kennard_stone", "spxy", "random"), y = NULL,
                         groups = NULL, seed = NULL, threads = getOption("mc.cores", 2L),
                         control = fplm_control()) {
  check_supplied(c(x = missing(x)))
  prop <- check_level(prop)
  method <- check_choice(method, c("kennard_stone", "spxy", "random"))
  seed <- check_seed(seed)
  threads <- check_threads(threads)
  control <- check_class(control, "fplm_control", "fplm_control")
  if (method == "spxy" && is.null(y)) {
    abort("argument", "`method = \"spxy\"` needs the response `y`.")
  }
  units <- units_to_split(x, y, groups, needs_response = method == "spxy")
  labels <- split_groups(units, control)
  target <- prop * length(labels)
  turn <- if (method == "random") {
    shuffle(max(labels), seed)
  } else {
    tables <- c(list(units$curves$data), if (method == "spxy") list(units$responses))
    check_memory(16 * sum(lengths(tables)), "Choosing among these curves")
    1L + call_core(
      "kennard_stone",
      tables = tables, groups = labels - 1L, count = as.integer(ceiling(target)), threads = threads
    )
  }
  turn <- utils::head(turn, max(labels) - 1L)
  misses <- abs(cumsum(tabulate(labels)[turn]) - target)
  is_training <- labels %in% turn[seq_len(max(which(misses == min(misses))))]
  list(train = units$rows[is_training], test = units$rows[!is_training])
}

# The usable `rows`, with their `curves`, `responses` and `groups`.
units_to_split <- function(x, y, groups, needs_response) {
  parts <- curve_parts(x, "x")
  completed <- complete_curves(curves_from_parts(parts, "x"), "x")
  data <- completed$curves$data
  responses <- if (is.null(y)) matrix(0, nrow(data), 1L) else response_coordinates(y)
  check_one_curve_each(data, "x", nrow(responses), "y")
  groups <- check_groups(groups %||% scan_groups(list(parts)), nrow(data))
  missing <- list(
    x = completed$missing, y = if (needs_response) rows_with(is.na(responses)),
    groups = rows_with(is.na(groups))
  )
  rows <- setdiff(seq_len(nrow(data)), unlist(missing))
  if (length(rows) < 2L) {
    abort("too_few", "`x` has ", count_of(length(rows), "usable curve"), ", too few to split.")
  }
  if (length(rows) < nrow(data)) {
    inform(
      "omitted", "Left ", count_of(nrow(data) - length(rows), "row"), " with missing values out ",
      "of both sets: ", describe_missing(missing, rownames(data)), "."
    )
    completed$curves <- curve_rows(completed$curves, rows)
  }
  if (any(completed$curves$data != 0)) {
    check_magnitude(completed$curves$data, "x")
  }
  list(
    rows = rows, curves = completed$curves, responses = responses[rows, , drop = FALSE],
    groups = group_codes(groups[rows]), label = replicate_label(y, rows)
  )
}

# The `y` and `levels` that guide the search for replicates: the first class, or else the first
# number.
replicate_label <- function(y, rows) {
  columns <- response_columns(y)
  classes <- Find(function(column) is_categorical(column) || is.logical(column), columns)
  if (!is.null(classes)) {
    list(y = as.double(factor(classes))[rows], levels = levels(factor(classes)))
  } else if (!is.null(y)) {
    list(y = as.double(only_column(columns[[1L]], "y"))[rows])
  }
}

response_columns <- function(y) {
  if (length(dim(y)) == 2L && !inherits(y, "Surv")) as.list(as.data.frame(y)) else list(y)
}

# A column for each number, scaled, and for each class, so that any two classes are equally far.
response_coordinates <- function(y) {
  columns <- response_columns(y)
  if (length(columns) == 0L) {
    abort("argument", "`y` has no columns.")
  }
  do.call(cbind, lapply(unname(columns), function(column) {
    if (is_categorical(column) || is.logical(column)) {
      classes <- factor(column)
      check_size(length(classes), nlevels(classes), "y", purpose = "for its classes", copies = 3)
      return(outer(as.integer(classes), seq_len(max(1L, nlevels(classes))), `==`) + 0)
    }
    column <- as.double(check_measurements(column, "y"))
    spread <- stats::sd(column, na.rm = TRUE)
    matrix(column / if (isTRUE(spread > 0)) spread else 1)
  }))
}

# Codes from 1 up for the rows that stay together.
split_groups <- function(units, control) {
  data <- new_dataset(
    list(x = units$curves), matrix(0, length(units$rows), 0L), NULL,
    known = list(holdout = check_groups_vary(units$groups)), rows = units$rows
  )
  # Identical curves stay together whatever their responses.
  twins <- with_nesting(data, replace(control, "replicates", FALSE))$nesting
  if (!is.null(units$label) && !anyNA(units$label$y)) {
    data[c("response", "levels")] <- list(list(value = units$label$y), units$label$levels)
  }
  pool_nestings(twins, with_nesting(data, control)$nesting)$holdout
}

#' Which samples are most worth measuring?
#'
#' Picks the unmeasured samples whose laboratory values would teach the fit most, for
#' [fplm_update()]. They are seldom typical, so the error on them is larger than that on others.
#' Good [transfer samples][fplm_transfer] are picked in the same way, from the training curves or
#' any others that can be scanned again.
#'
#' Each pick is the candidate that most lowers the fit's predictive variance, summed over all the
#' candidates, given the training curves and the earlier picks. That needs no response. It uses the
#' five heaviest [learned members][semimetric_learned], and learns one if the fit has none.
#'
#' Incomplete curves and [faulty scans][fplm_ensemble] are never picked, and of replicate scans only
#' one. Of over 2,000 candidates, the choice is among 1,000 that are spread through them and the
#' 1,000 that the fit is least sure of. Time and memory are then linear in their number.
#'
#' @param fit A fit from [fplm_ensemble()] or [fplm_bayes()]. [Several responses][fplm_multi] count
#'   alike.
#' @param newdata,z,covariates The candidates, as for [predict()][predict.fplm_bayes].
#' @param n How many to pick, at most 1,000.
#' @param threads The number of threads.
#' @return Row numbers of `newdata`, the most useful first.
#' @seealso [split_curves()] picks a first set, before there is any fit.
#' @examples
#' x <- tecator$absorp.fdata
#' fit <- fplm_ensemble(x[1:25], tecator$y$Fat[1:25])
#' select_curves(fit, x[26:215], n = 5)
#' @export
select_curves <- function(fit, newdata, n, z = NULL, covariates = NULL,
                          threads = getOption("mc.cores", 2L)) {
  check_supplied(c(fit = missing(fit), newdata = missing(newdata), n = missing(n)))
  n <- check_count(n, 1L, 1000L)
  threads <- check_threads(threads)
  fits <- lapply(each_response(fit), with_learned_member, threads)
  units <- lapply(prepare_for_each(fits, newdata, z, covariates), unclass)
  places <- distinct_candidates(fits[[1L]], units[[1L]], threads)
  if (length(places) < n) {
    abort(
      "too_few", "`n` is ", n, ", but `newdata` has only ",
      count_of(length(places), "sound and distinct sample"), "."
    )
  }
  pool <- candidate_pool(fits[[1L]], units[[1L]], places, threads)
  members <- Map(
    function(fit, own) design_members(fit, own$take(pool$places), threads), fits, units
  )
  members <- do.call(c, unname(members))
  check_memory(8 * (length(members) + 3 * threads) * 2000^2, "Choosing the curves")
  chosen <- call_core(
    "select_samples",
    members = members, targets = pool$targets, count = n, threads = threads
  )
  which(units[[1L]]$usable)[pool$places[chosen]]
}

with_learned_member <- function(fit, threads) {
  data <- training_data(fit, "to select curves")
  if (length(process_members(fit)) > 0L) {
    return(fit)
  }
  medium <- semimetric_learned("medium")
  options <- ensemble_options(semimetric = medium, seed = 1, threads = threads)
  suppressMessages(suppressWarnings(fit_ensemble(data, options)))
}

# The places, among the usable `units`, of one sound scan of each sample.
distinct_candidates <- function(fit, units, threads, fewest = 10L) {
  n <- sum(units$usable)
  if (n < 2L) {
    return(seq_len(n))
  }
  data <- units$take(seq_len(n))
  # A few candidates are screened beside the training curves.
  known <- if (n < fewest) training_data(fit, "to select curves")$blocks
  faulty <- unlist(lapply(names(data$blocks), function(block) {
    values <- rbind(data$blocks[[block]]$data, known[[block]]$data)
    alone <- seq_len(nrow(values))
    call_core("screen_curves", curves = values, groups = alone, threads = threads)$place
  }))
  sound <- setdiff(seq_len(n), faulty)
  if (length(sound) < n) {
    rows <- name_rows(which(units$usable)[-sound], units$row_names)
    inform("faulty", "Passed over ", rows, " of `newdata`: a likely faulty scan.")
    data <- dataset_rows(data, sound)
  }
  sound[!duplicated(holdout_among_new(data, units$groups[units$usable][sound], fplm_control()))]
}

# The `places` to choose among, of which the first `targets` stand for all the candidates.
candidate_pool <- function(fit, units, places, threads, most = 1000L) {
  if (length(places) <= 2L * most) {
    return(list(places = places, targets = length(places)))
  }
  forecast <- forecast_units(fit, units, threads, check_novelty = FALSE)
  rows <- which(units$usable)[places]
  spread <- places[order(forecast$centre[rows, 1L])][spread_over(length(places), most)]
  uncertain <- places[order(-forecast$scale[rows])]
  list(places = utils::head(union(spread, uncertain), 2L * most), targets = most)
}

design_members <- function(fit, candidates, threads, most = 2000L) {
  members <- utils::head(process_members(fit), 5L)
  weights <- used_weights(fit)[lengths(lapply(used_members(fit), process_of)) > 0L]
  Map(function(member, weight) {
    model <- process_of(member)$models[[1L]]
    list(
      hyperparameters = model$hyperparameters, weight = weight,
      known = training_points(member, model$order[spread_over(length(member$y), most)], threads),
      candidates = locate_rows(member, candidates, threads)
    )
  }, members, prop.table(sort(weights, decreasing = TRUE)[seq_along(members)]))
}
