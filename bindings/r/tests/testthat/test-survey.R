skip_if_not_installed("survey")

schools <- local({
  data("api", package = "survey", envir = environment())
  apipop[!is.na(apipop$enroll), c("snum", "stype", "cnum", "dnum", "api00", "api99", "enroll")]
})

expect_same_mean <- function(plan, class, method = "", tolerance = 1e-9, ...) {
  with_it <- quiet(c("seed 3", plan, paste("estimate mean of api00", method)), frame = schools, ...)
  design <- suppressWarnings(as_svydesign(quiet(c("seed 3", plan), frame = schools, ...)), classes = "samplan_warning")
  expect_s3_class(design, class)
  found <- survey::svymean(~api00, design)
  expect_equal(unname(coef(found)), with_it$estimates$estimate, tolerance = 1e-12)
  expect_equal(as.numeric(survey::SE(found)), with_it$estimates$se, tolerance = tolerance)
  invisible(design)
}

test_that("strata and stages give samplan's standard errors", {
  expect_same_mean("select srs n=50", "survey.design2")
  expect_same_mean("take all where enroll > 3000; stratify stype; select srs n=150", "survey.design2")
  expect_same_mean("cluster cnum; select srs n=15; select srs n=3", "survey.design2")
})

test_that("weighting and unequal probabilities give replicates", {
  plan <- "stratify stype; select srs n=120; calibrate linear(api99)"
  raked <- expect_same_mean(plan, "svyrep.design", "with jackknife")
  expect_equal(survey::degf(raked), 117)
  expect_equal(as.numeric(survey::SE(survey::svytotal(~api99, raked))), 0, tolerance = 1e-5)
  expect_same_mean("select sampford size=enroll n=80", "svyrep.design", "with jackknife")
})

test_that("the plan's own replicates are the ones handed over", {
  out <- quiet("seed 1; select srs n=90; estimate mean of api00 with bootstrap(60)", frame = schools)
  design <- as_svydesign(out)
  expect_equal(ncol(weights(design, "analysis")), 60)
  expect_equal(as.numeric(survey::SE(survey::svymean(~api00, design))), out$estimates$se, tolerance = 1e-9)
  expect_length(coef(survey::svyglm(api00 ~ api99 + stype, design)), 4)
})

test_that("nonrespondents are left out", {
  returns <- data.frame(snum = schools$snum, score = schools$api00)[schools$snum %% 4 > 0, ]
  plan <- 'seed 1; select srs n=80; observe "r" on snum; adjust nonresponse by stype; estimate mean of score'
  drawn <- quiet("seed 1; select srs n=80", frame = schools)$sample
  out <- quiet(plan, frame = schools, tables = list(r = returns[returns$snum %in% drawn$snum, ]))
  design <- suppressWarnings(as_svydesign(out), classes = "samplan_warning")
  expect_equal(nrow(design), sum(drawn$snum %% 4 > 0))
  expect_equal(unname(coef(survey::svymean(~score, design))), out$estimates$estimate)
})

test_that("a sample of random size is refused", {
  out <- quiet("seed 1; select poisson size=enroll n=80", frame = schools)
  expect_error(as_svydesign(out), "random sizes", class = "samplan_error")
})
