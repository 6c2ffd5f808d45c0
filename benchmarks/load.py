"""A load generator on bare sockets, light enough that the server is what gets measured."""

import itertools
import math
import re
import selectors
import socket
import statistics
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing

from benchmarks.bench import BenchmarkError, require

_CONNECTIONS = 8
_INTERVAL = 0.01
_MOST_REQUESTS = 1_000_000
_LENGTH = re.compile(rb"content-length: (\d+)\r\n", re.IGNORECASE)


class Load:
    """GETs to a port on loopback, in a cycle. Each is a route, and text that its answer holds."""

    def __init__(self, port: int, asks: Iterable[tuple[str, str]], authorization: str = "") -> None:
        headers = f"Host: 127.0.0.1:{port}\r\nAuthorization: {authorization}\r\n\r\n"
        requests = [
            (f"GET {route} HTTP/1.1\r\n{headers}".encode(), text.encode()) for route, text in asks
        ]
        self._port, self._requests = port, itertools.cycle(requests)

    def rate(self, seconds: float) -> float:
        """Answers a second, with every connection kept busy."""
        with ExitStack() as stack:
            selector = stack.enter_context(selectors.DefaultSelector())
            begun, answered = time.perf_counter(), 0
            for _ in range(_CONNECTIONS):
                connection = stack.enter_context(closing(_Connection(self._port)))
                selector.register(connection.socket, selectors.EVENT_READ, connection)
                connection.send(*next(self._requests))
            while selector.get_map():
                ready = selector.select(60)
                require(ready, "The server stopped answering.")
                for key, _ in ready:
                    if not key.data.receive():
                        continue
                    answered += 1
                    if time.perf_counter() - begun < seconds and answered < _MOST_REQUESTS:
                        key.data.send(*next(self._requests))
                    else:
                        selector.unregister(key.fileobj)
            return answered / (time.perf_counter() - begun)

    def latency(self, count: int) -> float:
        """The median milliseconds of requests made one after another."""
        waits = []
        with closing(_Connection(self._port)) as connection:
            for request in itertools.islice(self._requests, count):
                begun = time.perf_counter()
                connection.ask(*request)
                waits.append(time.perf_counter() - begun)
        return 1000 * statistics.median(waits)

    def p99(self, until: Callable[[], bool]) -> float:
        """The 99th percentile, in milliseconds, of requests that fall due at a steady pace.

        Each is timed from when it was due, so that a stall counts for all that it holds up.
        """
        waits, begun, ended = [], time.perf_counter(), math.inf
        with closing(_Connection(self._port)) as connection:
            for number in range(_MOST_REQUESTS):
                due = begun + number * _INTERVAL
                if due > ended:
                    break
                time.sleep(max(0, due - time.perf_counter()))
                connection.ask(*next(self._requests))
                waits.append(time.perf_counter() - due)
                if until():
                    ended = min(ended, time.perf_counter())
        return 1000 * sorted(waits)[math.ceil(0.99 * len(waits)) - 1]


class _Connection:
    def __init__(self, port: int) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=60)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.close = self.socket.close
        self._answer = self._expected = b""

    def ask(self, request: bytes, expected: bytes) -> None:
        self.send(request, expected)
        while not self.receive():
            pass

    def send(self, request: bytes, expected: bytes) -> None:
        self._answer, self._expected = b"", expected
        self.socket.sendall(request)

    def receive(self) -> bool:
        """Read what has come. Says whether the answer is whole, and fails if it is wrong."""
        chunk = self.socket.recv(256 * 1024)
        require(chunk, "The server closed the connection.")
        self._answer += chunk
        head, found, body = self._answer.partition(b"\r\n\r\n")
        if not found or len(body) < int(_LENGTH.search(head + found)[1]):
            return False
        if not (head.startswith(b"HTTP/1.1 200") and self._expected in body):
            raise BenchmarkError(f"The answer lacks {self._expected}: {self._answer[:1000]}")
        return True
