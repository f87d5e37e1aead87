#!/usr/bin/env bash
# Installs the committed project from a wheel and from a git URL, each into a new environment
# outside the checkout, and runs the main job and the command there. Checks the wheel's types
# with the mypy that `make lint` has installed.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-python3}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

check() {
    echo "Installing from $1"
    "$1/bin/pip" install --quiet "$2"
    "$1/bin/python" "$checkout/ci/first_use.py" "$1-lake"
    "$1/bin/genum-dask" profile "$1-lake" --html "$1.html" --save "$1.gdp"
    "$1/bin/genum-dask" compare "$1.gdp" "$1-lake" --fail-above 0
    grep -q 'id="pictures"' "$1.html"
}

"$python" -m venv wheel
wheel/bin/pip wheel --quiet --no-deps --wheel-dir dist "$checkout"
check wheel dist/*.whl
cp "$checkout/ci/typed_use.py" .
"$checkout/.venv/bin/mypy" --python-executable wheel/bin/python --warn-unused-ignores typed_use.py

"$python" -m venv git
check git "git+file://$checkout"
