name: Release

# A tag builds the files of a draft release. By hand it only builds them.
on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        # On Linux the command is linked statically with musl, so that it also runs on older systems than the runner's.
        include:
          - { os: ubuntu-24.04, target: x86_64-unknown-linux-musl }
          - { os: ubuntu-24.04-arm, target: aarch64-unknown-linux-musl }
          - { os: macos-latest, target: aarch64-apple-darwin }
          - { os: macos-26-intel, target: x86_64-apple-darwin }
          - { os: windows-latest, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.12"
      - run: rustup update stable && rustup target add ${{ matrix.target }}
      - if: runner.os == 'Linux'
        run: .ci/apt musl-tools

      - name: Build the command
        env:
          CC_aarch64_unknown_linux_musl: musl-gcc
          # Without this, the command needs Microsoft's C++ runtime to be installed.
          CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS: -C target-feature=+crt-static
        run: |
          name="samplan-${{ matrix.target }}"
          cargo install --locked --path . --target ${{ matrix.target }} --root installed
          mkdir dist "$name"
          cp installed/bin/* README.md LICENSE-* "$name"
          python .ci/notices.py --package samplan --target ${{ matrix.target }} >"$name/LICENSE-THIRD-PARTY"
          if [ "$RUNNER_OS" = Linux ]; then cat /usr/share/doc/musl/copyright >>"$name/LICENSE-THIRD-PARTY"; fi
          if [ "$RUNNER_OS" = Windows ]; then 7z a "dist/$name.zip" "$name"; else tar -czf "dist/$name.tar.gz" "$name"; fi

      - run: python .ci/notices.py --package samplan-python >LICENSE-THIRD-PARTY
      - name: Build the wheel
        uses: PyO3/maturin-action@v1
        with:
          manylinux: "2_28"
          args: --release --locked --out dist --target-dir wheel-target

      - name: Both draw the frozen samples
        run: |
          python -m pip install dist/*.whl
          for plan in tests/frozen/*.plan; do
            installed/bin/samplan verify "$plan"
            python -m samplan verify "$plan"
          done

      # pyarrow 24 has the allocator that is known to clash with others on macOS.
      - name: The wheel works beside pyarrow
        run: |
          python .ci/try_wheel.py plans/first.plan
          python -m pip install "pyarrow==24.*"
          python .ci/try_wheel.py plans/first.plan

      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.target }}
          path: dist

  sources:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - run: rustup update stable
      - run: .ci/packages
      - uses: actions/upload-artifact@v7
        with:
          name: sources
          path: |
            dist/*.crate
            dist/*.tar.gz

  draft:
    if: github.ref_type == 'tag'
    needs: [build, sources]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          path: dist
          merge-multiple: true
      - run: |
          (cd dist && sha256sum -- * >../SHA256SUMS)
          gh release create "$GITHUB_REF_NAME" --draft --repo "$GITHUB_REPOSITORY" --notes "" dist/* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
