# A fit as an ONNX file.

#' Export a fit as an ONNX file
#'
#' Writes one file that takes raw curves to predictions, intervals and novelty flags, with the
#' pretreatment included. It runs on onnxruntime 1.16 or later, from Python, C#, Java or a browser,
#' with no custom operator and no R. It gives what [predict()][predict.fplm_bayes] gives, up to
#' rounding.
#'
#' **The file holds a form of the training curves and responses**, from which much of them can be
#' recovered. Share it only where you would share those.
#'
#' @section From Python:
#' ```python
#' import numpy, onnxruntime
#' session = onnxruntime.InferenceSession("fat.onnx")
#' curves = numpy.loadtxt("scans.csv", delimiter=",", ndmin=2)
#' fit, lwr, upr, novel = session.run(None, {"curves": curves})
#' print(fit, lwr, upr, novel)
#' ```
#'
#' @section Inputs and outputs:
#' All are doubles, with a row for each sample. Memory grows with the rows of one call, so give a
#' few thousand at a time.
#'
#' | Name | Holds |
#' |---|---|
#' | `curves` | The raw curves, on the ascending training grid. The file cannot check the grid. |
#' | `curves_2`, ... | Further sets of curves, such as `z`, if the fit has them. |
#' | `covariates` | A column for each numeric covariate, if the fit has any. |
#' | `fit`, `lwr`, `upr` | For a number: the mean, and the limits of `interval = "prediction"`. |
#' | `probabilities` | For classes: a column for each. |
#' | `score`, `p_value`, `accepted` | For an [identity model][fplm_identity]: by material. |
#' | `best` | For several materials: the place of the best match, from 0, or -1 for none. |
#' | `novel` | 1 for a sample [unlike the training samples][curve_novelty], else 0. |
#'
#' With several responses each output has their columns side by side, in order; with one, `fit`,
#' `lwr`, `upr` and `novel` are vectors.
#'
#' A sample with a missing or infinite value gets NaN in every output, as does one that a step
#' cannot take, such as a negative reflectance. Unlike `predict()`, the file fills no gaps. Compare
#' `fit` with the response's `range` to see whether it is outside the training range.
#'
#' @section Metadata:
#' Each entry of the model's custom metadata is JSON:
#' * `curves`, `curves_2`, ...: the `variable`, its `grid`, and its axis labels as `grid_unit` and
#'   `unit`.
#' * `covariates`: the names of that input's columns.
#' * `responses`: for each its `name`, the kind of `model`, its [`id`][fplm_results], its training
#'   `range` or its `classes`, and its `error`, with the `measure`, its `value` and the `method` of
#'   holding out. An identity model has its `classes` and their `limits`.
#' * `level` and `version`: those of the intervals and of the package.
#'
#' The same fit gives the same bytes, with one version of the package on one kind of processor.
#'
#' @section What cannot be exported:
#' These are refused by name, before anything is written:
#' * R code: [preprocess_custom()], and formula terms that compute, such as `log(age)`. Compute them
#'   before the fit, and again before the file.
#' * The iterative `"asls"` method of [preprocess_baseline()]. Its rolling ball can be exported.
#' * Factors among the covariates. Give 0/1 columns instead.
#' * Semi-metrics that are not Euclidean, and errors with `ar_order` above 0.
#' * A file over 2 GB, the format's limit. `docs/performance.md`, in the package's sources, has
#'   typical sizes.
#'
#' @param fit A fit from [fplm_ensemble()], [fplm_bayes()], [fpcr()] or [fplm_transfer()], to one
#'   response or several, or a model from [fplm_identity()].
#' @param file The path to write. An existing file is replaced only once the new one is whole.
#' @param level The probability that an interval holds the response. An identity model has its own.
#' @inheritParams fplm_bayes
#' @return `file`, invisibly.
#' @seealso [fplm_report()], for a page to go with the file.
#' @examples
#' fat <- tecator$y$Fat
#' fit <- fplm_bayes(tecator$absorp.fdata, fat)
#' file <- fplm_export(fit, tempfile(fileext = ".onnx"))
#' file.size(file)
#' unlink(file)
#' @export
fplm_export <- function(fit, file, level = 0.95, threads = getOption("mc.cores", 2L)) {
  check_supplied(c(fit = missing(fit), file = missing(file)))
  fits <- each_model(fit)
  file <- check_output_file(file)
  has_level <- !missing(level)
  level <- check_level(level)
  if (is_identity(fit)) {
    level <- identity_level(fit, if (has_level) level)
  }
  threads <- check_threads(threads)
  check_no_total(fit, "An exported model")
  for_each_response(fits, check_exportable)
  write_onnx(fits, file, level, threads)
}

