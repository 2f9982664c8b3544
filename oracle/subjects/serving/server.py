"""The worker's loop: it speaks first, and then answers each line with a line.

The oracle may turn on three additions to the protocol. With the option `restart_by_fork`, the line
{"restart": true} gets a process that has answered nothing, and so does a call that kills its process, to
which the reply is {"died": STATUS}. With `announce_compiling`, the lines {"compiling": true} and
{"compiling": false} enclose the time spent in Numba's compiler. With `packs`, long lists go as bytes.
"""

from __future__ import annotations

import atexit
import gc
import mmap
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from .answers import start
from .foreign import Foreign
from .lines import Channel
from .loading import load

_RESTART = 75
"""The exit status by which a fork asks its parent for another."""


def serve_named(target: str, options: Mapping[str, Any]) -> None:
    """With the option `receives`, the target names a function that reads the subject from the channel."""
    channel = Channel()

    def find() -> Any:
        if options.get("language"):
            return _foreign(options)
        found = load(target, options.get("folders", [os.getcwd()]))
        return found(channel) if options.get("receives") else found

    serve(find, options, channel)


def _foreign(options: Mapping[str, Any]) -> Foreign:
    """These are imported only here, as the worker of a Python subject is started often."""
    from .c_functions import CFunction
    from .interpreters import Interpreted
    from .javascript_calls import JavaScript
    from .r_calls import R

    if options["language"] == "C":
        return CFunction(options)
    return Interpreted(R if options["language"] == "R" else JavaScript, options)


def serve(find: Callable[[], Any], options: Mapping[str, Any], channel: Channel) -> None:
    warnings.simplefilter("ignore")
    worker, hello = start(find, options)
    # An adapter's library has no files to close, so it is spared the search for cycles at exit. Any other
    # subject needs that search, which is what closes the files that its module holds.
    if options.get("distribution"):
        atexit.register(gc.freeze)
    busy = mmap.mmap(-1, 1)  # It is shared with the parent, and says whether a call is under way.
    forked = bool(worker and options.get("restart_by_fork")) and _continue_in_forks(channel, busy)
    if not busy[0]:  # Or else this process replaces one that died, and nobody waits for its first line.
        channel.send({**hello, "restarts_by_fork": forked})
    announce, busy[0] = options.get("announce_compiling"), 0
    while worker and (message := channel.receive()) is not None:
        if message.get("restart"):
            os._exit(_RESTART)
        if announce and "numba.core.event" in sys.modules:
            _announce_compiling(sys.modules["numba.core.event"], channel)
            announce = False
        busy[0] = 1
        reply = worker.answer(message)
        busy[0] = 0
        channel.send(reply, bool(options.get("packs")))


def _continue_in_forks(channel: Channel, busy: mmap.mmap) -> bool:
    """Return True in a fork, and again in a new fork after each restart, which spares importing again.

    Return False, in this process, if a fork would lose a thread. Threads are counted after a trial fork,
    because a BLAS stops its own threads for one.
    """
    if not (hasattr(os, "fork") and os.path.isdir("/proc/self/task")):
        return False
    if not (child := os.fork()):
        os._exit(0)
    os.waitpid(child, 0)
    if len(os.listdir("/proc/self/task")) > 1:
        return False
    while child := os.fork():
        status = os.waitpid(child, 0)[1]
        if busy[0]:
            channel.send({"died": -os.WTERMSIG(status) if os.WIFSIGNALED(status) else os.WEXITSTATUS(status)})
        elif status != _RESTART << 8:
            sys.exit()
    return True


def _announce_compiling(events: Any, channel: Channel) -> None:
    """Numba compiles each function on first use, for many seconds. That is no hang."""

    class Announcer(events.Listener):  # type: ignore[misc]
        depth = 0

        def on_start(self, event: Any) -> None:
            self.depth += 1
            if self.depth == 1:
                channel.send({"compiling": True})

        def on_end(self, event: Any) -> None:
            self.depth -= 1
            if self.depth == 0:
                channel.send({"compiling": False})

    events.register("numba:compiler_lock", Announcer())
