#!/bin/sh
# Clean a JSON Lines data set: write a copy without its near-duplicates, keeping the longest of each group.
#
#   sh examples/clean_dataset.sh OUTPUT_FOLDER [DATA.jsonl]
set -eu
output=${1:?name a new folder for the cleaned data}
data=${2:-$(dirname "$0")/data/answers.jsonl}

# The records that stay are copied byte for byte. Standard output lists what went, and why.
fastsim dedupe --id-field id --keep longest --output "$output" -- "$data"
