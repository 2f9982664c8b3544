"""Long lists pass between the oracle and its worker as bytes, and arrive as they were sent."""

import io
import math
import struct

import numpy as np
import pytest

from isotruth.oracle import Subject
from isotruth.oracle.subjects.conversation import Conversation
from isotruth.oracle.subjects.serving.lines import decoded, encoded, next_message

LINE_ENDS = list(struct.unpack("3d", b"\0" * 8 + b" " * 8 + b"\r\n" * 4))
AWKWARD = [math.inf, -0.0, 5e-324, *LINE_ENDS] * 11


@pytest.mark.parametrize("isolation", ["process", "none"])
@pytest.mark.parametrize("arrays", ["numpy", "lists"])
def test_every_bit_comes_back(isolation, arrays):
    subject = Subject("copy:copy", isolation=isolation, arrays=arrays)
    with Conversation(subject, 10) as conversation:
        for y in (AWKWARD, AWKWARD[2:], AWKWARD[1:]):
            assert np.array(conversation.ask({"y": y}).fit).tobytes() == np.array(y).tobytes()


def test_a_message_that_is_cut_short_is_none():
    message = encoded({"id": 1, "y": AWKWARD, "weights": AWKWARD[::-1], "x": [1.0]}, packs=True)
    stream = io.BytesIO(message + message[:-1])
    found = decoded(next_message(stream))
    assert (list(found["y"]), list(found["weights"]), found["x"]) == (AWKWARD, AWKWARD[::-1], [1.0])
    assert next_message(stream) == b""
