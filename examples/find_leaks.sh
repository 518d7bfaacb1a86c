#!/bin/sh
# Find test questions that have leaked into training data.
#
#   sh examples/find_leaks.sh [TRAIN.jsonl TEST.jsonl]
set -eu
train=${1:-$(dirname "$0")/data/answers.jsonl}
test=${2:-$(dirname "$0")/data/test-questions.jsonl}

# A question is a small part of the page that quotes it, so their Jaccard similarity is low.
# --containment asks how much of the question lies inside the page instead.
# Add --output DIR to write the training data without those pages.
fastsim dedupe --against "$test" --containment --id-field id -- "$train"
