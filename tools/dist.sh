#!/usr/bin/env bash
# Usage: tools/dist.sh SOURCE TARBALL
# Adds the Rust crates to a source package from tools/build.sh, so that it installs offline.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
tarball=$root/$2
stage=$root/out/dist
size_limit=10000000

rm -rf "$stage" "$tarball"
mkdir -p "$stage"
gunzip <"$1" >"$stage/package.tar"
cd "$stage"
tar -xf package.tar

(
  cd fplmbayes/src/rust
  cargo vendor --quiet --locked vendor >/dev/null
  # R CMD check remarks on a tarball over 5 MB, so files that no build reads are left out: the crates'
  # tests and histories, the code of crates that only unused features lead to, and the bindings of
  # windows-sys, which only a crate for macOS leads to.
  rm -rf vendor/*/{tests,test_data,benches,examples,.github,.cargo_vcs_info.json}
  rm -f vendor/*/{Cargo.lock,Cargo.toml.orig,CHANGELOG.md,CHANGES.md,RELEASES.md,changelog.md}
  built=$(cargo tree --locked --target all --prefix none)
  for crate in vendor/*; do
    name=$(sed -n 's/^name = "\(.*\)"/\1/p' "$crate/Cargo.toml" | sed -n 1p)
    grep -q "^$name v" <<<"$built" || find "$crate" -name '*.rs' -exec cp /dev/null {} \;
  done
  windows_crates=$(cargo tree --locked --target x86_64-pc-windows-gnu)
  [[ $windows_crates == *windows-sys* ]] || rm -rf vendor/windows-sys/src/Windows
  # Cargo then needs the checksum of each crate, without those of its files.
  for checksums in vendor/*/.cargo-checksum.json; do
    package=$(grep -o '"package": *"[0-9a-f]*"' "$checksums")
    echo "{\"files\":{},$package}" >"$checksums"
  done
  cat >vendor/config.toml <<'CONFIG'
[source.crates-io]
replace-with = "bundled"

[source.bundled]
directory = "vendor"
CONFIG
  # Files of one kind compress better side by side.
  find vendor -type f | awk -F. '{ print $NF "\t" $0 }' | LC_ALL=C sort | cut -f2 |
    tar -cf - -T - | xz --lzma2=preset=9e,lc=4,pb=0 >vendor.tar.xz
)
tar --format=ustar -rf package.tar fplmbayes/src/rust/vendor.tar.xz
gzip -9 <package.tar >"$tarball"
cd "$root"
rm -rf "$stage"

size=$(($(wc -c <"$tarball")))
echo "Built $2: $size bytes"
if [ "$size" -ge "$size_limit" ]; then
  echo "That is over CRAN's limit of $size_limit bytes." >&2
  exit 1
fi
