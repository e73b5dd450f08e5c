"""Ctrl-C: keeping it from the processes that we start, and obeying it while R is busy."""

import os
import signal
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from ..errors import SetupError
from . import scratch
from .scratch import keeping_pipes

_STOP_SIGNALS = [signal.SIGINT, signal.SIGTERM]
if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as by nohup
    _STOP_SIGNALS.append(signal.SIGHUP)
# After a stop, loky's tracker frees the workers' semaphores. That is its job, and no leak.
_QUIET_TRACKER = "ignore:resource_tracker:UserWarning"


@contextmanager
def deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal signals our children too, and each would report it. Those that start within this
    never get the signal. This process still does, at the latest when the block ends."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


@contextmanager
def stop_at_once_on_interrupt() -> Iterator[None]:
    """Python's handlers wait for R to return, but the wake-up socket reaches a thread at once.

    Stopping abruptly is safe, because every file is written atomically.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    listener, alarm = socket.socketpair()
    alarm.setblocking(False)
    handlers = {one: signal.signal(one, lambda *_: None) for one in _STOP_SIGNALS}
    previous = signal.set_wakeup_fd(alarm.fileno())
    watcher = threading.Thread(target=_watch, args=(listener,), daemon=True)
    watcher.start()
    try:
        with _variables_of_a_command(), keeping_pipes():
            yield
    finally:
        signal.set_wakeup_fd(previous)
        alarm.close()
        # If a signal came, the watcher ends the process before the dying workers are reported.
        watcher.join()
        listener.close()
        for number, handler in handlers.items():
            signal.signal(number, handler)


@contextmanager
def _variables_of_a_command() -> Iterator[None]:
    """Other libraries and programs then put their temporary files where we remove them."""
    before, chosen = dict(os.environ), tempfile.tempdir
    filters = [before.get("PYTHONWARNINGS"), _QUIET_TRACKER]
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, filters))
    with suppress(SetupError):  # whatever needs the folder will say so
        os.environ["TMPDIR"] = tempfile.tempdir = scratch.folder()
    try:
        yield
    finally:
        tempfile.tempdir = chosen
        for name in ("PYTHONWARNINGS", "TMPDIR"):
            os.environ.pop(name, None)
            if name in before:
                os.environ[name] = before[name]


def _watch(listener: socket.socket) -> None:
    while received := listener.recv(1):
        if received[0] in _STOP_SIGNALS:
            try:
                _stop()
            finally:
                os._exit(128 + received[0])


def _stop() -> None:
    # Other threads run on meanwhile, and would report the loss of their workers and files.
    stderr = os.dup(2)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    for child in _frozen_descendants():
        with suppress(psutil.Error):
            child.kill()
    scratch.remove()
    after_the_echo = b"\n" if os.isatty(stderr) else b""  # of ^C
    os.write(stderr, after_the_echo + b"Interrupted. With --out, the same command resumes.\n")


def _frozen_descendants() -> set[psutil.Process]:
    """Frozen, so that none starts a process that would be missed."""
    seen, frozen = set[psutil.Process](), set()
    while new := set(psutil.Process().children(recursive=True)) - seen:
        seen |= new
        for child in new:
            with suppress(psutil.Error):
                # loky's tracker tidies up by itself once everything else has gone.
                if "resource_tracker" not in " ".join(child.cmdline()):
                    child.suspend()
                    frozen.add(child)
    return frozen
