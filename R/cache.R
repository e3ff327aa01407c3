# What is derived from a fit on first use, and kept for as long as the fit lives in this R process.

# The environment of what has been derived from exactly this fit. Copies share a handle, so an
# altered one starts afresh.
cache_of <- function(fit) {
  if (is.null(fit$cache)) {
    return(new.env())
  }
  holder <- behind(fit$cache)
  cache <- ask_core("cache_environment", holder = holder, reference = holder$reference)
  if (!identical(cache$fit, fit, extptr.as.ref = TRUE)) {
    clear_cache(cache)
  }
  cache$fit <- fit
  cache
}

# R's collector does not feel the size of a predictor, and might leave it for long.
clear_cache <- function(cache) {
  if (!is.null(cache$predictor)) {
    ask_core("empty_slot", slot = cache$predictor$slot)
  }
  rm(list = names(cache), envir = cache)
}

# The part of this `name`: as `derive(fit, ...)` once made it.
derived <- function(fit, name, derive, ...) {
  cache <- cache_of(fit)
  cache[[name]] <- cache[[name]] %||% derive(fit, ...)
}

# The value of `use(predictor)`. The predictor is kept if all its factors fitted in memory, and
# while all those kept take less than the memory that is left. The least recently used go first.
with_predictor <- function(fit, threads, use) {
  cache <- cache_of(fit)
  predictor <- cache$predictor
  lease <- if (!is.null(predictor)) ask_core("lease_slot", slot = predictor$slot)
  if (is.null(lease)) {
    predictor <- build_predictor(fit, threads)
    lease <- ask_core("lease_slot", slot = predictor$slot)
    if (predictor$is_whole && !is.null(fit$cache)) {
      cache$predictor <- predictor
      trim_cache(min(memory_room()))
    } else {
      ask_core("empty_slot", slot = predictor$slot)
    }
  }
  on.exit(ask_core("empty_slot", slot = lease))
  use(list(slot = lease, recipes = predictor$recipes))
}

# Returns the bytes that the predictors still hold.
trim_cache <- function(bytes = Inf) {
  ask_core("trim_cache", bytes = bytes)
}
