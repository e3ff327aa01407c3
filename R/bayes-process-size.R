# What `smoother = "gp"` may take. It works on matrices with a row for each curve and a column for
# each unit of its rank, which the core starts at 300 and doubles while that helps.

check_process_size <- function(n_curves, n_semimetrics) {
  most <- smoothers$gp$max_curves
  if (n_curves > most) {
    abort(
      "size", "`x` has ", count_of(n_curves, "curve"), ", but the limit for `smoother = \"gp\"` ",
      "is ", count_of(most, "curve"), ". Use another smoother, or fplm_ensemble()."
    )
  }
  # Each semi-metric also remembers its decompositions, up to 200 MB of them.
  one <- 8 * n_curves * min(n_curves, 300)
  check_memory(
    5 * one + n_semimetrics * min(2e8, 60 * one),
    paste("A Gaussian process on", count_of(n_curves, "curve")),
    "Use fewer semi-metrics, or another smoother."
  )
}

# No matrix may pass 20 million values, and eight of them must fit in memory.
largest_process_rank <- function(n_curves) {
  if (n_curves <= 500L) {
    return(n_curves)
  }
  as.integer(max(0, min(2400, 2e7 / n_curves, min(memory_room()) / (64 * n_curves))))
}
