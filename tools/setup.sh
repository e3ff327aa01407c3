#!/usr/bin/env bash
# Usage: tools/setup.sh TASK...
# Makes sure that tasks of the Makefile have what they need. Where there is apt, it installs what is
# missing. Elsewhere it says what to install.
set -euo pipefail
cd "$(dirname "$0")/.."

description_field() {
  awk -v field="$1:" '/^[^ \t]/ { inside = $1 == field; $1 = "" } inside' DESCRIPTION |
    sed 's/([^)]*)//g' | tr ',' ' '
}

# Each program or LaTeX file is written with its Debian package. Suggested R packages are installed
# if Debian has them; the tests that use the others skip.
programs="R=r-base-dev cc=build-essential"
python="python3=python3 venv=python3-venv"
required=$(description_field Imports)
suggested=""
requirements=""
for task in "$@"; do
  case $task in
    install | study) ;;
    app) required+=" shiny bslib" ;;
    test) required+=" testthat withr jsonlite callr shiny bslib" programs+=" $python chromium=chromium" ;;
    bench | peers) programs+=" $python" ;;
    arm)
      programs+=" qemu-aarch64=qemu-user aarch64-linux-gnu-gcc=gcc-aarch64-linux-gnu"
      programs+=" /usr/aarch64-linux-gnu/lib/crti.o=libc6-dev-arm64-cross"
      ;;
    lint) required+=" lintr" programs+=" $python shellcheck=shellcheck" ;;
    docs) required+=" roxygen2 jsonlite knitr" ;;
    build) required+=" jsonlite knitr rmarkdown" programs+=" git=git pandoc=pandoc" ;;
    dist) programs+=" xz=xz-utils" ;;
    check)
      required+=" remotes testthat withr"
      programs+=" qpdf=qpdf tidy=tidy checkbashisms=devscripts pdflatex=texlive-latex-base"
      programs+=" rsfs10.tfm=texlive-fonts-recommended"
      ;;
    *) echo "Unknown task: $task" >&2 && exit 2 ;;
  esac
  case $task in
    install | arm | dist) ;;
    app) suggested="readxl openxlsx" ;;
    *) suggested=$(description_field Suggests) ;;
  esac
  case $task in
    test | bench | lint) requirements+=" tools/requirements.txt" ;;
    peers) requirements+=" inst/bench/peers/requirements.txt" ;;
  esac
done

have() {
  case $1 in
    *.sty | *.tfm) kpsewhich "$1" >/dev/null 2>&1 ;;
    /*) [ -e "$1" ] ;;
    venv) python3 -c 'import ensurepip' 2>/dev/null ;;
    chromium) command -v "${FPLMBAYES_CHROMIUM:-chromium}" >/dev/null ;;
    *) command -v "$1" >/dev/null ;;
  esac
}

# Prints those of the given R packages that are not installed.
absent() {
  Rscript -e 'cat(Filter(function(p) !nzchar(system.file(package = p)), scan("stdin", "", quiet = TRUE)))' <<<"$1"
}

# Prints Debian's packages for those of the given R packages that it has.
in_debian() {
  tr -s '[:space:]' '\n' <<<"$1" | tr '[:upper:]' '[:lower:]' | sort -u | sed -n 's/^./r-cran-&/p' |
    LC_ALL=C xargs apt-cache policy |
    awk '/^[^ ]/ { name = $1; sub(/:$/, "", name) } /Candidate: [0-9]/ { print name }'
}

apt_get() {
  local sudo=""
  if [ "$(id -u)" != 0 ]; then sudo=sudo; fi
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@"
}

can_use_apt() {
  have apt-get && { [ "$(id -u)" = 0 ] || have sudo; }
}

refresh_apt() {
  [ -n "${refreshed:-}" ] || apt_get update
  refreshed=true
}

apt_install() {
  echo "Installing with apt, which may take a few minutes: $*"
  refresh_apt
  apt_get install -y --no-install-recommends "$@" >/dev/null
}

fail() {
  printf '%s\n' "$@" >&2
  exit 1
}

ensure_programs() {
  local program commands=() packages=()
  for program in $programs; do
    if ! have "${program%=*}"; then
      commands+=("${program%=*}")
      packages+=("${program#*=}")
    fi
  done
  [ ${#commands[@]} -gt 0 ] || return 0
  can_use_apt || fail "Please install these programs, then run make again: ${commands[*]}" \
    "R 4.2 or newer is at https://cloud.r-project.org. On Debian, the packages are: ${packages[*]}"
  apt_install "${packages[@]}"
}

ensure_r_packages() {
  local missing available packages
  missing=$(absent "$required $suggested")
  if [ -n "$missing" ] && can_use_apt; then
    [ -n "$(in_debian testthat)" ] || refresh_apt
    available=$(in_debian "$missing")
    if [ -n "$available" ]; then
      mapfile -t packages <<<"$available"
      apt_install "${packages[@]}"
    fi
  fi
  missing=$(absent "$required")
  [ -z "$missing" ] || fail "Please install these R packages, then run make again:" \
    "  install.packages(c(\"${missing// /\", \"}\"))"
  missing=$(absent "$suggested")
  [ -z "$missing" ] || echo "Optional R packages that are not installed: $missing"
}

# Installs a file of requirements into a Python of the project's own, unless that has been done.
ensure_python_packages() {
  local installed=out/python/${1//\//-}
  cmp -s "$1" "$installed" && return 0
  [ -x out/python/bin/pip ] || python3 -m venv out/python
  out/python/bin/pip install --quiet --disable-pip-version-check --requirement "$@"
  cp "$1" "$installed"
}

have cargo || fail "Please install Rust from https://rustup.rs, then run make again."
ensure_programs
ensure_r_packages
for file in $requirements; do ensure_python_packages "$file"; done
if [[ " $* " == *" test "* ]]; then
  ensure_python_packages tools/old-runtime.txt --no-deps --upgrade --target out/python/old-runtime
fi
