"""Texts into the command and answers out of it, in the oracle's terms: positions and scores."""

import json
import random

from oracle import W

JSONL = ("--format", "jsonl")


def records(texts):
    return "".join(json.dumps({"text": text}, ensure_ascii=False) + "\n" for text in texts)


def position(name):
    """The position of the record named `path:N`."""
    return int(name.rpartition(":")[2]) - 1


def pairs_of(result, locate=position):
    assert result.code == 0, result.err
    return [(locate(row["a"]), locate(row["b"]), row["jaccard"]) for row in result.rows]


def groups_of(result, locate=position, score="jaccard"):
    assert result.code == 0, result.err
    return [
        (locate(row["keep"]), [(locate(copy["name"]), copy[score]) for copy in row["duplicates"]])
        for row in result.rows
    ]


def matches_of(result, locate=position, score="jaccard"):
    """Each `(query, match, score)` of a query file of records."""
    assert result.code == (0 if result.rows else 1), result.err
    return [(position(row["query"]), locate(row["match"]), row[score]) for row in result.rows]


def mixed_corpus(seed, crowd=0):
    """Shuffled texts with every relation that a deduplicator meets, at similarities from 0 to 1.

    `crowd` adds that many near-copies of one text, and as many form letters from one template.
    """
    rng = random.Random(seed)

    def fresh(count):
        return [f"v{rng.randrange(5000)}" for _ in range(count)]

    def edited(words, edits):
        words = list(words)
        for _ in range(edits):
            at = rng.randrange(len(words) + 1)
            words[at : at + rng.randrange(3)] = fresh(rng.randrange(3))
        return words

    drafts = []
    for size in (1, 3, 5, 6, 9, 14, 25, 40, 70, 120, 300, 900):
        original = fresh(size)
        drafts += [original] * rng.randint(1, 3)
        drafts += [edited(original, rng.randint(1, 1 + size // 10)) for _ in range(4)]
        drafts += [original[: rng.randint(1, size)], original + fresh(size), original * 3]
    link = fresh(60)
    for _ in range(25):
        drafts.append(link := edited(link, 1))
    page, template = fresh(60), fresh(70)
    drafts += [edited(page, rng.randint(1, 2)) for _ in range(crowd)]
    for _ in range(crowd):
        name = [f"n{rng.randrange(crowd // 2)}"]
        drafts.append(template[:20] + name + template[20:45] + fresh(1) + template[45:])

    texts = [" ".join(words) for words in drafts]
    texts += [text.upper().replace(" ", ",\n") for text in rng.sample(texts, 8)]
    # Equal steps make ties between scores, and scores exactly at round thresholds.
    texts += [W(1 + step, 49 + step) for step in range(0, 50, 5)] + [W(1, n) for n in (5, 14, 23, 24)]
    texts += [
        "",
        " \n",
        "?!",
        "?!",
        "港口今天起雾了，船都停着",
        "港口今天起雾了。船都停了",
        "Straße",
        "STRASSE",
    ]
    rng.shuffle(texts)
    return texts
