"""Keeps child processes that run commands, one for each call in progress."""

import atexit
import itertools
import json
import os
import re
import subprocess
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence

from tripline_command import BINARY

Answerer = Callable[[dict[str, float]], Mapping[str, object]]

SCRATCH = "tripline-scratch-"  # begins the name of a temporary folder, which would mean nothing in a message


class Error(Exception):
    """The command refused its whole input, or its process died."""


class BadArgument(Error, TypeError, ValueError):
    """An argument cannot be passed to the command."""


class Notice(UserWarning):
    """A message that the command would print on standard error, such as which column it used."""


class Child:
    """A running `tripline serve`. It ends when its standard input closes, as it does if this process dies."""

    def __init__(self) -> None:
        try:
            # A new session stops a Ctrl-C at the terminal from killing an idle child.
            self.process = subprocess.Popen(
                [BINARY, "serve"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, start_new_session=True
            )
        except OSError as cause:
            raise Error(f"cannot start {BINARY}: {cause.strerror}") from None
        assert self.process.stdin and self.process.stdout
        # Neither pipe is buffered, so a fork finds no lock held and nothing left to flush.
        self.writer, self.reader, self.unread = self.process.stdin, self.process.stdout, bytearray()

    def send(self, message: Mapping[str, object], body: bytes = b"") -> None:
        rest = memoryview(json.dumps({**message, "size": len(body)}).encode() + b"\n" + body)
        while rest:
            rest = rest[self.writer.write(rest):]

    def take(self, size: Callable[[], int]) -> bytes:
        """Reads until size() bytes have arrived, and returns them. size() is negative while the count is unknown."""
        while not 0 <= (count := size()) <= len(self.unread):
            if not (more := self.reader.read(1 << 16)):
                raise BrokenPipeError
            self.unread += more
        taken = bytes(self.unread[:count])
        del self.unread[:count]
        return taken

    def run(self, request: Mapping[str, object], stdin: Iterable[bytes], answer: Answerer | None) -> tuple[int, bytes, str]:
        """Sends each part of stdin when the command asks for it. The next is made meanwhile."""
        parts, stdout = iter(stdin), []
        first, ahead = next(parts, b""), next(parts, None)
        try:
            self.send({**request, "folder": os.getcwd(), "more": ahead is not None}, first)
            while True:
                reply = json.loads(self.take(lambda: self.unread.find(b"\n") + 1 or -1))
                if "params" in reply:
                    self.send(answer(reply["params"]) if answer else {})
                elif "read" in reply:
                    self.send({"more": ahead is not None}, ahead or b"")
                    ahead = next(parts, None)
                else:
                    stdout.append(self.take(lambda: int(reply["size"])))
                    if "more" not in reply:
                        return reply["status"], b"".join(stdout), reply["stderr"]
        except BrokenPipeError:
            raise Error(f"the pricing process died with status {self.process.wait()}; the next call starts another") from None

    def close_pipes(self) -> None:
        self.writer.close()
        self.reader.close()

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        self.close_pipes()


class Pool:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.idle: list[Child] = []
        self.children: set[Child] = set()

    def take(self) -> Child:
        with self.lock:
            while self.idle:
                if (child := self.idle.pop()).process.poll() is None:
                    return child
                self.drop(child)
            self.children.add(child := Child())
            return child

    def drop(self, child: Child) -> None:
        with self.lock:
            child.stop()
            self.children.discard(child)

    def stop(self) -> None:
        with self.lock:
            while self.idle:
                self.drop(self.idle.pop())

    def disown(self) -> None:
        """Closes the inherited pipes after a fork. Left open, they would keep the parent's child processes alive."""
        for child in self.children:
            child.close_pipes()
            child.process.returncode = 0  # it is not this process's to wait for
        self.idle, self.children, self.lock = [], set(), threading.RLock()


pool = Pool()
atexit.register(pool.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=lambda: pool.lock.acquire(), after_in_parent=lambda: pool.lock.release(), after_in_child=pool.disown)


def depth_of_caller() -> int:
    """Returns the stacklevel, for a warning by this function's caller, of the first frame outside the package."""
    frames = traceback.walk_stack(sys._getframe(1))
    return 1 + sum(1 for _ in itertools.takewhile(lambda entry: entry[0].f_globals.get("__package__") == __package__, frames))


def run(args: Sequence[str], stdin: Iterable[bytes], uniform: bool, answer: Answerer | None) -> bytes:
    """Returns a command's standard output, and warns of its notices."""
    child = pool.take()
    try:
        status, stdout, stderr = child.run({"args": args, "uniform": uniform}, stdin, answer)
    except BaseException:  # Ctrl-C too
        pool.drop(child)
        raise
    pool.idle.append(child)
    stderr = re.sub(rf"\S*{SCRATCH}\w+[\\/](1\.yaml: )?", "", stderr)
    said = [line.strip().removeprefix("standard input: ") for line in ("\n" + stderr).split("\ntripline: ") if line.strip()]
    if status > 1:
        raise Error(said[-1] if said else f"the command ended with status {status}")
    if status == 1 and not stdout:
        raise Error("; ".join(said))
    # In these cases the last notice only summarises the table, so it is not a warning.
    for notice in said[:-1] if status == 1 or args[0] == "validate" else said:
        warnings.warn(notice, Notice, stacklevel=depth_of_caller())
    return stdout
