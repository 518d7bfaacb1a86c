"""Drop the rows of a dataframe whose text nearly repeats an earlier row's. Needs pandas.

Run it as: python examples/dedupe_dataframe.py
"""

from pathlib import Path

import pandas as pd

import fastsim_cli

frame = pd.read_json(Path(__file__).parent / "data" / "answers.jsonl", lines=True)

# A document is named by its position, whatever the frame's index is.
groups = fastsim_cli.dedupe(frame["text"].fillna(""), threshold=0.8)

ids = frame["id"].to_list()
for group in groups:
    for duplicate in group.duplicates:
        print(f"{ids[duplicate.name]} repeats {ids[group.keep]} (Jaccard {duplicate.jaccard:.2f})")

dropped = {duplicate.name for group in groups for duplicate in group.duplicates}
cleaned = frame.iloc[[position for position in range(len(frame)) if position not in dropped]]
print(f"{len(cleaned)} of {len(frame)} rows are left")
