# Rust with its standard library for macOS, Windows and Linux on ARM.
channels: [conda-forge, nodefaults]
dependencies:
  - rust=1.96
  - rust-std-aarch64-apple-darwin
  - rust-std-x86_64-pc-windows-msvc
  - rust-std-aarch64-unknown-linux-gnu
