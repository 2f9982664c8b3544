"""Nonmetric multidimensional scaling: a map from nothing but the order of the dissimilarities.

Alternate two steps, of which neither can raise the stress. Isotonic regression finds the *disparities*: the
numbers closest to the map's distances that keep the order. The Guttman transform moves the map towards them.
"""

import numpy as np

from isotruth import fast

PLACES = 30
random = np.random.default_rng(0)
pairs = np.triu_indices(PLACES, 1)


def distances(places):
    return np.linalg.norm(places[pairs[0]] - places[pairs[1]], axis=1)


def square(numbers):
    matrix = np.zeros((PLACES, PLACES))
    matrix[pairs] = numbers
    return matrix + matrix.T


def classical_scaling(dissimilarity):
    centring = np.eye(PLACES) - 1 / PLACES
    sizes, axes = np.linalg.eigh(-centring @ square(dissimilarity**2) @ centring / 2)
    return axes[:, -2:] * np.sqrt(sizes[-2:])


def guttman_transform(places, disparities):
    ratios = square(disparities / distances(places))
    return (np.diag(ratios.sum(axis=1)) - ratios) @ places / PLACES


# Ratings on a scale from 0 to 20 that is far from proportional to the true distance.
truth = distances(random.random((PLACES, 2)))
rating = np.round(20 * (truth / truth.max()) ** 2)
start = places = classical_scaling(rating)

stresses = []
for _ in range(100):
    # Primary ties: equal ratings need not mean equal distances.
    disparities = fast.isotonic(distances(places), x=rating, ties="primary").values
    stresses.append(np.linalg.norm(distances(places) - disparities) / np.linalg.norm(distances(places)))
    places = guttman_transform(places, disparities / np.linalg.norm(disparities))

print(f"stress: {stresses[0]:.3f} at the start, {stresses[-1]:.3f} at the end")
for name, found in (("classical", start), ("nonmetric", places)):
    print(f"correlation with the true distances, {name}: {np.corrcoef(distances(found), truth)[0, 1]:.4f}")
