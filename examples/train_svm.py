"""Train a linear SVM on sketch features, and compare it with an SVM on the exact Jaccard kernel.

    python examples/train_svm.py                  texts that this script makes up
    python examples/train_svm.py reviews.jsonl    your own records, with the fields "text" and "label"

The kernel needs the similarity of every two documents. The features need one pass over each. It takes
scikit-learn.
"""

import json
import sys

import numpy as np
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC, LinearSVC

from fastsim_cli.sklearn import SketchVectorizer


def made_up_records(count=1200, topics=4, vocabulary=2000):
    """Each topic favours its own fifth of a shared vocabulary, so that no one word gives a label away."""
    random = np.random.default_rng(0)
    weights = np.where(random.random((topics, vocabulary)) < 0.2, 3, 1) / np.arange(10, vocabulary + 10)
    weights /= weights.sum(axis=1, keepdims=True)
    for topic in random.integers(topics, size=count).tolist():
        words = random.choice(vocabulary, random.integers(40, 120), p=weights[topic])
        yield {"text": " ".join(f"w{word}" for word in words), "label": topic}


def read_records(path):
    with open(path, encoding="utf-8-sig") as lines:
        return [json.loads(line) for line in lines if line.strip()]


def jaccard_matrix(texts):
    """On sets of words, which for ordinary text are fastsim's shingles of width 1."""
    words = CountVectorizer(binary=True, token_pattern=r"[^\W_]+").fit_transform(texts)
    shared = (words @ words.T).toarray()
    sizes = shared.diagonal()
    return shared / np.maximum(sizes[:, None] + sizes - shared, 1)


def main():
    records = read_records(sys.argv[1]) if len(sys.argv) > 1 else list(made_up_records())
    texts = np.array([record["text"] for record in records], object)
    labels = np.array([record["label"] for record in records])
    train, test = train_test_split(np.arange(len(records)), test_size=1 / 3, random_state=0)

    print(f"accuracy on {len(test)} documents, after training on {len(train)}")
    for size in 64, 256, 1024, 4096:
        model = make_pipeline(SketchVectorizer(size, width=1), LinearSVC(random_state=0))
        model.fit(texts[train], labels[train])
        print(f"{model.score(texts[test], labels[test]):.3f}  linear SVM on {size} features")

    kernel = jaccard_matrix(texts)[:, train]
    model = SVC(kernel="precomputed").fit(kernel[train], labels[train])
    print(f"{model.score(kernel[test], labels[test]):.3f}  SVM on the exact Jaccard kernel")


if __name__ == "__main__":
    main()
