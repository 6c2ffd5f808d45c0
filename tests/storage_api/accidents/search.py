"""Searching for a broken promise, repeating its steps, and cutting them down to the fewest."""

import time
from collections import Counter
from unittest import mock

from hypothesis import Phase, Verbosity, seed, settings
from hypothesis.internal.conjecture.engine import ConjectureRunner
from hypothesis.internal.conjecture.providers import HypothesisProvider
from hypothesis.stateful import run_state_machine_as_test
from hypothesis.strategies._internal.featureflags import FeatureFlags

from tests.storage_api.accidents.machine import ALL_ON_DISK, Accidents


def search(
    installation,
    *,
    examples,
    steps,
    seed_value,
    layouts=ALL_ON_DISK,
    only=(),
    reduce_for=0,
    kind=Accidents,
):
    """Run the machine, and return counts of what it did.

    A failure has its `steps`, reduced for up to `reduce_for` seconds. Hypothesis's own shrinking
    would take hours.
    """
    counts, last = Counter(), []

    @seed(seed_value)
    def new_machine():
        # Hypothesis would go on to repeat the example that failed.
        if last and last[0].failure:
            raise RuntimeError("The search is over.")
        last[:] = [kind(installation, counts, layouts, only)]
        return last[0]

    chosen = settings(
        max_examples=examples,
        stateful_step_count=steps,
        phases=[Phase.generate],
        report_multiple_bugs=False,
        verbosity=Verbosity.quiet,
    )
    try:
        # An example takes seconds, so none is spent on varying the last one, or on a few rules.
        with (
            mock.patch.object(ConjectureRunner, "generate_mutations_from"),
            mock.patch.object(FeatureFlags, "is_enabled", return_value=True),
            # Constants from whatever modules are loaded would make a seed's examples vary.
            mock.patch.object(HypothesisProvider, "_maybe_draw_constant", return_value=None),
        ):
            run_state_machine_as_test(new_machine, settings=chosen)
    except Exception:
        if not (last and last[0].failure):
            raise
    else:
        return counts
    failure = last[0].failure
    failure.steps = reduced(installation, last[0].steps, type(failure), layouts, reduce_for, kind)
    failure.add_note(f"After {dict(counts)}, on the layouts {layouts}, these steps failed:")
    failure.add_note("\n".join(f"    {step!r}," for step in failure.steps))
    raise failure


def replay(installation, steps, layouts=ALL_ON_DISK, kind=Accidents):
    """Take the machine through these steps and the recovery, with all its checks."""
    machine = kind(installation, Counter(), layouts)
    try:
        for name, arguments in steps if steps[0][0] == "begin" else [("begin", {}), *steps]:
            getattr(machine, name)(**arguments)
            machine.nothing_is_called_well_that_is_not()
    finally:
        machine.teardown()
    return machine.counts


def reduced(installation, steps, failure, layouts, seconds, kind):
    """Leave out steps, and then interruptions, for as long as the same failure remains."""
    deadline = time.monotonic() + seconds

    def fails(shorter):
        try:
            if time.monotonic() < deadline:
                replay(installation, shorter, layouts, kind)
        except Exception as error:
            return type(error) is failure
        return False

    for size in (8, 3, 1, 1):
        for end in range(len(steps), size, -size):
            shorter = steps[: end - size] + steps[end:]
            if len(shorter) < len(steps) and fails(shorter):
                steps = shorter
    for number, (name, arguments) in enumerate(steps):
        plain = name, {key: value for key, value in arguments.items() if key != "stop"}
        if "stop" in arguments and fails(simpler := [*steps[:number], plain, *steps[number + 1 :]]):
            steps = simpler
    return steps
