#!/usr/bin/env bash
# Installs the package with the lowest versions that pyproject.toml allows, and runs the README there.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

"${PYTHON:-python3}" -m venv lowest
lowest/bin/python - "$checkout/pyproject.toml" >lowest.txt <<'PYTHON'
import sys, tomllib

with open(sys.argv[1], "rb") as file:
    project = tomllib.load(file)["project"]
extras = project["optional-dependencies"]
for needed in (*project["dependencies"], *extras["plot"], *extras["s3"], *extras["demo"]):
    print(needed.replace(">=", "=="))
PYTHON
lowest/bin/pip install --quiet --requirement lowest.txt "$checkout"
lowest/bin/python "$checkout/examples/flights.py" build >/dev/null
lowest/bin/python "$checkout/ci/readme.py"
lowest/bin/genum-dask timeline lake --by time_hour --every week --zone +05:30 >/dev/null
