#' @rdname print.fplm_cv
#' @export
as.data.frame.fplm_cv <- function(x, ...) {
  data.frame(response = upgrade_report(x)$response, n = nrow(x$predictions), t(x$metrics))
}

#' @export
as.data.frame.fplm_validation <- as.data.frame.fplm_cv
