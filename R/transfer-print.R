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
    head_for(fit$levels)$error_name, " ", if (shown[[1L]] != "NA") paste(shown[[1L]], "before, "),
    shown[[2L]], " after"
  )
}

transfer_panel <- function(fit) {
  difference <- fit$transfer$difference
  list(
    kind = "beta", data = cbind(difference, piece = grid_pieces(difference$t)),
    main = describe_transfer_errors(fit, 2L), ylab = "New instrument less old",
    xlab = training_data(fit, "to plot it")$z$names$xlab
  )
}
