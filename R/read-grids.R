# Putting scans that each have a grid of their own on one.

# Which of the `grids` most scans have, and which are `odd`. In a tie the longest may be preferred,
# since files get cut short.
usual_grid <- function(grids, prefer_long = FALSE) {
  ranges <- vapply(grids, function(grid) paste(length(grid), min(grid), max(grid)), "")
  usual <- order(-tabulate(match(ranges, ranges), length(grids)), -prefer_long * lengths(grids))[1L]
  grid <- grids[[usual]]
  is_same <- function(own) identical(own, grid) || same_grid(own, grid) || same_grid(rev(own), grid)
  list(place = usual, grid = grid, odd = which(!vapply(grids, is_same, NA)))
}

# The part of `grid` that all the `others` cover, or NULL if that is too little.
covered_grid <- function(grid, others) {
  limits <- vapply(others, range, numeric(2L)) + c(-1, 1) * grid_tolerance(grid)
  shared <- grid[grid >= max(limits[1L, ]) & grid <= min(limits[2L, ])]
  if (length(shared) >= max(2, length(grid) / 10)) shared
}

# The `data` and `argvals` of `scans` with these `names`, on the part of the usual grid that all of
# them cover. `paths` has their file, or that of each.
interpolated_scans <- function(scans, names, paths) {
  grids <- lapply(scans, `[[`, "argvals")
  paths <- rep_len(paths, length(scans))
  if (any(lengths(grids) == 0L)) {
    abort_file("grid", paths[1L], list_ids(names[lengths(grids) == 0L]), " has no grid points.")
  }
  usual <- usual_grid(grids)
  grid <- usual$grid
  if (length(usual$odd) > 0L) {
    grid <- covered_grid(grid, grids[usual$odd]) %||% abort_file(
      "grid", paths[usual$odd[1L]], "the grids of ", list_some(names[usual$odd]), " share too ",
      "little with that of ", names[usual$place], " (", describe_grid(grid), "), and must be read ",
      "apart."
    )
    inform(
      "regridded", "Interpolated ", list_some(names[usual$odd]), " to the grid of ",
      names[usual$place], ". All the scans cover ", describe_grid(grid), "."
    )
  }
  rows <- with_few_messages(lapply(scans, values_on_grid, grid))
  list(data = do.call(rbind, rows), argvals = grid)
}

values_on_grid <- function(scan, grid) {
  on_same_grid(scan$data, scan$argvals, grid) %||% {
    own <- file_curves(scan, "file")
    ascending <- sort(unique(grid))
    regrid_rows(own$data, own$argvals, ascending)[, match(grid, ascending), drop = FALSE]
  }
}

# The `files`, with an error in place of each whose grid is not wanted, or not that of the others.
with_grid_faults <- function(files, paths, options) {
  last <- NULL
  for (i in if (!is.null(options$wanted)) which(!are_errors(files))) {
    own <- options$argvals %||% files[[i]]$argvals
    if (!identical(own, last)) {
      last <- own
      fault <- grid_fault(sort(unique(own[overlaps(own)$kept])), paths[i], options)
    }
    files[[i]] <- fault %||% files[[i]]
  }
  read <- which(!are_errors(files))
  if (length(read) == 0L) {
    return(files)
  }
  grids <- lapply(files[read], `[[`, "argvals")
  usual <- usual_grid(grids, prefer_long = options$skip_unreadable || !options$interpolate)
  usual_path <- paths[read[usual$place]]
  for (i in read[usual$odd]) {
    fault <- odd_grid_fault(files[[i]]$argvals, paths[i], usual$grid, usual_path, options)
    files[[i]] <- if (is.null(fault)) files[[i]] else skip_or_stop(fault, length(files), options)
  }
  files
}

# NULL if the ascending `grid` will do for all those that are `wanted` by the `options`.
grid_fault <- function(grid, path, options) {
  suits <- if (options$interpolate) nearly_covers else has_points_of
  needed <- Find(function(own) !suits(grid, own), options$wanted)
  if (!is.null(needed)) {
    file_error(
      "grid", path, "its grid (", describe_grid(grid, needed), ") is not the one that is needed (",
      describe_grid(needed, grid), ").",
      if (nearly_covers(grid, needed)) " Set `interpolate = TRUE` to use it."
    )
  }
}

# NULL if the file is to be interpolated. One that was cut short would crop all the others.
odd_grid_fault <- function(grid, path, usual, usual_path, options) {
  is_cut <- same_grid(grid, utils::head(usual, length(grid)))
  shared <- covered_grid(usual, list(grid))
  if (options$interpolate && !is.null(shared) && !(is_cut && options$skip_unreadable)) {
    return(NULL)
  }
  file_error(
    "grid", path, "its grid (", describe_grid(grid, usual), ") differs from that of ",
    basename(usual_path), " (", describe_grid(usual, grid), "). ",
    if (is_cut) {
      "It seems to be cut short."
    } else if (is.null(shared)) {
      "The files share too little of their range, and must be read apart."
    } else {
      "Set `interpolate = TRUE` to put all the files on the range that they share."
    }
  )
}
