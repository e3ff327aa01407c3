# Time and memory of read_curves(), beside data.table::fread() on one thread and read.csv(). Run
# from the package's root.
library(fplmbayes)
source("inst/bench/record.R")

grid <- seq(1000, 2998, by = 2)

spectra <- function(n, places = 6) {
  round(outer(runif(n), sin(grid / 200) + 1.5) + rnorm(n * length(grid), sd = 0.01), places)
}

as_table <- function(first, values, names) {
  stats::setNames(data.frame(first, values), names)
}

in_rows <- function(values) {
  as_table(paste0("s", seq_len(nrow(values))), values, c("sample", grid))
}

in_columns <- function(values) {
  as_table(grid, t(values), c("Wavelength", paste0("s", seq_len(nrow(values)))))
}

in_long_form <- function(values) {
  samples <- rep(paste0("s", seq_len(nrow(values))), each = length(grid))
  data.frame(sample = samples, wavelength = grid, absorbance = c(t(values)))
}

as_text <- function(values, format) {
  matrix(sprintf(format, values), nrow(values))
}

# A function that writes the table which `arrange` makes of some spectra.
table_writer <- function(arrange = in_rows, places = 6, ...) {
  function(n, path) data.table::fwrite(arrange(spectra(n, places)), path, ...)
}

write_export <- function(n, path) {
  values <- spectra(n)
  values[sample(length(values), length(values) / 100)] <- NA
  table <- cbind(in_rows(values), fat = round(40 * runif(n), 1), site = c("north", "south"))
  writeLines(c("NIR export", "Operator:\tAB", ""), path)
  data.table::fwrite(table, path, TRUE, quote = FALSE, sep = "\t", na = "NA", col.names = TRUE)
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

# In a new process, so that the peak of resident memory, which only Linux reports, is the first
# read's. The readers then take turns. `settings` are those that the peers must be told.
measure <- function(path, settings) {
  callr::r(args = list(path, settings), function(path, settings) {
    lapply(c("fplmbayes", "data.table"), loadNamespace)
    peak <- function() {
      status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
      1024 * as.double(gsub("\\D", "", grep("^VmHWM", status, value = TRUE)))[1]
    }
    seconds <- function(code) sum(summary(system.time(code))[1:2])
    files <- if (dir.exists(path)) list.files(path, "csv$", full.names = TRUE) else path
    peer <- function(read) if (length(files) > 0L) seconds(lapply(files, read)) else NA
    fread <- function(file) {
      source <- if (endsWith(file, ".gz")) list(cmd = paste("gzip -dc", file)) else list(file)
      do.call(data.table::fread, c(source, settings, header = TRUE, nThread = 1))
    }
    before <- peak()
    shape <- dim(fplmbayes::read_curves(path)$curves)
    added <- peak() - before
    times <- replicate(5, c(seconds(fplmbayes::read_curves(path)), peer(fread)))
    own <- stats::median(times[1, ])
    read_csv <- peer(function(file) do.call(utils::read.csv, c(file, settings)))
    data.frame(
      spectra = shape[1], points = shape[2], seconds = round(own, 2),
      over_fread = round(stats::median(times[1, ] / times[2, ]), 2),
      over_read_csv = signif(own / read_csv, 2), added_mb = round(added / 1e6),
      over_values = round(added / (8 * prod(shape)), 2)
    )
  })
}

input <- function(name, write, n = 10000, suffix = "", ...) {
  path <- tempfile(fileext = suffix)
  on.exit(unlink(path, recursive = TRUE))
  write(n, path)
  cbind(input = name, measure(path, list(...)))
}

set.seed(1)
results <- rbind(
  input("table", table_writer(), 1000),
  input("table", table_writer()),
  input(
    "semicolons, decimal commas, CRLF, BOM",
    table_writer(sep = ";", dec = ",", eol = "\r\n", bom = TRUE),
    sep = ";", dec = ","
  ),
  input("tabs, titles, variables, missing cells", write_export, sep = "\t", skip = 3),
  input("quoted numbers", table_writer(function(x) in_rows(as_text(x, "%.6f")), quote = TRUE)),
  input("exponents", table_writer(function(x) in_rows(as_text(x, "%.6e")))),
  input("15 digits", table_writer(places = 20)),
  input("spectra in columns", table_writer(in_columns)),
  input("gzip", table_writer(), suffix = ".gz"),
  input("long layout", table_writer(in_long_form), 1000),
  input("folder of CSV", write_folder, 500),
  input("folder of CSV", write_folder, 5000),
  input("folder of JCAMP-DX", write_jcamp_folder, 500),
  input("folder of JCAMP-DX", write_jcamp_folder, 5000)
)
record_results(results, "reading")
