testthat::test_check("samplan")
