# Do the reported errors and the intervals hold on awkward data? From the package's root folder,
# `OPENBLAS_NUM_THREADS=1 Rscript inst/bench/stress.R` crosses every design with every model, and
# writes inst/bench/results/stress.csv. Arguments pick a part, which is only printed:
#
#   Rscript inst/bench/stress.R models=nw,gp designs=batches,drift seeds=20
#
# `designs` are matched as parts of names. In every cell, 90% intervals must cover at least 80% and
# the reported error must be at least 0.7 of the true one. In the ordinary cells, coverage must also
# stay under 96% and that ratio under 1.3. Without arguments it then runs the designs of
# edge-designs.R, and writes edges.csv.
source("inst/bench/stress-designs.R")
source("inst/bench/edge-designs.R")
source("inst/bench/record.R")

arguments <- commandArgs(trailingOnly = TRUE)
asked <- stats::setNames(strsplit(sub("^[^=]*=", "", arguments), ","), sub("=.*", "", arguments))
stopifnot(names(asked) %in% c("models", "designs", "seeds"), asked$models %in% names(stress_models))

cells <- expand.grid(
  model = if (is.null(asked$models)) names(stress_models) else asked$models,
  design = grep(paste(asked$designs, collapse = "|"), names(stress_designs), value = TRUE),
  stringsAsFactors = FALSE
)
stopifnot(nrow(cells) > 0L)

# The dear models, and the large sample, whose figures vary least, get fewer seeds.
count_seeds <- function(design, model) {
  if (!is.null(asked$seeds)) {
    return(as.integer(asked$seeds))
  }
  # A whole series, or a whole sample of noise, is a single draw of luck.
  if (design %in% c("drift, far ahead", "pure noise")) {
    return(20L)
  }
  is_dear <- model %in% c("gp", "ensemble")
  if (design == "n = 500") 1L + 2L * !is_dear else if (is_dear) 3L else 6L
}

results <- do.call(rbind, Map(function(design, model) {
  stress_cell(design, model, seq_len(count_seeds(design, model)))
}, cells$design, cells$model))
if (length(asked) == 0L) {
  record_results(results, "stress")
  edges <- lapply(names(edge_designs), edge_cell, seeds = 101:110)
  record_results(do.call(rbind, edges), "edges", "stress")
} else {
  print(results, row.names = FALSE)
}
