# This checks less than .ci/run: it lacks the published cases in ../shared, and does not try the lowest versions.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  lint:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: python -m pip install --editable ".[test,lint]"
      - run: ruff check .
      - run: ruff format --check .
      - run: mypy
      - run: lint-imports

  docs:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: python -m pip install --editable ".[test,docs]"
      - run: python docs/site/build.py
      - uses: actions/upload-artifact@v4
        with:
          name: docs-site
          path: build/site

  test:
    name: test on ${{ matrix.os }}, without the published cases
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: python -m pip install --editable ".[test,lint]"
      - run: pumptest install --nwt
        env:
          # FloPy asks GitHub for the release, and anonymous requests from shared runners are rationed.
          GITHUB_TOKEN: ${{ github.token }}
      # The Ubuntu image comes with a browser on PATH, so there its absence is a failure.
      - name: Test
        run: |
          lacking=(--may-lack=shared)
          echo "::warning::Tests against published cases are skipped, since ../shared is not in the repository."
          if [ "$RUNNER_OS" != Linux ]; then
            lacking+=(--may-lack=chromium)
            echo "::warning::Tests in a browser are skipped on $RUNNER_OS, unless chromium is on PATH."
          fi
          python -m pytest "${lacking[@]}"
