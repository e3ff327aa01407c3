# What print() and plot() show of a transfer.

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
      "they show no difference that matters"
    } else {
      paste0(
        "the curves differ most near ", signif(difference$t[widest], 4L), ", by ",
        format_number(difference$estimate[widest], digits)
      )
    },
    if (!is.null(transfer$narrowed)) paste(
      "; it uses the", transfer$narrowed, "that both grids cover"
    ),
    ". ", describe_transfer_errors(fit, digits)
  ))
}

describe_transfer_errors <- function(fit, digits) {
  shown <- format_number(unlist(fit$transfer[c("before", "after")]), digits)
  paste0(
    names(reported_error(fit)), " ", if (shown[[1L]] != "NA") paste(shown[[1L]], "before, "),
    shown[[2L]], " after"
  )
}
