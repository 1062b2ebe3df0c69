# Loading the package.

# Its finalizer runs when R ends.
lifetime <- new.env()

.onLoad <- function(libname, pkgname) {
  reg.finalizer(lifetime, function(...) .Call(C_tidy_up), onexit = TRUE)
  register <- function(...) knitr::knit_engines$set(samplan = knitr_engine)
  setHook(packageEvent("knitr", "onLoad"), register)
  if (isNamespaceLoaded("knitr")) {
    register()
  }
}
