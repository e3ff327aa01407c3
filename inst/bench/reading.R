# Time and memory of read_curves(), each input beside a tenth of it and beside read.csv(). Run from
# the package's root.
library(fplmbayes)
source("inst/bench/record.R")

grid <- seq(1000, 2998, by = 2)

spectra <- function(n) {
  round(outer(runif(n), sin(grid / 200) + 1.5) + rnorm(n * length(grid), sd = 0.01), 6)
}

write_table <- function(n, path) {
  cat(paste(c("sample", grid), collapse = ","), "\n", file = path, sep = "")
  for (rows in split(seq_len(n), (seq_len(n) - 1) %/% 1000)) {
    values <- matrix(sprintf("%.6f", spectra(length(rows))), length(rows))
    lines <- paste0("s", rows, ",", apply(values, 1, paste, collapse = ","))
    cat(lines, file = path, sep = "\n", append = TRUE)
  }
}

write_folder <- function(n, path, extension = "csv", above = "nm,Absorbance", below = NULL) {
  dir.create(path)
  for (i in seq_len(n)) {
    lines <- c(above, sprintf("%.0f,%.6f", grid, spectra(1)), below)
    writeLines(lines, file.path(path, paste0("s", i, ".", extension)))
  }
}

write_jcamp_folder <- function(n, path) {
  write_folder(n, path, "jdx", c("##TITLE= s", "##NPOINTS= 1000", "##XYPOINTS= (XY..XY)"), "##END=")
}

# In a new process, so that the peak of resident memory, which only Linux reports, is this read's.
measure <- function(path) {
  callr::r(args = list(path), function(path) {
    loadNamespace("fplmbayes")
    peak <- function() {
      status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
      as.double(gsub("\\D", "", grep("^VmHWM", status, value = TRUE)))[1] / 1000
    }
    before <- peak()
    time <- system.time(read <- fplmbayes::read_curves(path))
    added <- peak() - before
    files <- if (dir.exists(path)) list.files(path, "csv$", full.names = TRUE) else path
    peer <- system.time(lapply(files, utils::read.csv))[["elapsed"]]
    data.frame(
      spectra = nrow(read$curves), points = ncol(read$curves),
      user_seconds = round(time[["user.self"]], 2), added_mb = round(added),
      over_read_csv = if (length(files) > 0L) round(time[["elapsed"]] / peer, 2) else NA
    )
  })
}

inputs <- list(
  "table" = list(write_table, 20000), "folder of CSV" = list(write_folder, 5000),
  "folder of JCAMP-DX" = list(write_jcamp_folder, 5000)
)
set.seed(1)
results <- NULL
for (input in names(inputs)) {
  for (n in inputs[[input]][[2]] * c(0.1, 1)) {
    path <- tempfile()
    inputs[[input]][[1]](n, path)
    results <- rbind(results, cbind(input, measure(path)))
    unlink(path, recursive = TRUE)
  }
}
record_results(results, "reading")
