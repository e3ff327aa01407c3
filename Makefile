# Every target first installs what it needs (see tools/setup.sh). Results, and the R library that
# holds the package, go to out/.

SHELL := bash
.NOTPARALLEL:

export PATH := $(PATH):$(HOME)/.cargo/bin
export R_LIBS := $(CURDIR)/out/library$(if $(R_LIBS),:$(R_LIBS))

VERSION := $(shell sed -n 's/^Version: *//p' DESCRIPTION)
SOURCE := out/source/fplmbayes_$(VERSION).tar.gz
TARBALL := out/fplmbayes_$(VERSION).tar.gz
# In R's environment, cargo shares its compiled crates with R CMD INSTALL.
CARGO := cd src/rust && R CMD cargo
OTHER_CARGO := cd src/rust && CARGO_TARGET_DIR=$(CURDIR)/out/other-target \
  bash ../../tools/conda.sh other-systems R CMD cargo

.PHONY: help install demo app test lint docs build check dist release check-dist check-current \
  check-install check-systems test-arm study bench peers clean

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1:/p' Makefile | awk -F: '{ printf "make %-15s %s\n", $$1, $$2 }'

setup-%:
	@bash tools/setup.sh $*

install: setup-install ## Build the package into out/library
	mkdir -p out/library
	NOT_CRAN=true R CMD INSTALL --library=out/library .

demo: install ## Analyse the tecator data, and write plots, a report and an ONNX file to out/
	Rscript tools/demo.R out

app: setup-app install ## Start the app, on this computer only; FIT=file.rds starts it with a saved fit
	Rscript tools/app.R $(FIT)

# The tests run exported models in onnxruntime, and open reports and the app in a browser.
test check-current bench: export FPLMBAYES_PYTHON := $(CURDIR)/out/python/bin/python
test check-current: export FPLMBAYES_OLD_RUNTIME := $(CURDIR)/out/python/old-runtime
test check-current: export FPLMBAYES_CHROMIUM ?= chromium
test: setup-test install ## Run the Rust and R tests, the slow ones included
	set -o pipefail; ($(CARGO) test --release --workspace) | tee out/rust-tests.log
	NOT_CRAN=true FPLMBAYES_SLOW_TESTS=true Rscript tools/test.R
	@awk '/^test result/ { passed += $$4; failed += $$6; ignored += $$8 } END { \
	  printf "Rust: %d tests passed, %d failed, %d ignored\n", passed, failed, ignored; \
	  exit passed == 0 }' out/rust-tests.log

lint: setup-lint install ## Run rustfmt, clippy, lintr, the check of R/'s layers, ruff and shellcheck
	$(CARGO) fmt --all --check
	$(CARGO) clippy --release --locked --workspace --all-targets -- -D warnings
	Rscript tools/lint.R
	Rscript tools/layers.R
	out/python/bin/ruff check inst tests
	shellcheck configure configure.win cleanup cleanup.win tools/*.sh .ci/run

docs: setup-docs ## Regenerate NAMESPACE, man/, inst/AUTHORS, the README, docs/accuracy.md and docs/paper.md
	Rscript -e 'roxygen2::roxygenise(load_code = "source")'
	Rscript tools/authors.R inst/AUTHORS
	Rscript -e 'invisible(knitr::knit("tools/accuracy.Rmd", "docs/accuracy.md", quiet = TRUE))'
	$(MAKE) install
	Rscript tools/paper.R docs/paper.md
	Rscript -e 'invisible(knitr::knit("tools/readme.Rmd", "README.md", quiet = TRUE))'

build: setup-build
	bash tools/build.sh $(dir $(SOURCE))

# `make test` runs the tests, and the build has just run the vignettes.
check: setup-check build ## Run R CMD check --as-cran, without the tests
	CARGO_TARGET_DIR=$(CURDIR)/src/rust/target \
	  Rscript tools/check.R $(SOURCE) out/check --no-tests --no-vignettes

dist: setup-dist build ## Build the release tarball, which installs offline
	bash tools/dist.sh $(SOURCE) $(TARBALL)

release: check-dist check-current check-systems check-install ## Run the four checks below, before a release

check-dist check-current: export FPLMBAYES_FIXTURES := $(CURDIR)/tests/testthat/fixtures
check-dist: setup-check dist ## Run R CMD check --as-cran in full on the tarball, built afresh and offline
	env -u CARGO_TARGET_DIR Rscript tools/check.R $(TARBALL) out/check-dist

# The flag is that of conda-forge's own R, which the check would put down to the package.
check-current: setup-test setup-check dist ## The same on a current R, built with the oldest Rust allowed
	env -u CARGO_TARGET_DIR R_LIBS= _R_CHECK_COMPILATION_FLAGS_KNOWN_=-march=nocona \
	  bash tools/conda.sh current-r Rscript tools/check.R $(TARBALL) out/check-current

check-systems: setup-install ## Type-check the Rust code for macOS and Windows
	$(OTHER_CARGO) clippy --locked --workspace --target aarch64-apple-darwin \
	  --target x86_64-pc-windows-msvc -- -D warnings

check-install: setup-check dist ## Install as users do, from the tarball and from git, and run the demo
	Rscript tools/check-install.R $(TARBALL)

test-arm: export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER := aarch64-linux-gnu-gcc
test-arm: export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER := qemu-aarch64 -L /usr/aarch64-linux-gnu
test-arm: setup-arm ## Run the Rust tests with NEON, under qemu
	$(OTHER_CARGO) test --release --locked -p fplm-core -p fplm-formats --target aarch64-unknown-linux-gnu

study: setup-study install ## Run the simulation study
	Rscript inst/study/run.R

bench: export OPENBLAS_NUM_THREADS := 1
bench: setup-bench install ## Measure speed and accuracy; TASKS=folder adds real data (see docs/accuracy.md)
	Rscript inst/bench/speed.R
	Rscript inst/bench/accuracy.R
	Rscript inst/bench/stress.R
	Rscript inst/bench/extensions.R
	Rscript inst/bench/inference.R
	Rscript inst/bench/scale.R
	Rscript inst/bench/reading.R
	Rscript inst/bench/upkeep.R $(TASKS)
	Rscript inst/bench/daily.R $(TASKS)
	$(if $(TASKS),Rscript inst/bench/tasks.R $(TASKS))
	$(if $(TASKS),Rscript inst/bench/laboratory.R $(TASKS))
	$(if $(TASKS),Rscript inst/bench/classes.R $(TASKS))
	$(if $(TASKS),Rscript inst/bench/identity.R $(TASKS))
	$(if $(TASKS),Rscript inst/bench/incomplete.R $(TASKS))
	$(if $(TASKS),Rscript inst/bench/prediction.R $(TASKS))
	$(if $(TASKS),Rscript inst/bench/export.R $(TASKS))

peers: setup-peers ## Compute the peers' errors on the data in TASKS=folder, for make bench
	out/python/bin/python inst/bench/peers/run.py $(TASKS)

clean: ## Remove everything that was built
	./cleanup
	rm -rf out src/rust/target src/*.o src/*.so
