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
          - { system: ubuntu-22.04, folder: Riskfork, programs: dist/Riskfork, screen: xvfb-run -a }
          - { system: windows-latest, folder: Riskfork, programs: dist/Riskfork, suffix: .exe }
          - { system: macos-latest, folder: Riskfork.app, programs: dist/Riskfork.app/Contents/MacOS }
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
      - run: pip install -c constraints.txt '.[bundle]'
      - run: pyinstaller --noconfirm build.spec
      - run: >-
          ${{ matrix.screen }} python .ci/check_program.py
          ${{ matrix.programs }}/riskfork${{ matrix.suffix }}
          ${{ matrix.programs }}/riskfork-window${{ matrix.suffix }}
      # An artifact's own zip would lose links and the right to execute.
      - run: tar -czf "Riskfork-$RUNNER_OS.tar.gz" -C dist ${{ matrix.folder }}
      - uses: actions/upload-artifact@v4
        with:
          name: Riskfork-${{ runner.os }}
          path: Riskfork-*.tar.gz
