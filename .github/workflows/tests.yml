name: tests

on: [push, pull_request]

permissions:
  contents: read

jobs:
  tests:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python3 -m venv .venv-test && .venv-test/bin/pip install -q tox && .venv-test/bin/tox
        env:
          SSHAPE_CHROMIUM: /usr/bin/google-chrome
