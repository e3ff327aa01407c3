#!/usr/bin/env bash
# Usage: tools/conda.sh NAME COMMAND...
# Runs the command in out/NAME, the conda-forge environment that tools/NAME.yml describes. It is made
# on first use, and again when that file changes.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
description=$root/tools/$1.yml
prefix=$root/out/$1
shift

if ! command -v micromamba >/dev/null; then
  echo "Please install micromamba (https://mamba.readthedocs.io), then run make again." >&2
  exit 1
fi
if ! cmp -s "$description" "$prefix/description.yml"; then
  echo "Installing $description from conda-forge"
  rm -rf "$prefix"
  micromamba create --yes --quiet --prefix "$prefix" --file "$description"
  cp "$description" "$prefix/description.yml"
fi
exec micromamba run --prefix "$prefix" "$@"