identity_level <- function(fit, given) {
  if (!is.null(given) && given != fit$level) {
    abort(
      "argument", "An identity model is exported at its own `level`, ", fit$level, ". For ",
      "another, fit it again."
    )
  }
  fit$level
}

write_onnx <- function(fits, file, level, threads, most_bytes = 2^31 - 1) {
  inputs <- export_inputs(fits[[1L]]$blueprint)
  version <- package_version_text()
  metadata <- c(export_metadata(fits, inputs), list(level = level, version = version))
  with_predictors(fits, threads, function(predictors) {
    # The graph and its encoding are both in memory at the end.
    room <- min(memory_room()) / 2
    write_whole(file, function(path) {
      withCallingHandlers(
        call_core(
          "write_onnx",
          inputs = unname(inputs), predictors = Map(with_feeds, predictors, fits, list(inputs)),
          metadata = lapply(metadata, as_json), level = level, version = version,
          most_bytes = min(most_bytes, room), path = core_path(path), threads = threads
        ),
        fplm_error_export_size = function(error) abort_export_size(most_bytes, room)
      )
    })
  })
}

abort_export_size <- function(most_bytes, room) {
  abort(
    "size", "The model cannot be exported: its file would be over ",
    describe_bytes(min(most_bytes, room)), ", ",
    if (room < most_bytes) "half of the free memory" else "the limit of the ONNX format",
    ". Export one response at a time, or fit fewer curves, as chosen by select_curves()."
  )
}

# The value of `use(predictors)`, with the predictors of all the `fits` alive at once.
with_predictors <- function(fits, threads, use, predictors = list()) {
  if (length(fits) == 0L) {
    return(use(predictors))
  }
  with_predictor(fits[[1L]], threads, function(own) {
    with_predictors(fits[-1L], threads, use, c(predictors, list(own)))
  })
}

# The file's inputs, by name. A set of curves has its name in the fit as `set`. The covariates
# include any that the fit dropped as constant or collinear.
export_inputs <- function(blueprint) {
  sets <- names(blueprint$layouts)
  names(sets) <- paste0("curves", ifelse(seq_along(sets) > 1L, paste0("_", seq_along(sets)), ""))
  inputs <- Map(function(name, set) {
    list(name = name, set = set, width = length(blueprint$layouts[[set]]$argvals))
  }, names(sets), sets)
  widths <- blueprint$coding$widths
  if (length(widths) > 0L) {
    inputs$covariates <- list(name = "covariates", width = sum(widths))
  }
  inputs
}

# A predictor takes each block whole, and then the covariates that it kept. Without any, it takes no
# column of the first block.
with_feeds <- function(predictor, fit, inputs) {
  feed <- function(place, columns) list(input = place - 1L, columns = as.integer(columns))
  blocks <- seq_along(fit$blueprint$layouts)
  predictor$feeds <- c(
    lapply(blocks, function(place) feed(place, seq_len(inputs[[place]]$width))),
    list(feed(match("covariates", names(inputs), 1L), fit$blueprint$coding$kept))
  )
  predictor
}

# What a file cannot hold, named before any work is done -------------------------------------------

check_exportable <- function(fit) {
  obstacle <- c(model_obstacles(fit), term_obstacles(fit$blueprint))
  if (length(obstacle) > 0L) {
    abort("unsupported", "The model cannot be exported: ", obstacle[1L])
  }
}

