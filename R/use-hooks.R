# What happens when this package, or one that it works with, is loaded.

.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  read_process_limits()
  when_loaded("fda.usc", adopt_fda_usc_operators)
  when_loaded("parsnip", register_with_parsnip)
}

when_loaded <- function(package, action) {
  setHook(packageEvent(package, "onLoad"), action)
  if (isNamespaceLoaded(package)) {
    action()
  }
}
