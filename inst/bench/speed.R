# The speed targets, as ratios within one run: `make bench`, or from the package's root folder
# `OPENBLAS_NUM_THREADS=1 Rscript inst/bench/speed.R`. It takes about six minutes, needs two idle
# cores, and writes inst/bench/results/speed.csv.
library(fplmbayes)
source("inst/bench/careful-r.R")
source("inst/bench/record.R")

n_sweeps <- 11000

# The median of `times` runs of `work(run)`, in seconds.
seconds <- function(work, times = 1L) {
  stats::median(vapply(seq_len(times), function(run) {
    start <- Sys.time()
    work(run)
    as.double(Sys.time() - start, units = "secs")
  }, 0))
}

single_fit <- function(data, seed = 1L, threads = 1L, ...) {
  fplm_bayes(
    data$x, data$y,
    semimetric = "deriv2", n_components = 3, chains = 1, seed = seed, threads = threads, ...
  )
}

time_single <- function(data, times, ...) {
  force(data)
  seconds(function(run) single_fit(data, run, ...), times)
}

# Fewer sweeps than a whole run are scaled up.
time_careful <- function(data, sweeps) {
  start <- Sys.time()
  setup <- careful_setup(data$x, data$y)
  as.double(Sys.time() - start, units = "secs") +
    seconds(function(run) careful_sampler(setup, sweeps)) * n_sweeps / sweeps
}

# Noise gives the curves full rank, as real spectra have, so the semi-metric keeps every coordinate.
simulated <- function(n, n_points = 100L) {
  set.seed(1)
  data <- simulate_curves(n, n_points = n_points)
  data$x$data <- data$x$data + stats::rnorm(n * n_points, sd = 1e-3)
  data[c("x", "y")]
}

# The peak resident memory in MB of a new R process that makes one fit. Linux only.
peak_memory <- function(n, n_points) {
  if (!file.exists("/proc/self/status")) {
    return(NA_real_)
  }
  script <- tempfile(fileext = ".R")
  on.exit(unlink(script))
  dump(c("simulated", "single_fit"), script, envir = globalenv())
  cat(
    "library(fplmbayes)", sprintf("fit <- single_fit(simulated(%d, %d), threads = 2)", n, n_points),
    "cat(gsub('\\\\D', '', grep('VmHWM', readLines('/proc/self/status'), value = TRUE)))",
    file = script, sep = "\n", append = TRUE
  )
  as.double(system2(file.path(R.home("bin"), "Rscript"), script, stdout = TRUE)) / 1024
}

# The short runs take turns, so that a slow spell of the machine hits them all alike.
time_tecator <- function(round, data) {
  direct <- fplm_control(engine = "direct")
  five <- function(work) seconds(function(run) work(5L * round + run), 5L)
  c(
    careful_160 = time_careful(data, 2200L),
    direct_160 = five(function(seed) single_fit(data, seed, control = direct)),
    auto_160 = five(function(seed) single_fit(data, seed)),
    local_160 = five(function(seed) single_fit(data, seed, error_bandwidth = "local")),
    default_160 = five(function(seed) fplm_bayes(data$x, data$y, seed = seed, threads = 2)),
    ensemble_160 = seconds(function(run) fplm_ensemble(data$x, data$y, seed = round, threads = 2))
  )
}

time_peers <- function(data) {
  times <- c(bbefkr = NA, fda.usc = NA)
  # Both work only when attached.
  if (suppressPackageStartupMessages(require("bbefkr", quietly = TRUE))) {
    sweeps <- 100
    scores <- stats::prcomp(data$x$data)$x[, 1:3]
    times[["bbefkr"]] <- n_sweeps / (2 * sweeps) * seconds(function(run) {
      utils::capture.output(bbefkr::bayMCMC_semi_global(
        data$x$data, data$y, data$x$data[1:2, ],
        Xvar = scores, Xvarpred = scores[1:2, ],
        warm = sweeps, M = sweeps, range.grid = range(data$x$argvals), q = 2, nknot = 20
      ))
    })
  }
  if (suppressPackageStartupMessages(require("fda.usc", quietly = TRUE))) {
    curves <- fda.usc::fdata(data$x$data, data$x$argvals)
    times[["fda.usc"]] <- seconds(times = 3L, function(run) {
      fda.usc::fregre.np.cv(curves, data$y, metric = fda.usc::semimetric.deriv, nderiv = 2)
    })
  }
  times
}

meat <- list(x = tecator$absorp.fdata[1:160], y = tecator$y$Fat[1:160])
medium <- simulated(2000L)
large <- simulated(20000L)
medium_fit <- single_fit(medium)
new_curves <- large$x[1:10000]

times <- c(
  apply(vapply(1:11, time_tecator, numeric(6L), meat), 1L, stats::median),
  careful_2000 = time_careful(medium, 40L),
  auto_2000 = time_single(medium, 7L),
  local_2000 = time_single(medium, 7L, error_bandwidth = "local"),
  predict_10000 = seconds(times = 7L, function(run) {
    # About 1 in 100 ordinary curves is flagged.
    suppressWarnings(predict(medium_fit, new_curves, interval = "prediction", threads = 1))
  }),
  apply(replicate(3L, c(
    auto_20000 = time_single(large, 1L),
    auto_20000_two_threads = time_single(large, 1L, threads = 2L)
  )), 1L, stats::median),
  points_500 = time_single(simulated(1000L, 500L), 7L),
  points_2000 = time_single(simulated(1000L, 2000L), 7L),
  points_8000 = time_single(simulated(1000L, 8000L), 7L),
  time_peers(meat)
)
memory <- c(
  curves_20000 = peak_memory(20000L, 100L), points_500 = peak_memory(1000L, 500L),
  points_2000 = peak_memory(1000L, 2000L), points_8000 = peak_memory(1000L, 8000L)
)
pairs <- rbind(
  c("careful_160", "direct_160"), c("careful_160", "auto_160"), c("careful_2000", "auto_2000"),
  c("local_160", "auto_160"), c("local_2000", "auto_2000"), c("default_160", "auto_160"),
  c("ensemble_160", "default_160"), c("auto_20000", "auto_2000"),
  c("auto_20000", "auto_20000_two_threads"), c("predict_10000", "auto_2000"),
  c("points_2000", "points_500"), c("points_8000", "points_2000"), c("bbefkr", "auto_160"),
  c("fda.usc", "auto_160")
)
ratios <- times[pairs[, 1L]] / times[pairs[, 2L]]
names(ratios) <- paste(pairs[, 1L], "/", pairs[, 2L])

results <- data.frame(
  measure = c(names(times), names(memory), names(ratios)),
  unit = rep(c("seconds", "MB", "ratio"), c(length(times), length(memory), length(ratios))),
  value = signif(unname(c(times, memory, ratios)), 3L)
)
record_results(results, "speed")
