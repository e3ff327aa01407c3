# What print() and plot() show of a transfer, and of an update.

describe_update <- function(fit, digits) {
  last <- utils::tail(fit$history, 1L)
  if (is.null(last)) {
    return(NULL)
  }
  counts <- lengths(c(added = last$added, dropped = last$dropped))
  changes <- paste(names(counts), vapply(counts, count_of, "", "curve"))[counts > 0L]
  c(Version = paste0(
    last$version, ", which ",
    if (last$change == "transfer") "is a transfer" else paste(changes, collapse = " and "),
    if (!is.na(last$note)) paste0(" (", last$note, ")"), ".", describe_added(fit, last, digits)
  ))
}

describe_added <- function(fit, version, digits) {
  update <- fit$update
  if (is.null(update$range)) {
    return(NULL)
  }
  paste0(
    " On samples like the added ones, ",
    if (is.null(fit$levels)) "RMSE " else "the share wrong is ",
    format_number(version$after, digits), " (90% range ",
    paste(format_number(update$range, 2L), collapse = " to "), "), from leaving those out; ",
    "the old fit had ", format_number(version$before, digits), ". ",
    if (!is.null(fit$focus)) {
      "The stated error is for such samples."
    } else {
      "Neither their curves nor their errors differ from the others'."
    }
  )
}

describe_transfer <- function(fit, digits) {
  transfer <- fit$transfer
  if (is.null(transfer)) {
    return(NULL)
  }
  difference <- transfer$difference
  widest <- which.max(abs(difference$estimate))
  c(Transfer = paste0(
    "from ", transfer$n, " ", paste0(transfer$kinds, "s", collapse = " and "), "; ",
    if (transfer$is_alike) {
      "their curves and predictions show no difference that matters"
    } else {
      paste0(
        "the curves", moved_block_text(fit), " differ most near ", signif(difference$t[widest], 4L),
        ", by ", format_number(difference$estimate[widest], digits)
      )
    },
    if (!is.null(transfer$narrowed)) paste(
      "; it uses the", transfer$narrowed, "that both grids cover"
    ),
    ". ", describe_transfer_errors(fit, digits), describe_transfer_doubts(transfer)
  ))
}

moved_block_text <- function(fit) {
  if (length(fit$blueprint$layouts) > 1L) paste(" of", moved_block(fit))
}

# A fit from version 0.3.0 does not name it.
moved_block <- function(fit) {
  fit$transfer$block %||% fit$blueprint$smooth
}

describe_transfer_errors <- function(fit, digits) {
  shown <- format_number(unlist(fit$transfer[c("before", "after")]), digits)
  paste0(
    names(reported_error(fit)), " ", if (shown[[1L]] != "NA") paste(shown[[1L]], "before, "),
    shown[[2L]], " after"
  )
}

# A fit from version 0.3.0 has no range.
describe_transfer_doubts <- function(transfer) {
  if (is.null(transfer$range)) {
    return(NULL)
  }
  verdict <- if (is.na(transfer$before)) {
    "The old fit cannot take this grid, so the two were not compared."
  } else if (!transfer$is_alike && !transfer$is_declined && transfer$after >= transfer$before) {
    "These samples do not show that the transfer helped."
  }
  range <- paste(format_number(transfer$range, 2L), collapse = " to ")
  paste(c(paste0(" (90% range ", range, ")."), verdict, transfer$cautions), collapse = " ")
}
