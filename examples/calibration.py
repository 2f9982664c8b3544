"""Calibrating a classifier's probabilities: isotonic regression beside Platt scaling.

Naive Bayes on correlated features ranks cases well, but is far too sure of itself. Both methods learn a
rising map from its score to a probability: Platt's is a sigmoid, and the isotonic one is free.
"""

import numpy as np
from sklearn.datasets import make_classification
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB

from isotruth import fast

features, outcome = make_classification(40_000, n_informative=3, n_redundant=12, flip_y=0.1, random_state=0)
train, calibrate, test = np.split(np.arange(len(outcome)), [2_000, 20_000])

model = GaussianNB().fit(features[train], outcome[train])
score = np.diff(model.predict_joint_log_proba(features))  # The log odds, which do not round to 0 or 1.


def brier(probability):
    return np.mean((probability - outcome[test]) ** 2)


def isotonic(cases):
    return fast.isotonic(outcome[cases], x=score[cases, 0]).predict(score[test, 0])


def platt(cases):
    return LogisticRegression(C=1e6).fit(score[cases], outcome[cases]).predict_proba(score[test])[:, 1]


print(f"Brier score (lower is better), uncalibrated: {brier(model.predict_proba(features[test])[:, 1]):.4f}")
print(" cases  Platt   isotonic")
for size in (30, 300, 3_000):
    samples = calibrate.reshape(-1, size)[:20]
    means = [np.mean([brier(method(cases)) for cases in samples]) for method in (platt, isotonic)]
    print(f"{size:6}  {means[0]:.4f}  {means[1]:.4f}")
