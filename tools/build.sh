#!/usr/bin/env bash
# Usage: tools/build.sh FOLDER
# Builds the source package with its vignettes, but without the Rust crates, in the folder.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
stage=$root/$1

# R CMD build would copy the whole folder, with cargo's large target folder in it.
rm -rf "$stage"
mkdir -p "$stage/fplmbayes"
git ls-files --cached --others --exclude-standard | grep -vxFf <(git ls-files --deleted) |
  tar -cf - -T - | tar -xf - -C "$stage/fplmbayes"
Rscript tools/authors.R "$stage/fplmbayes/inst/AUTHORS"

# The vignettes need the package. The copies keep their files' times, so cargo compiles nothing anew.
cd "$stage"
NOT_CRAN=true CARGO_TARGET_DIR=$root/src/rust/target R CMD build --no-manual fplmbayes
rm -rf fplmbayes
