"""Ctrl-C that works even while R is inside native code."""

import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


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
        yield
    finally:
        signal.set_wakeup_fd(previous)
        alarm.close()
        # If a signal came, the watcher ends the process before the dying workers are reported.
        watcher.join()
        listener.close()
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _watch(listener: socket.socket) -> None:
    while received := listener.recv(1):
        if received[0] in _STOP_SIGNALS:
            children = psutil.Process().children(recursive=True)
            for child in children:
                with suppress(psutil.Error):
                    # loky's tracker tidies up by itself once everything else has gone.
                    if "resource_tracker" not in " ".join(child.cmdline()):
                        child.kill()
            os.write(2, b"\nInterrupted. With --out, the same command resumes.\n")
            os._exit(128 + received[0])
