"""The index on disk: immutable segments, a catalog of sources, and a manifest that names one commit of them.

`snapshot` reads a commit and `writer` makes the next. `survey` and `update` follow a changing corpus.
"""
