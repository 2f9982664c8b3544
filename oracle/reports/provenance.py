"""What it takes to run a check again: the versions, and the command."""

import os
import platform
import shlex
from collections.abc import Mapping
from typing import Any

from ... import __version__
from ..subjects.conversation import Conversation


def versions(conversation: Conversation) -> dict[str, str]:
    """Those of a function come from the interpreter that it ran in."""
    return {**conversation.versions, "isotruth": __version__, platform.system(): platform.machine()}


def command(conversation: Conversation, options: Mapping[str, Any]) -> str:
    """With the `options` that are given, by their keywords. A subject that has no name stands as MODULE."""
    subject, call = conversation.subject, conversation.call
    if subject._called or call:
        words = [subject._called or f"{(call and call.module) or 'MODULE'}:{call and call.name}"]
    else:
        words = ["--command", subject._shell]
    own = subject._adapter.supports if subject._adapter else None
    keys = ("signature", "dtype", "python", "isolation", "arrays", "lists")
    declared = {key: getattr(subject, key) for key in keys}
    if subject.supports != own:
        declared["supports"] = ",".join(sorted(subject.supports or ()))
    declared["parameters"] = [f"{ours}={yours}" for ours, yours in (subject.parameters or {}).items()]
    for key, value in (declared | dict(options)).items():
        flag = f"--{key.replace('_', '-')}"
        if isinstance(value, Mapping):
            words += [word for name, reason in value.items() for word in (flag, f"{name}={reason}")]
        elif value is True:
            words.append(flag)
        elif isinstance(value, list | tuple | set | frozenset) and value:
            words += [flag, ",".join(value)]
        elif value or value == "":
            words += [flag, os.fspath(value) if isinstance(value, os.PathLike) else str(value)]
    return shlex.join(["isotruth", "check", *words])
