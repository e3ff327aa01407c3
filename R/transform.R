# The scale on which a model sees the response. The way back is the core's.
transforms <- list(
  none = list(forward = identity, allows = function(y) TRUE),
  log = list(forward = log, label = "logarithm", allows = function(y) y > 0, domain = "positive"),
  sqrt = list(
    forward = sqrt, label = "square root", allows = function(y) y >= 0, domain = "zero or more"
  )
)

to_model <- function(name, values, arg, rows = seq_along(values)) {
  transform <- transforms[[name]]
  outside <- which(!transform$allows(values))
  if (length(outside) > 0L) {
    abort(
      "response", "`transform = \"", name, "\"` needs `", arg, "` to be ", transform$domain,
      ", which it is not in ", name_some("row", rows[outside]), "."
    )
  }
  transform$forward(values)
}
