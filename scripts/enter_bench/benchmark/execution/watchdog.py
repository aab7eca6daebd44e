"""Kills a run's processes when their owner is gone, or when their time is up.

It is a process of its own, because a run that is inside compiled code lets none of its own threads
work, and an owner that was killed can do nothing. It is started as a script, and needs only the
standard library.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress


class Watchdog:
    """The owner's handle on a watchdog for the process group of `leader`."""

    def __init__(self, leader: int) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, str(leader)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,  # so that a signal to the owner's group spares it
        )

    def allow(self, seconds: float | None) -> None:
        """Give the group so long from now; or for None, as long as its owner lives."""
        assert self._process.stdin is not None
        with suppress(OSError):
            self._process.stdin.write(f"{seconds or 0}\n".encode())

    def dismiss(self) -> None:
        """End the watchdog, and leave the group as it is."""
        with self._process:
            self._process.kill()


def kill_group(leader: int) -> None:
    """Kill a process and all that it has started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def _watch(leader: int) -> None:
    """Each line of input is a new allowance. The input ends when the owner does."""
    timer = None
    for seconds in map(float, sys.stdin):
        if timer:
            timer.cancel()
        if seconds:
            timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), kill_group, [leader])
            timer.daemon = True
            timer.start()
    kill_group(leader)


if __name__ == "__main__":
    _watch(int(sys.argv[1]))
