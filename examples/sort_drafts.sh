#!/bin/sh
# Sort out a folder of drafts: copy the longest version of each, and write a page that shows the differences.
# The folder itself is left as it is.
#
#   sh examples/sort_drafts.sh OUTPUT_FOLDER [DRAFTS_FOLDER]
set -eu
output=${1:?name a new folder for the results}
drafts=${2:-$(dirname "$0")/corpus}

mkdir -- "$output"
fastsim dedupe --keep longest --format html --quiet -- "$drafts" >"$output/report.html"
fastsim dedupe --keep longest --output "$output/kept" -- "$drafts"
printf 'Open %s/report.html to see how the drafts differ.\n' "$output" >&2
