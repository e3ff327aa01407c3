#' Which samples are most worth measuring?
#'
#' Picks the unmeasured samples whose laboratory values would teach the fit most. Good
#' [transfer samples][fplm_transfer] are picked in the same way, from the training curves or any
#' others that can be scanned again.
#'
#' Each pick is the candidate that most lowers the fit's predictive variance, summed over all the
#' candidates, given the training curves and the earlier picks. That needs no response. It uses the
#' three heaviest [learned members][semimetric_learned], and learns one if the fit has none.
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
  members <- utils::head(process_members(fit), 3L)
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
