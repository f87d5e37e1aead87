#!/usr/bin/env bash
# Installs from Debian's packages whichever of make, git, iproute2, Chromium and Java is missing.
set -euo pipefail

missing=()
for pair in make:make git:git ip:iproute2 chromium:chromium java:default-jre-headless; do
    command -v "${pair%%:*}" >/dev/null || missing+=("${pair##*:}")
done
if ((${#missing[@]})); then
    as_root=()
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${missing[@]}" >/dev/null
fi
