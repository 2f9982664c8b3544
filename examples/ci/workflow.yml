# A GitHub Actions workflow for a project that has isotruth checked out, or as a submodule, in vendor/isotruth.
name: isotonic regression
on: [push, pull_request]

permissions:
  contents: read

jobs:
  oracle:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
        with:
          submodules: true
      - uses: actions/setup-python@v6
        with:
          python-version: "3.14"
      - run: pip install ./vendor/isotruth
      - run: cc -O2 -o pava pava.c
      - run: isotruth check --command ./pava --json report.json --junit report.xml --html report.html
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: isotruth-report
          path: report.*
