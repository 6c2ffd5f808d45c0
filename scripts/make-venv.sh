#!/bin/sh
# Usage: make-venv.sh PYTHON FOLDER. Makes a virtual environment, or says what is missing.
set -eu

if ! "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
    found=$("$1" --version 2>&1) || found="not to be found"
    echo "Storage API needs Python 3.11 or later, but $1 is $found." >&2
    echo "Name another, as in: make setup PYTHON=python3.12" >&2
    exit 1
fi
if ! "$1" -c 'import ensurepip, venv' 2>/dev/null; then
    echo "$1 lacks its venv module. On Debian and Ubuntu: apt-get install python3-venv" >&2
    exit 1
fi
"$1" -m venv "$2"
