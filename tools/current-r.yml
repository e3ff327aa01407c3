# A current R with the suggested packages that conda-forge has, and the oldest Rust allowed.
channels: [conda-forge, nodefaults]
dependencies:
  - r-base=4.5
  - r-callr
  - r-caret
  - r-coda
  - r-codetools
  - r-fda
  - r-future
  - r-generics
  - r-ggplot2
  - r-glmnet
  - r-jsonlite
  - r-knitr
  - r-mgcv
  - r-openxlsx
  - r-pls
  - r-posterior
  - r-readxl
  - r-rmarkdown
  - r-testthat
  - r-tibble
  - r-v8
  - r-withr
  - rust=1.84
