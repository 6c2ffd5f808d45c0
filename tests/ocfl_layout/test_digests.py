import hashlib
import random
import threading

import pytest

from ocfl_layout.digests import Digesting
from ocfl_layout.errors import DigestMismatchError

MIB = 1024 * 1024


@pytest.mark.parametrize("count", [0, 8, 9, 10, 40])
def test_a_stream_of_any_length_is_passed_on_whole_and_hashed_in_order(count):
    chunks = [random.Random(n).randbytes(MIB) for n in range(count)]
    whole = b"".join(chunks)
    stream = Digesting(chunks, declared={"md5": hashlib.md5(whole).hexdigest()})
    assert list(stream) == chunks
    assert stream.digest == hashlib.sha256(whole).hexdigest()
    with pytest.raises(DigestMismatchError):
        Digesting([*chunks, b"!"], declared={"sha256": stream.digest}).drain()


def test_a_large_stream_that_fails_has_no_digest_and_leaves_no_thread():
    before, during = set(threading.enumerate()), set()

    def failing():
        yield from [bytes(MIB)] * 20
        during.update(threading.enumerate())
        raise OSError("unplugged")

    stream = Digesting(failing())
    with pytest.raises(OSError, match="unplugged"):
        stream.drain()
    assert not stream.digest
    assert during - before
    assert not [thread for thread in during - before if thread.is_alive()]
