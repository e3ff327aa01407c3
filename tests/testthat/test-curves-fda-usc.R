test_that("operators mix these curves with fda.usc's, whichever package loads first", {
  skip_on_cran()
  skip_if_not_installed("callr")
  skip_if(!nzchar(system.file(package = "fda.usc")), "fda.usc is not installed")
  x <- tecator$absorp.fdata[1:5]
  for (packages in list(c("fda.usc", "fplmbayes"), c("fplmbayes", "fda.usc"))) {
    result <- callr::r(args = list(packages, x), function(packages, x) {
      lapply(packages, loadNamespace)
      theirs <- fda.usc::fdata(x$data, x$argvals)
      list(
        (x - fda.usc::func.mean(theirs))$data, log10(1 / x)$data, (theirs / x)$data,
        fda.usc::ldata(data.frame(id = 1:5), x = theirs)$x$data
      )
    })
    expected <- list(sweep(x$data, 2, colMeans(x$data)), -log10(x$data), x$data^0, x$data)
    expect_equal(result, expected, ignore_attr = TRUE)
  }
})
