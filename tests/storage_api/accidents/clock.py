"""Time and chance, as the product sees them during a run. Nothing waits, and every run repeats."""

import random
import secrets
import sys
import time
import uuid
from datetime import datetime
from types import SimpleNamespace

# Longer than a root's check, the cached list of roots, and the leases of audits and replication.
SECONDS_PER_STEP = 31
_LONGEST_STEP = 600


class Clock:
    """It moves between steps and when the product sleeps, and no two readings are the same."""

    def __init__(self):
        self.start(0)

    def start(self, seed):
        self.offset, self._epoch, self._elapsed, self._slept = 0, int(time.time()), 0.0, 0
        self._random = random.Random(seed)

    def next_step(self):
        self._elapsed += SECONDS_PER_STEP
        self._slept = 0

    def time(self):
        self._elapsed += 0.00001
        return self._epoch + self.offset + self._elapsed

    def sleep(self, seconds):
        self._elapsed += max(seconds, 0.001)
        self._slept += seconds
        assert self._slept < _LONGEST_STEP, "the step waits for ever"

    def install(self, monkeypatch):
        """Stand in for `time`, `datetime`, `secrets` and `uuid` in each module of the product."""
        clock = self

        class AnyDatetime(type):
            def __instancecheck__(cls, instance):
                return isinstance(instance, datetime)

        class Datetime(datetime, metaclass=AnyDatetime):
            @classmethod
            def now(cls, tz=None):
                return datetime.fromtimestamp(clock.time(), tz)

        def but(module, **changes):
            return module, SimpleNamespace(**vars(module) | changes)

        stand_ins = {
            "time": but(time, time=self.time, monotonic=lambda: self._elapsed, sleep=self.sleep),
            "datetime": (datetime, Datetime),
            "secrets": but(
                secrets,
                token_hex=lambda size: self._random.randbytes(size).hex(),
                randbelow=lambda limit: self._random.randrange(limit),
            ),
            "uuid": but(uuid, uuid4=lambda: uuid.UUID(bytes=self._random.randbytes(16))),
        }
        for name, module in [*sys.modules.items()]:
            is_product = name.startswith(("storage_api.", "ocfl_layout."))
            # Requests to S3 are signed with the real time.
            if is_product and not name.startswith("ocfl_layout.stores.s3"):
                for attribute, (real, stand_in) in stand_ins.items():
                    if vars(module).get(attribute) is real:
                        monkeypatch.setattr(module, attribute, stand_in)
