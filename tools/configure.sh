#!/bin/sh
# Finds Rust and writes the given Makevars file from its template. Shared by configure and
# configure.win.
#
#   NOT_CRAN=true             keep cargo's target folder, so that the next build is quick
#   RUST_TARGET               the target to build for, which configure.win sets
#   src/rust/vendor.tar.xz    build offline from these crates (release tarballs have the file)
set -eu
makevars=$1

required=$(sed -n 's/^rust-version = "\([0-9.]*\)".*/\1/p' src/rust/Cargo.toml)

fail() {
  cat >&2 <<MESSAGE
-------------------------------------------------------------------------------
fplmbayes needs Rust $required or newer (cargo and rustc), but $1.

  With rustup already installed:  rustup update stable
  Otherwise, on any system:       follow https://rustup.rs
  On macOS with Homebrew:         brew install rust

Then install fplmbayes again. Rust is needed only while installing.
-------------------------------------------------------------------------------
MESSAGE
  exit 1
}

is_recent() {
  echo "$1" | awk -v required="$required" '{
    split($2, have, "."); split(required, need, ".")
    exit !(have[1] + 0 > need[1] + 0 || (have[1] + 0 == need[1] + 0 && have[2] + 0 >= need[2] + 0))
  }'
}

# cygpath's conversion on Windows. Elsewhere a path has only one form.
convert_path() {
  if command -v cygpath >/dev/null; then cygpath "$1" "$2"; else printf '%s\n' "$2"; fi
}

# An R started from a desktop often lacks rustup's folder in its PATH, or finds an older cargo first.
find_rust() {
  problem="cargo was not found in the PATH or in ~/.cargo/bin"
  for cargo in "$(command -v cargo || true)" "${CARGO_HOME:-}/bin/cargo" \
    "${HOME:-}/.cargo/bin/cargo" "${USERPROFILE:-}/.cargo/bin/cargo"; do
    [ -x "$cargo" ] || continue
    # A PATH needs /c/Users, as it would split C:\Users at the colon.
    rust_bin=$(dirname "$(convert_path -u "$cargo")")
    if ! rustc_version=$(PATH="$rust_bin:$PATH" rustc --version); then
      problem="rustc does not run beside $cargo"
    elif is_recent "$rustc_version"; then
      return
    else
      problem="it found $rustc_version"
    fi
  done
  fail "$problem"
}

# On Windows, rustup installs only the MSVC target unless it is asked for another.
check_target() {
  echo "Building for $1"
  libraries=$(PATH="$rust_bin:$PATH" rustc --print target-libdir --target "$1")
  if [ ! -d "$libraries" ]; then
    echo "fplmbayes needs Rust's $1 target. Add it with: rustup target add $1" >&2
    exit 1
  fi
}

# For the right side of a substitution in sed.
escape() {
  printf '%s\n' "$1" | sed 's/[\\&|]/\\&/g'
}

find_rust
echo "Using $("$cargo" --version)"
echo "Using $rustc_version"
if [ -n "${RUST_TARGET:-}" ]; then check_target "$RUST_TARGET"; fi

if [ "${NOT_CRAN:-}" = true ]; then
  target_dir=$(convert_path -m "${CARGO_TARGET_DIR:-rust/target}")
  cargo_flags=""
  leftovers=""
else
  target_dir=rust/target
  cargo_flags="--locked -j 2"
  leftovers=rust/target
fi

cargo_env=""
if [ -f src/rust/vendor.tar.xz ]; then
  echo "Using the bundled crates"
  rm -rf src/rust/vendor
  # macOS has no xz, but its tar reads the format.
  if command -v xz >/dev/null; then
    xz -dc src/rust/vendor.tar.xz | (cd src/rust && tar xf -)
  else
    (cd src/rust && tar xf vendor.tar.xz)
  fi
  # shellcheck disable=SC2016 # The backquotes are for make's shell.
  cargo_env='CARGO_HOME="`pwd`/rust/cargo-home"'
  cargo_flags="$cargo_flags --offline --config rust/vendor/config.toml"
  leftovers="$leftovers rust/vendor rust/cargo-home"
fi

sed -e "s|@RUST_BIN@|$(escape "$rust_bin")|" -e "s|@TARGET_DIR@|$(escape "$target_dir")|" \
  -e "s|@CARGO_ENV@|$cargo_env|" -e "s|@CARGO_FLAGS@|$cargo_flags|" \
  -e "s|@LEFTOVERS@|$leftovers|" -e "s|@RUST_TARGET@|${RUST_TARGET:-}|" "$makevars.in" >"$makevars"
