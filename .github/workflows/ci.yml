name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    # This image has a Chromium that is not a snap. Ubuntu's own package is a snap, whose
    # confinement keeps it out of the tests' temporary folders.
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      # The run needs root: set-up installs the missing system packages, one test mounts as two
      # other users, and Ubuntu denies ordinary users the namespaces that Chromium's sandbox and
      # the full-disk test need. sudo resets PATH, which holds the chosen Python.
      - run: sudo env "PATH=$PATH" .ci/run