model_obstacles <- function(fit) {
  members <- used_members(fit)
  # The novelty check sees the pretreatment of a member without weight, too.
  trained <- unname(do.call(c, lapply(members, `[[`, "preprocess")))
  steps <- c(pretreatment_steps(fit), do.call(c, lapply(trained, `[[`, "steps")))
  labels <- function(items) vapply(items, `[[`, "", "label")
  locators <- lapply(c(lapply(members, sole_member), list(fit$model$error_scale)), `[[`, "locator")
  tables <- lapply(Filter(length, recipes_of(locators)), `[[`, "semimetric")
  c(
    sprintf(
      "the step `%s` of preprocess_custom() is R code. Treat the curves before the fit instead.",
      labels(steps[step_kinds(steps) == "custom"])
    ),
    sprintf(
      "the step `%s` is iterative (asls). preprocess_baseline(\"rolling_ball\") can be exported.",
      labels(steps[step_kinds(steps) == "asls"])
    ),
    sprintf("the semi-metric `%s` is not Euclidean, so R computes its distances.", labels(tables)),
    sprintf(
      "`%s` holds irregular curves, and a file takes curves on a grid.",
      irregular_blocks(fit$blueprint)
    ),
    if (fit$options$ar_order > 0L) {
      "with `ar_order` above 0, a prediction depends on the samples before it."
    }
  )
}

term_obstacles <- function(blueprint) {
  covariates <- lapply(attr(blueprint$model$covariates, "term.labels"), str2lang)
  terms <- c(blueprint$model$linear, blueprint$model$smooth, covariates)
  computed <- vapply(Filter(Negate(only_selects), terms), deparse1, "")
  c(
    sprintf("the formula's term `%s` is R code. Compute it before the fit instead.", computed),
    sprintf(
      "the covariate `%s` is a factor. Give it as columns of 0 and 1 instead.",
      names(Filter(length, blueprint$coding$levels))
    )
  )
}

# Whether a term is a variable or a part of one, with its values unchanged.
only_selects <- function(term) {
  selectors <- c("$", "@", "[[", "[", "(", "I", "as_curves", "as.matrix")
  is.name(term) || is.call(term) && deparse1(term[[1L]]) %in% selectors && only_selects(term[[2L]])
}

# What a file says of itself: see "Metadata" in ?fplm_export ---------------------------------------

export_metadata <- function(fits, inputs) {
  fit <- fits[[1L]]
  describe_input <- function(input) {
    if (is.null(input$set)) {
      return(I(covariate_labels(fit$blueprint$coding$widths)))
    }
    labels <- fit$axes[[input$set]]
    list(
      variable = input$set, grid = fit$blueprint$layouts[[input$set]]$argvals,
      grid_unit = labels$xlab, unit = labels$ylab
    )
  }
  responses <- unname(Map(describe_response, fits, names(fits)))
  c(lapply(inputs, describe_input), list(responses = responses))
}

# A matrix among the covariates has a label for each column.
covariate_labels <- function(widths) {
  suffixes <- ifelse(rep(widths, widths) > 1L, paste0("[, ", sequence(widths), "]"), "")
  paste0(rep(names(widths), widths), suffixes)
}

describe_response <- function(fit, name) {
  if (is_identity(fit)) {
    return(
      list(
        name = name, model = "Identity model", id = model_id(fit), classes = I(fit$levels),
        limits = I(fit$materials$limit)
      )
    )
  }
  own <- reported_error(fit)
  error <- list(measure = names(own), value = unname(own), method = describe_residuals(fit))
  classes <- fit$levels
  scope <- if (is.null(classes)) list(range = response_range(fit)) else list(classes = I(classes))
  c(list(name = name, model = fit_title(fit), id = model_id(fit)), scope, list(error = error))
}

# A named list is an object. A vector of one value is a scalar, unless it is in I().
as_json <- function(value) {
  if (is.null(value)) {
    return("null")
  }
  items <- if (is.list(value)) {
    vapply(value, as_json, "")
  } else if (is.character(value)) {
    json_strings(value)
  } else {
    json_numbers(value)
  }
  if (is.list(value) && !is.null(names(value))) {
    paste0("{", toString(paste0(json_strings(names(value)), ": ", items)), "}")
  } else if (is.list(value) || length(value) != 1L || inherits(value, "AsIs")) {
    paste0("[", toString(items), "]")
  } else {
    items
  }
}

# With 15 digits where those give the number back exactly.
json_numbers <- function(values) {
  short <- sprintf("%.15g", values)
  exact <- ifelse(as.double(short) == values, short, sprintf("%.17g", values))
  ifelse(is.finite(values), exact, "null")
}
