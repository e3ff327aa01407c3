# The objects of packages that read binary files, taken apart as curve_parts() does.

is_foreign <- function(x) {
  inherits(x, c("list_opusreader2", "opusreader2", "OpenSpecy")) || is_asd_list(x)
}

foreign_parts <- function(x, arg) {
  if (inherits(x, "OpenSpecy")) {
    data <- curve_matrix(t(as.matrix(x$spectra)), arg)
    return(list(data = data, argvals = x$wavenumber, names = curve_labels(xlab = "Wavenumber")))
  }
  if (inherits(x, c("list_opusreader2", "opusreader2"))) {
    return(opus_parts(if (inherits(x, "list_opusreader2")) unclass(x) else list(x), arg))
  }
  labels <- curve_labels(xlab = "Wavelength (nm)", ylab = "Reflectance")
  stack_spectra(lapply(x, `[[`, "reflectance"), lapply(x, `[[`, "wavelength"), labels, arg)
}

# From prospectr::readASD(out_format = "list").
is_asd_list <- function(x) {
  has_fields <- function(file) is.list(file) && all(c("reflectance", "wavelength") %in% names(file))
  is.list(x) && !is.object(x) && length(x) > 0L && all(vapply(x, has_fields, NA))
}

# The final spectrum is the one compensated for the atmosphere, where that was done.
opus_parts <- function(files, arg) {
  kinds <- c(
    ab = "Absorbance", ab_no_atm_comp = "Absorbance", refl = "Reflectance",
    refl_no_atm_comp = "Reflectance"
  )
  shared <- Reduce(intersect, lapply(files, names), names(kinds))
  if (length(files) == 0L || length(shared) == 0L) {
    abort(
      "curves", "The files in `", arg, "` share no block of absorbance or reflectance. Pass the ",
      "`data` of the block that you want to as_curves()."
    )
  }
  blocks <- lapply(files, `[[`, shared[1L])
  labels <- curve_labels(xlab = "Wavenumber (1/cm)", ylab = kinds[[shared[1L]]])
  stack_spectra(lapply(blocks, `[[`, "data"), lapply(blocks, `[[`, "wavenumbers"), labels, arg)
}

stack_spectra <- function(spectra, grids, labels, arg) {
  check_size(length(spectra), length(grids[[1L]]), arg)
  rows <- lapply(seq_along(spectra), function(i) {
    values <- curve_matrix(as.vector(spectra[[i]]), arg)
    grid <- check_grid(grids[[i]], values, paste0(arg, "[[", i, "]]"))
    row <- on_same_grid(values, grid, grids[[1L]])
    if (is.null(row)) {
      abort(
        "grid", "Spectrum ", i, " of `", arg, "` has ", describe_grid(grid), ", but the first has ",
        describe_grid(grids[[1L]]), ". Convert spectra on different grids apart."
      )
    }
    row
  })
  data <- do.call(rbind, rows)
  dimnames(data) <- list(names(spectra), NULL)
  list(data = data, argvals = grids[[1L]], names = labels)
}
