name: Bundles

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  bundle:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: ubuntu-22.04, screen: xvfb-run -a }
          - { system: windows-latest }
          - { system: macos-latest }
    runs-on: ${{ matrix.system }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - if: runner.os == 'Linux'
        run: sudo apt-get update && xargs sudo apt-get install -y <.ci/system-packages.txt
      - if: runner.os == 'Windows'
        run: choco install nsis --yes && echo 'C:\Program Files (x86)\NSIS' >>"$GITHUB_PATH"
      - run: pip install -c constraints.txt '.[bundle]'
      - run: ${{ matrix.screen }} .ci/package
      - uses: actions/upload-artifact@v4
        with:
          name: Riskfork-${{ runner.os }}
          path: dist/Riskfork-*
