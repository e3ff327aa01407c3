prediction_columns <- c("fit", "lwr", "upr")

#' @export
`[.fplm_prediction` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part)) {
    is_whole <- all(prediction_columns %in% names(part))
    for (name in c("level", "interval", "response")) {
      attr(part, name) <- if (is_whole) attr(x, name)
    }
    class(part) <- c(if (is_whole) "fplm_prediction", "data.frame")
  }
  part
}
