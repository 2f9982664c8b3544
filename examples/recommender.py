"""Shrinking a recommender's predicted residuals by their support.

An item's mean residual is noisy when few people rated it. So predict f(support) * estimate, with f rising.
The squared error of that is a weighted isotonic problem, since

    (residual - f * estimate) ** 2  =  estimate ** 2 * (residual / estimate - f) ** 2.
"""

import numpy as np

from isotruth import fast

ITEMS, SPREAD, NOISE = 20_000, 0.5, 1.0
random = np.random.default_rng(0)

quality = random.normal(0, SPREAD, ITEMS)
support = random.geometric(0.12, ITEMS)
estimate = quality + random.normal(0, NOISE / np.sqrt(support))  # The mean of `support` training ratings.
validation, test = quality + random.normal(0, NOISE, (2, ITEMS))

fit = fast.isotonic(validation / estimate, x=support, weights=estimate**2, lower=0, upper=1)


def ideal(support):
    """The posterior mean's factor, known here only because the data are simulated."""
    return support / (support + (NOISE / SPREAD) ** 2)


print("support  learnt  ideal")
for count in (1, 2, 4, 8, 16, 32):
    print(f"{count:7}  {fit.predict(count):6.2f}  {ideal(count):5.2f}")
for name, factor in (("unshrunk", 1), ("learnt", fit.predict(support)), ("ideal", ideal(support))):
    print(f"test error, {name}: {np.sqrt(np.mean((test - factor * estimate) ** 2)):.4f}")
