"""A long chain under load. With STP16_SOAK=50: 50,000 commands, 50 reloads and 20 kills."""

import os
from random import Random
from statistics import median

import pytest

from tests.expected import cie

from .instance import until

ROUNDS = int(os.environ.get("STP16_SOAK", "3"))
OUTPUTS = 1024
BATCH = 50


@pytest.mark.timeout(0)
def test_no_command_is_lost_and_nothing_grows(home):
    random, levels, use = Random(16), [0] * OUTPUTS, []
    home.install()
    home.start()
    home.add_chain(chips=64, dimming="per_output")
    gone = []

    def commands(count):
        messages = []
        for _ in range(count // BATCH):
            for output in random.sample(range(OUTPUTS), BATCH):
                levels[output] = level = random.choice([0, 255, random.randrange(256)])
                data = {"entity_id": f"light.bench_output_{output}", "brightness": level}
                messages.append(
                    {
                        "type": "call_service",
                        "domain": "light",
                        "service": "turn_on",
                        "service_data": data,
                    }
                )
        home.converse(messages, at_once=BATCH)

    def verify():
        states, reading = home.states("light."), home.act("read_simulator")
        assert [
            states[f"light.bench_output_{n}"]["attributes"]["brightness"] or 0
            for n in range(OUTPUTS)
        ] == levels
        full = max(reading["light"])
        assert [share / full for share in reading["light"]] == pytest.approx(
            list(map(cie, levels)), abs=0.02
        )
        assert list(map(bool, reading["light"])) == list(map(bool, levels))
        assert reading["violations"] == 0

    for number in range(ROUNDS):
        commands(500)
        verify()
        if number % 5 in (0, 2):
            (worker,) = home.workers()
            worker.kill()
            until(lambda: not worker.is_running() and home.workers())  # noqa: B023
            until(lambda: home.state("light.bench_output_0") != "unavailable")
            gone.append(worker)
            verify()
        commands(500)
        gone += home.workers()
        home.reload()
        verify()
        assert len(home.process.children()) == 1
        use.append((home.process.num_fds(), home.process.memory_info().rss / 1e6))
        print(f"round {number}: {use[-1][0]} descriptors, {use[-1][1]:.0f} MB")
    assert not any(worker.is_running() for worker in gone)
    # The first rounds fill caches, and the garbage collector makes a sawtooth.
    third = ROUNDS // 3
    descriptors, megabytes = zip(*use, strict=True)
    assert min(descriptors[-third:]) <= max(descriptors[:third])
    assert median(megabytes[-third:]) < 1.15 * median(megabytes[third : 2 * third])
    assert all("is unavailable" in complaint for complaint in home.complaints())
