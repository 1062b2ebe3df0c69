# Handing a sample to the package survey.

staged_design <- function(handed, sample) {
  by_stage <- function(name) {
    columns <- lapply(handed$stages, `[[`, name)
    list2DF(stats::setNames(columns, paste0(name, "_", seq_along(columns))))
  }
  is_counted <- !is.null(handed$stages[[1]]$populations)
  # survey would read counts that are all 1 as sampling fractions, which then mean the same.
  survey::svydesign(
    ids = by_stage("units"), strata = by_stage("strata"), fpc = if (is_counted) by_stage("populations"),
    weights = handed$weights, data = sample
  )
}

replicate_design <- function(handed, sample) {
  survey::svrepdesign(
    data = sample, weights = handed$weights, repweights = matrix(handed$replicates, nrow(sample)),
    type = "other", scale = 1, rscales = handed$scales, mse = TRUE, combined.weights = TRUE
  )
}

as_svydesign <- function(x) {
  require_package("survey")
  handed <- ask(as_result(x)$.inner, "handover")
  if (is.null(handed)) {
    refuse("the plan has no sample; add `select`, or read one with `sample`")
  }
  is_staged <- length(handed$stages) > 0
  design <- if (is_staged) staged_design(handed, x$sample) else replicate_design(handed, x$sample)
  if (!all(handed$inside)) {
    design <- design[handed$inside, ]
  }
  if (!is_staged) {
    design$degf <- handed$degrees
  }
  design$call <- match.call()
  design
}
