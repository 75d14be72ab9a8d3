name: Release

on:
  push:
    tags: ['v*']
  workflow_dispatch:

permissions:
  contents: read

jobs:
  native:
    strategy:
      fail-fast: false
      matrix:
        include:
          # An older Ubuntu, since a binary needs the glibc that it was linked with.
          - { runtime: linux-x64, runner: ubuntu-22.04, runs: true }
          - { runtime: linux-arm64, runner: ubuntu-22.04-arm, runs: true }
          - { runtime: win-x64, runner: windows-latest, runs: true, suffix: .exe }
          - { runtime: win-arm64, runner: windows-11-arm, runs: true, suffix: .exe }
          - { runtime: osx-x64, runner: macos-latest, runs: false }
          - { runtime: osx-arm64, runner: macos-latest, runs: true }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    env:
      RUNTIME: ${{ matrix.runtime }}
      SUFFIX: ${{ matrix.suffix }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with:
          dotnet-version: 10.0.x
      - run: |
          dotnet publish src/Capstan.Cli --configuration Release --runtime "$RUNTIME" --output artifacts/native
          mkdir artifacts/release
          cp "artifacts/native/Capstan.Cli$SUFFIX" "artifacts/release/capstan$SUFFIX"
          cp LICENSE artifacts/release
          tar -czf "capstan-$RUNTIME.tar.gz" -C artifacts/release .
      - if: matrix.runs
        run: artifacts/release/capstan demo
      - uses: actions/upload-artifact@v4
        with:
          name: capstan-${{ matrix.runtime }}
          path: capstan-${{ matrix.runtime }}.tar.gz

  draft:
    if: github.ref_type == 'tag'
    needs: native
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: |
          sha256sum capstan-*.tar.gz >SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft --verify-tag --generate-notes capstan-*.tar.gz SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
