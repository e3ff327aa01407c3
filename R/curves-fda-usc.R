# R refuses an operator whose sides have different methods, and fda.usc mixes its curves with the
# user's all the time.
adopt_fda_usc_operators <- function(...) {
  theirs <- asNamespace("fda.usc")
  for (generic in c("Ops", "+", "-", "*", "/", "^", "==", "!=")) {
    method <- get0(paste0(generic, ".fdata"), theirs, inherits = FALSE)
    if (!is.null(method)) {
      registerS3method(generic, "fplm_curves", method, baseenv())
    }
  }
}

.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  setHook(packageEvent("fda.usc", "onLoad"), adopt_fda_usc_operators)
  if (isNamespaceLoaded("fda.usc")) {
    adopt_fda_usc_operators()
  }
}
