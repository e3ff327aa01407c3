# Binding sets of samples, one under another.

#' @rdname join_curves
#' @param deparse.level Ignored.
#' @export
rbind.fplm_samples <- function(..., deparse.level = 1) { # nolint: object_name_linter.
  sets <- unname(Filter(Negate(is.null), list(...)))
  blocks <- Map(blocks_to_bind, sets, seq_along(sets), list(names(blocks_of_samples(sets[[1L]]))))
  df <- bind_frames(lapply(sets, `[[`, "df"))
  scans <- bound_scans(sets, blocks)
  row.names(df) <- scans$names
  by_block <- Map(function(name) lapply(blocks, `[[`, name), names(blocks[[1L]]))
  curves <- for_each_response(by_block, function(own) {
    bind <- if (any(vapply(own, is_irregular, NA))) c.fplm_irregular else rbind.fplm_curves
    bound <- do.call(bind, own)
    bound$sample_of <- NULL
    if (is.null(scans)) bound else named_scans(bound, df, scans$samples)
  })
  skipped <- do.call(rbind, lapply(sets, attr, "skipped"))
  structure(new_samples(df, curves, samples = scans$samples), skipped = skipped)
}

#' @export
rbind.fplm_scans <- rbind.fplm_samples

#' @export
print.fplm_scans <- function(x, ...) {
  print(unclass(x), ...)
  invisible(x)
}

blocks_to_bind <- function(set, place, wanted) {
  arg <- paste0("..", place)
  blocks <- if (is.list(set) && is.data.frame(set[["df"]])) blocks_of_samples(set)
  if (length(blocks) == 0L) {
    abort_argument(arg, "a result of read_curves() or join_curves()", set)
  }
  if (!setequal(names(blocks), wanted)) {
    abort(
      "curves", "The sets must have the same blocks of curves, but `", arg, "` has ",
      list_some(backtick(names(blocks))), ", and the first has ", list_some(backtick(wanted)), "."
    )
  }
  lapply(blocks, function(own) {
    check_one_curve_each(own$data, arg, nrow(set$df), paste0(arg, "$df"))
    check_frame_order(set$df, rownames(own$data))
    curves_to_join(own)
  })
}

# Distinct `names` for the scans of all the sets, and their `samples`. NULL if none has a name.
bound_scans <- function(sets, blocks) {
  each <- Map(function(set, own) {
    names <- rownames(own[[1L]]$data) %||% rep(NA_character_, nrow(set$df))
    joined <- c(character(), attr(set, "samples"))
    samples <- unname(c(joined, own[[1L]]$sample_of)[names])
    # A row that was taken twice has the name of the first for its sample.
    is_copy <- !names %in% names(joined) & samples %in% names(joined)
    list(names = names, samples = replace(samples, is_copy, joined[samples[is_copy]]))
  }, sets, blocks)
  names <- unlist(lapply(each, `[[`, "names"))
  if (all(is.na(names))) {
    return(NULL)
  }
  set <- rep(seq_along(each), vapply(sets, function(own) nrow(own$df), 0L))
  samples <- unlist(lapply(each, `[[`, "samples"))
  samples <- fill_missing(samples, samples[!is.na(samples)][match(names, names[!is.na(samples)])])
  samples <- fill_missing(fill_missing(samples, names), paste0("\r", seq_along(names)))
  names <- fill_missing(names, as.character(seq_along(names)))
  distinct <- make.unique(names)
  recurs <- set != set[match(samples, samples)]
  said <- c(
    if (any(distinct != names)) {
      paste0("Gave new names where they clashed: ", list_ids(distinct[distinct != names]), ".")
    },
    if (any(recurs)) {
      paste0(
        "Took ", list_ids(distinct[recurs]), " for further scans of samples in an earlier set. If ",
        "they are other samples, give them other ids."
      )
    }
  )
  if (length(said) > 0L) {
    inform("renamed", paste(said, collapse = " "))
  }
  list(names = distinct, samples = samples)
}

bind_frames <- function(frames) {
  sizes <- vapply(frames, nrow, 0L)
  names <- unique(unlist(lapply(frames, names)))
  columns <- lapply(names, function(name) bind_column(lapply(frames, `[[`, name), sizes, name))
  structure(
    columns, names = as.character(names), class = "data.frame",
    row.names = .set_row_names(sum(sizes))
  )
}

# A part that is NULL, or a plain NA throughout, gets missing values of the others' kind.
bind_column <- function(parts, sizes, name) {
  is_given <- !vapply(parts, function(own) is.null(own) || is.logical(own) && all(is.na(own)), NA)
  if (!any(is_given)) {
    return(rep(NA, sum(sizes)))
  }
  if (!all(vapply(parts[is_given], is.factor, NA))) {
    parts <- lapply(parts, function(own) if (is.factor(own)) as.character(own) else own)
  }
  model <- Find(is.object, parts[is_given]) %||% parts[is_given][[1L]]
  rows_of <- function(rows) if (is.null(dim(model))) model[rows] else model[rows, , drop = FALSE]
  parts[!is_given] <- lapply(sizes[!is_given], function(n) rows_of(rep(NA_integer_, n)))
  joined_parts(parts, rows_of(integer()), sum(sizes)) %||% {
    kinds <- vapply(parts[is_given], function(own) paste(class(own)[1L], "of width", NCOL(own)), "")
    abort("bind", "The column `", name, "` cannot be bound: it is ", toString(unique(kinds)), ".")
  }
}

# NULL if the `parts` do not make `n` rows. The `empty` column goes first, to choose the method.
joined_parts <- function(parts, empty, n) {
  has_c <- any(lengths(lapply(class(empty), utils::getS3method, f = "c", optional = TRUE)) > 0L)
  bind <- if (is.data.frame(empty) || is.matrix(empty) && !has_c) rbind else c
  column <- if (all(vapply(parts, NCOL, 0L) == NCOL(empty))) {
    tryCatch(do.call(bind, c(list(empty), parts)), error = function(error) NULL)
  }
  if (NROW(column) != n) {
    return(NULL)
  }
  if (is.object(empty) && !is.object(column)) with_class_of(column, empty, parts) else column
}

# c() and rbind() drop a class that has no method for them. It is put back if all `parts` share it.
with_class_of <- function(column, model, parts) {
  details <- function(own) {
    attributes(own)[setdiff(names(attributes(own)), c("names", "dim", "dimnames"))]
  }
  if (inherits(model, "AsIs") || length(unique(lapply(parts, details))) == 1L) {
    `attributes<-`(column, c(attributes(column), details(model)))
  }
}
