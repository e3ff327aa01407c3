# A fit holds two things by reference: its training data and its cache. Each is an environment
# behind a handle, which is an external pointer to nothing.
#
# The environment is serialised once however many hold it, and object.size() does not count it for
# each. The handle hides it from identical(), so a fit is still identical to its saved copy.

new_handle <- function(values = list()) {
  ask_core("new_handle", value = list2env(values, parent = emptyenv()))
}

behind <- function(handle) {
  ask_core("handle_value", handle = handle)
}

# An environment that lives as long as the `handle`. A weak reference holds it, so it is never
# serialised, and after readRDS() a new one is made.
transient_environment <- function(handle) {
  holder <- behind(handle)
  env <- if (!is.null(holder$reference)) ask_core("weak_value", reference = holder$reference)
  if (is.null(env)) {
    env <- new.env(parent = emptyenv())
    holder$reference <- ask_core("weak_reference", key = holder, value = env)
  }
  env
}
