import threading
from concurrent.futures import ThreadPoolExecutor

from storage_api.model.caching import cached_property


class Slow:
    def __init__(self):
        self.begun, self.may_end, self.calls = threading.Event(), threading.Event(), 0

    @cached_property
    def value(self):
        self.calls += 1
        self.begun.set()
        return self.may_end.wait(20)


def test_an_instance_that_hangs_holds_up_only_its_own_callers():
    hung, other = Slow(), Slow()
    other.may_end.set()
    with ThreadPoolExecutor(2) as pool:
        waiting = [pool.submit(lambda: hung.value) for _ in range(2)]
        hung.begun.wait()
        assert other.value
        hung.may_end.set()
    assert ([each.result() for each in waiting], hung.calls) == ([True, True], 1)
