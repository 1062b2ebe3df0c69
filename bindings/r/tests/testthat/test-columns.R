mixed <- function() {
  frame <- data.frame(
    zip = c("007", "07", NA, "Z\u00fcrich"),
    kind = factor(c("b", "a", NA, "b"), c("b", "unused", "a")),
    grade = ordered(c("low", "high", "middle", "low"), c("low", "middle", "high")),
    children = c(1L, NA, 3L, 4L),
    owns = c(TRUE, FALSE, NA, TRUE),
    born = as.Date(c("2001-02-03", "1999-12-31", NA, "2010-01-01")),
    seen = as.POSIXct(rep("2020-01-01 23:30", 4), tz = "America/New_York"),
    waited = as.difftime(c(1, 2, 3, 4), units = "days")
  )
  frame$anything <- list(1:2, "a", NULL, 3.5)
  frame$pair <- matrix(1:8, 4)
  frame
}

test_that("a sample has the frame's own columns", {
  frame <- mixed()
  sample <- quiet("seed 2; select srs n=3", frame = frame)$sample
  expected <- frame[sample$frame_row, ]
  row.names(expected) <- NULL
  expect_identical(sample[names(frame)], expected)
  expect_identical(sample$design_weight, rep(4 / 3, 3))
})

test_that("values mean what they did", {
  frame <- mixed()
  expect_equal(census("estimate total of children where not missing(children)", frame), 8)
  expect_equal(census("estimate total of owns where not missing(owns)", frame), 2)
  expect_equal(census('estimate total of 1 where not missing(kind) and kind == "b"', frame), 2)
  expect_equal(census('estimate total of 1 where not missing(zip) and zip == "Z\u00fcrich"', frame), 1)
  expect_equal(census('estimate total of 1 where not missing(born) and born > "2000-01-01"', frame), 2)
  expect_equal(census('estimate total of 1 where seen < "2020-01-02"', frame), 4)
  expect_equal(census("estimate total of waited", frame), 10)
  expect_error(census("estimate total of children", frame), "missing", class = "samplan_error")
})

test_that("a factor of numbers is those numbers, and not its codes", {
  expect_equal(census("estimate total of x", data.frame(x = factor(c(10, 20, 20)))), 50)
  expect_equal(census("estimate total of x", data.frame(x = ordered(c(10, 20, 20)))), 50)
  expect_equal(census("estimate total of x", data.frame(x = ordered(c(0, 2, 2), c(0:2, "3+")))), 4)
  expect_error(census("estimate total of x", data.frame(x = ordered(c(0, 2, "3+")))), "3[+]", class = "samplan_error")
})

test_that("an ordered factor can keep its order", {
  out <- quiet('frame "any.csv" order=code; seed 1; stratify grade; select srs n=N', frame = mixed())
  expect_identical(out$strata$label, c("low", "middle", "high"))
})

test_that("labelled vectors are what their SPSS file is", {
  skip_if_not_installed("haven")
  frame <- data.frame(unit = 1:40)
  frame$tenure <- haven::labelled(rep(c(1, 2, 2, 100000), 10), c(Rents = 1, Owns = 2, Other = 100000), "Tenure")
  frame$income <- haven::labelled_spss(c(-99, 2:40), c(Refused = -99), na_values = -99)
  path <- tempfile(fileext = ".sav")
  haven::write_sav(frame, path)
  plan <- c("seed 1; stratify tenure; select srs n=N/2", "estimate mean of income by tenure where not missing(income)",
            'estimate proportion of tenure == "Owns"')
  out <- quiet(plan, frame = frame)
  expect_identical(out$estimates, quiet(plan, frame = path)$estimates)
  expect_identical(out$sample$tenure, frame$tenure[out$sample$frame_row])
  expect_equal(census("estimate total of income where not missing(income)", frame), sum(2:40))
  expect_message(suppressWarnings(verify(plan, frame = path, lock = lock(plan, frame = frame))), "verified")
})

test_that("long whole numbers keep their digits", {
  skip_if_not_installed("bit64")
  frame <- data.frame(key = bit64::as.integer64("9007199254740992") + 0:3)
  sample <- quiet("seed 1; cluster key; select srs n=2", frame = frame)$sample
  expect_identical(sample$key, frame$key[sample$frame_row])
  expect_equal(nrow(sample), 2)
})

test_that("text in another encoding is converted if it is marked, and else refused", {
  latin <- iconv("Z\u00fcrich", "UTF-8", "latin1")
  plan <- 'estimate total of 1 where town == "Z\u00fcrich"'
  expect_equal(census(plan, data.frame(town = c(latin, "Bern"))), 1)
  skip_if(l10n_info()[["Latin-1"]])
  Encoding(latin) <- "unknown"
  expect_error(census(plan, data.frame(town = c(latin, "Bern"))), "`town`.*iconv", class = "samplan_error")
})

test_that("a table stands in for a file, and a unit that it lacks is missing", {
  frame <- data.frame(unit = 1:6)
  returns <- data.frame(unit = 2:6, answer = 3, day = as.Date("2020-01-01"))
  plan <- 'seed 1; select srs n=N; observe "returns.csv" on unit; adjust nonresponse; estimate total of answer'
  out <- quiet(plan, frame = frame, tables = list("returns.csv" = returns))
  expect_equal(out$estimates$estimate, 18)
  expect_identical(out$sample$day, as.Date(c(NA, rep("2020-01-01", 5))))
})
