mean_plan <- "stratify stations > 30; select srs n=100; estimate mean of mag"

test_that("a fault is a condition that points at the plan", {
  fault <- expect_error(check(c("select srs n=5", "estimate mean of magg"), frame = quakes), class = "samplan_error")
  expect_match(conditionMessage(fault), "estimate mean of magg")
  errors <- fault$diagnostics[startsWith(fault$diagnostics$code, "E"), ]
  expect_equal(c(errors$line, errors$column), c(2, 18))
})

test_that("a doubt is a warning, and a fresh seed draws the sample again", {
  expect_warning(out <- run("select srs n=5", frame = quakes), "seed", class = "samplan_warning")
  expect_equal(nrow(out$warnings), 1)
  expect_identical(run("select srs n=5", frame = quakes, seed = out$seed)$sample, out$sample)
  expect_identical(run("select srs n=5", frame = quakes, seed = "18446744073709551615")$seed, "18446744073709551615")
  expect_null(out$estimates)
})

test_that("bad arguments are named", {
  refused <- function(words, ...) expect_error(run(...), words, class = "samplan_error")
  refused("text of a plan")
  refused("first argument must be", quakes)
  refused("file = ", "survey.plan")
  refused("not a data frame", mean_plan, frame = as.matrix(quakes))
  refused("`seed`", mean_plan, frame = quakes, seed = 1.5)
  refused("`tables`", mean_plan, frame = quakes, tables = quakes)
  refused("`size`", mean_plan, frame = quakes, set = list(size = NA))
})

test_that("constants keep every digit", {
  plan <- 'let a = 1; let b = "x"; seed 1; select srs n=N; estimate total of a*x where name == b'
  frame <- data.frame(x = 1, name = 'a"b')
  for (a in c(0.1, 1 / 3, 1e5, 1e-20, -2e22)) {
    expect_identical(quiet(plan, frame = frame, set = list(a = a, b = 'a"b'))$estimates$estimate, a)
  }
})

test_that("a lock lies beside its plan, and is not replaced unasked", {
  file <- tempfile(fileext = ".plan")
  writeLines(mean_plan, file)
  expect_warning(text <- lock(file = file, frame = quakes, seed = 1), "row numbers")
  expect_error(lock(file = file, frame = quakes, seed = 2), "force=TRUE", class = "samplan_error")
  expect_message(verify(mean_plan, frame = quakes, lock = readLines(paste0(file, ".lock"))), "verified")
  expect_equal(quiet(file = file, frame = quakes, locked = TRUE)$seed, 1)
  expect_error(verify(mean_plan, frame = quakes[1000:1, ], lock = text), "stations", class = "samplan_error")
})

test_that("a session gives what single runs do, and follows a new frame", {
  kept <- session(frame = quakes, seed = 1)
  first <- quiet(mean_plan, session = kept)$estimates
  expect_identical(first, quiet(mean_plan, frame = quakes, seed = 1)$estimates)
  doubled <- transform(quakes, mag = 2 * mag)
  expect_equal(quiet(mean_plan, frame = doubled, session = kept)$estimates$estimate, 2 * first$estimate)
  expect_identical(quiet(mean_plan, session = kept)$estimates, first)
})

test_that("results survive saving, as far as they are in R", {
  out <- quiet(mean_plan, frame = quakes, seed = 1)
  expect_equal(unname(diag(vcov(out))), out$estimates$se^2)
  expect_match(report(out), "^<!doctype html>")
  back <- unserialize(serialize(out, NULL))
  expect_identical(back$sample, out$sample)
  expect_output(print(back), "mean of mag")
  expect_error(report(back), "saved and read back", class = "samplan_error")
})

test_that("an interrupt stops a run, which writes nothing", {
  path <- tempfile(fileext = ".csv")
  plan <- sprintf('frame units(N=200000); seed 1; select srs n=100000; save sample "%s"', path)
  system(sprintf("(sleep 1; kill -INT %d)", Sys.getpid()), wait = FALSE)
  ended <- tryCatch(run(c(plan, "evaluate mean of unit reps=1000000")), interrupt = function(...) "stopped")
  expect_identical(ended, "stopped")
  expect_equal(nrow(run("frame units(N=9); seed 1; select srs n=3")$sample), 3)
  expect_false(file.exists(path))
})

test_that("it works after a fork, and under constant garbage collection", {
  drawn <- function(seed) quiet("select srs n=9", frame = quakes, seed = seed)$sample
  here <- lapply(1:2, drawn)
  expect_identical(parallel::mclapply(1:2, drawn, mc.cores = 2), here)
  gctorture2(500)
  tortured <- drawn(1)
  gctorture2(0)
  expect_identical(tortured, here[[1]])
})

test_that("knitr runs chunks of plans", {
  skip_if_not_installed("knitr")
  chunk <- function(options, code) c(paste0("```{samplan, frame=quakes, ", options, "}"), code, "```")
  knit <- function(...) knitr::knit(text = c(...), quiet = TRUE, envir = new.env())
  text <- knit(chunk('seed=1, into="out"', mean_plan), "Drawn: `r nrow(out$sample)`.")
  expect_match(text, "select srs n=100.*## .*mean of mag.*Drawn: 100[.]")
  expect_match(knit(chunk("echo=FALSE", "select srs n=5")), "^[^;]*Warning.*seed")
  expect_match(knit(chunk("error=TRUE", "select srs n=5; estimate mean of magg")), "Error.*magg")
  expect_match(knit(chunk("seed=1", c("#| set: {n: 7}", "let n = 2; select srs n=n"))), "n = 7, by srs")
  expect_error(suppressMessages(knit(chunk("error=FALSE", "select"))), class = "samplan_error")
})

test_that("a seed may be any text", {
  drawn <- function(seed) run("frame units(N=999); select srs n=9", seed = seed)$sample$unit
  expect_identical(drawn("dice"), run('frame units(N=999); seed "dice"; select srs n=9')$sample$unit)
  expect_false(identical(drawn("dice"), drawn("83920174659302817465")))
})

test_that("loops and functions run as they do in a file", {
  plan <- "let twice(x) = 2x; frame units(N=4); select srs n=4; for k in [1, 3] { estimate total of twice(k*unit) }"
  expect_equal(run(plan, seed = 1)$estimates$estimate, c(20, 60))
})
