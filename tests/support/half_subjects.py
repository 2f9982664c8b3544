"""PAVA in half precision, honest and faulty. Each takes the function that rounds a result to its format."""

import json
import struct
import sys

import numpy as np


def float16(value):
    try:
        return struct.unpack("e", struct.pack("e", value))[0]
    except OverflowError:
        return value * float("inf")


def float32(value):
    return float(np.float32(value))


def bfloat16(value):
    """The upper half of a float32, with ties to even. 24 bits are enough for rounding twice to be safe."""
    bits = int(np.float32(value).view(np.uint32))
    return struct.unpack("f", struct.pack("I", (bits + 0x7FFF + (bits >> 16 & 1)) & 0xFFFF0000))[0]


def by_sums(r, left, right):
    (_, w1, t1), (_, w2, t2) = left, right
    weight, total = r(w1 + w2), r(t1 + t2)
    return r(total / weight), weight, total


def by_means(r, left, right):
    (m1, w1, _), (m2, w2, _) = left, right
    return r(r(r(m1 * w1) + r(m2 * w2)) / r(w1 + w2)), r(w1 + w2), None


def by_running_means(r, left, right):
    (m1, w1, _), (m2, w2, _) = left, right
    return r(m1 + r(r(r(m2 - m1) * w2) / r(w1 + w2))), r(w1 + w2), None


def by_plain_averages(r, left, right):
    return r((left[0] + right[0]) / 2), r(left[1] + right[1]), None


def blocks(r, pool, y, weights, passes=float("inf")):
    """The end and the value of each block. A new point is pooled at most `passes` times."""
    stack = []
    for end, (value, weight) in enumerate(zip(y, weights), 1):
        block, pooled = (value, weight, r(value * weight)), 0
        while stack and stack[-1][1][0] >= block[0] and pooled < passes:
            block, pooled = pool(r, stack.pop()[1], block), pooled + 1
        stack.append((end, block))
    return [(end, block[0]) for end, block in stack]


def spread(ended):
    fit = []
    for end, value in ended:
        fit += [value] * (end - len(fit))
    return fit


def spread_by_rounded_ends(r, ended):
    n = ended[-1][0]
    return spread([*((min(int(r(end)), n), value) for end, value in ended[:-1]), ended[-1]])


def spread_by_rounded_lengths(r, ended):
    """The running count of points falls short, so the output has no place for the last of them."""
    count, fit = 0, spread(ended)
    for _ in fit:
        count = r(count + 1)
    if count != len(fit):
        raise IndexError("the blocks do not cover the input")
    return fit


def spread_by_rounded_index(r, ended):
    i, fit = 0, spread(ended)
    while i < len(fit):
        i = r(i + 1)
    return fit


HONEST = {
    "sums": lambda r, y, w: spread(blocks(r, by_sums, y, w)),
    "means": lambda r, y, w: spread(blocks(r, by_means, y, w)),
    "running means": lambda r, y, w: spread(blocks(r, by_running_means, y, w)),
    "float32 sums": lambda r, y, w: [r(each) for each in spread(blocks(float32, by_sums, y, w))],
    "float64 sums": lambda r, y, w: [r(each) for each in spread(blocks(float, by_sums, y, w))],
}
FAULTY = {
    "rounded ends": lambda r, y, w: spread_by_rounded_ends(r, blocks(r, by_sums, y, w)),
    "rounded lengths": lambda r, y, w: spread_by_rounded_lengths(r, blocks(r, by_sums, y, w)),
    "rounded index": lambda r, y, w: spread_by_rounded_index(r, blocks(r, by_sums, y, w)),
    "no weights": lambda r, y, w: spread(blocks(r, by_sums, y, [1.0] * len(y))),
    "one pass": lambda r, y, w: spread(blocks(r, by_sums, y, w, passes=1)),
    "plain averages": lambda r, y, w: spread(blocks(r, by_plain_averages, y, w)),
}
ROUNDINGS = {"float16": float16, "bfloat16": bfloat16}


def answer(name, dtype, y, weights=None):
    weights = [1.0] * len(y) if weights is None else weights
    return (HONEST | FAULTY)[name](ROUNDINGS[dtype], list(map(float, y)), list(map(float, weights)))


def soft_rank(name, r, y, strength):
    order = np.argsort(y)
    scaled = [r(float(y[i]) / strength) for i in order]
    fit = (HONEST | FAULTY)[name](r, [r(z - r(k)) for k, z in enumerate(scaled, 1)], [1.0] * len(y))
    return np.array([r(z - value) for z, value in zip(scaled, fit)])[np.argsort(order)]


def subject(name, dtype):
    """NumPy has no bfloat16, so that format is served by this file as a program."""
    from isotruth.oracle import Subject  # The program starts much sooner without it.

    if dtype == "float16":
        return Subject(lambda y, weights=None: answer(name, dtype, y, weights), dtype=dtype, isolation="fork")
    return Subject(command=[sys.executable, __file__, name, dtype])


if __name__ == "__main__":
    print(json.dumps({"protocol": 1, "supports": ["weights"], "dtype": sys.argv[2]}), flush=True)
    for request in map(json.loads, sys.stdin):
        try:
            reply = {"fit": answer(*sys.argv[1:], request["y"], request.get("weights"))}
        except (ArithmeticError, IndexError) as error:
            reply = {"error": str(error)}
        print(json.dumps(reply | {"id": request["id"]}), flush=True)
