# A part of the table is no longer a chart.
#' @export
`[.fplm_monitor` <- function(x, ...) {
  as.data.frame(x)[...]
}
