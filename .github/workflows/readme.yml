# The README's two commands, on each platform. `py` might not be the Python that is set up here.
name: README
on: [push, pull_request]
permissions:
  contents: read

jobs:
  commands:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Forecast the example
        if: runner.os != 'Windows'
        run: python3 -m venv .venv && .venv/bin/pip install -e . && .venv/bin/autofc run configs/quarterly.yaml
      - name: Run the tests
        if: runner.os != 'Windows'
        run: python3 -m venv .venv && .venv/bin/pip install -e ".[dev]" && .venv/bin/python -m pytest
      - name: Forecast the example on Windows
        if: runner.os == 'Windows'
        shell: cmd
        run: python -m venv .venv && .venv\Scripts\pip install -e . && .venv\Scripts\autofc run configs\quarterly.yaml
      - name: Run the tests on Windows
        if: runner.os == 'Windows'
        shell: cmd
        run: python -m venv .venv && .venv\Scripts\pip install -e ".[dev]" && .venv\Scripts\python -m pytest
