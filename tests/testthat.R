library(testthat)
library(fplmbayes)

# CRAN allows two cores, and one fit already takes both.
if (!identical(Sys.getenv("NOT_CRAN"), "true")) Sys.setenv(TESTTHAT_PARALLEL = "false")

test_check("fplmbayes")
