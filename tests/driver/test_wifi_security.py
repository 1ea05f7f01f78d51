"""Nobody without the key gets in, and neither side can be crashed by what it is sent."""

from contextlib import suppress
from hashlib import sha256
import hmac
import json
from random import Random
import struct
from types import SimpleNamespace

import pytest

from custom_components.stp16.driver._pico.board import protocol
from custom_components.stp16.driver._pico.wifi.connection import Connection
from custom_components.stp16.driver._pico.wifi.finder import identify
from custom_components.stp16.driver.errors import PortError
from tests.fakes.pico_w import KEY, NAME

from .wifi import error_of, on_the_air

LIGHTS = {1: 1, 2: 0.5}
HOST, STRANGER = "192.0.2.50", "192.0.2.66"
GREETING = b"STP16\1" + bytes(16)

bench = pytest.fixture(on_the_air, name="bench")


def knock(bench, data=b"", source=STRANGER):
    end = bench.air.connect((HOST, 7316), source=source)
    end.sendall(data)
    bench.clock.sleep(0.05)
    return end


def is_undisturbed(bench):
    bench.set({})
    bench.run(3)
    figures = bench.figures["connections"], bench.pico.boots, bench.pico.crashes
    return (bench.shares(), figures) == (LIGHTS, (1, 2, []))


def mutated(random, data):
    data = bytearray(data)
    for _ in range(random.randint(1, 3)):
        start = random.randrange(len(data) + 1)
        data[start : start + random.choice([0, 1, 1, 20])] = random.randbytes(random.randrange(3))
    return bytes(data)


@pytest.mark.quick
def test_version_1_of_the_first_exchange_is_kept(bench):
    """Spelt out with the standard library, as any later host may rely on it."""
    bench.start(LIGHTS)
    bench.stop(hold=True)
    end = knock(bench, GREETING)
    greeting, proof = end.recv(22), end.recv(99)
    assert greeting[:6] == b"STP16\1"

    def sealed(side, place, body):
        key = hmac.digest(bytes.fromhex(KEY), side + GREETING + greeting, "sha256")
        framed = struct.pack("<H", len(body)) + body
        return framed + hmac.digest(key, struct.pack("<Q", place) + framed, "sha256")[:16]

    def ask(place, command, data=b""):
        end.sendall(sealed(b"host", place, bytes([command, 0, 0]) + data))
        bench.clock.sleep(0.1)
        answer = end.recv(9999)
        assert answer == sealed(b"board", place + 1, answer[2:-16])
        return answer[2], answer[7:-16]

    assert proof == sealed(b"board", 0, b"")
    flags, identity = ask(0, 32)
    assert json.loads(identity).keys() >= {"name", "mac", "program", "dialect", "tries", "uptime_s"}
    assert (flags, ask(1, 34)[0], bench.shares()) == (1, 3, LIGHTS)
    assert [ask(2, 33, b"me")[0], ask(3, 34)[0], bench.shares()] == [1, 0, {}]
    source = b"import machine, time\ndef run(alive): time.sleep_ms(500); machine.reset()"
    digest = sha256(source).hexdigest()
    update = json.dumps({"version": "v2", "files": {"__init__.py": digest}}).encode()
    requests = [(36, b"__init__.py\n" + source), (37, b""), (38, b"")]
    assert ask(4, 35, update) == (0, b'["__init__.py"]')
    assert [ask(place, *one) for place, one in enumerate(requests, 5)] == [(0, b"")] * 3
    bench.clock.sleep(5)
    assert (bench.pico.boots, bench.pico.crashes) == (4, [])


def test_a_wrong_key_is_refused_by_both_sides(bench):
    bench.start(LIGHTS)
    assert error_of(identify, HOST, "f" * 32) == "wrong_key"
    end = knock(bench, GREETING)
    channel = protocol.Channel(protocol.Signer(bytes(16)), GREETING + end.recv(22), protocol.HOST)
    end.sendall(channel.seal(bytes([protocol.ATTACH, 1, 0])))
    bench.clock.sleep(0.05)
    assert not end.far.is_open
    assert is_undisturbed(bench)
    bench.run(10)
    assert bench.figures["refused_peers"] == 1


def test_a_recorded_session_is_of_no_use_even_after_a_power_cut(bench):
    bench.start({})
    bench.stop(hold=False)
    for recording in (True, False):
        # The same moment of each start, and a generator that gives only zeros.
        bench.pico.brown_out()
        bench.clock.sleep(5)
        if recording:
            bench.open(LIGHTS)
            (session,) = bench.air.held()
            bench.stop(hold=False)
    bench.leds.clear()
    for _ in range(2):
        end = knock(bench, session.sent)
        bench.clock.sleep(1)
        assert (end.far.is_open, bench.leds.ever_lit()) == (False, [])


@pytest.mark.parametrize("trick", ["repeat", "reflect", "drop"])
def test_a_message_out_of_its_place_ends_the_connection(bench, trick):
    bench.start(LIGHTS)
    (end,) = bench.air.held()
    end.sent = b""
    bench.set({9: 1})
    lighting = end.sent
    bench.set({9: 0})
    bench.clock.sleep(0.05)
    bench.leds.clear()
    channel = bench.engine.wires.port._connection._channel  # noqa: SLF001
    if trick == "reflect":
        channel._own = channel._other  # noqa: SLF001
    elif trick == "drop":
        channel.seal(b"lost")
    end.sendall(lighting if trick == "repeat" else channel.seal(lighting[2:-16]))
    bench.clock.sleep(0.1)
    assert (end.far.is_open, bench.leds.ever_lit()) == (False, [1, 2])
    bench.run(3)
    assert (bench.engine.problem, bench.figures["connections"]) == (None, 2)


@pytest.mark.parametrize("data", [GREETING + b"\4\0", GREETING + b"\xff\xff", b"GET /", b"STP16\2"])
def test_an_oversized_or_foreign_message_is_dropped_at_once(bench, data):
    bench.start(LIGHTS)
    assert not knock(bench, data).far.is_open
    assert is_undisturbed(bench)


def test_an_oversized_message_is_dropped_even_with_the_key(bench):
    bench.start(LIGHTS)
    (end,) = bench.air.held()
    end.sendall(struct.pack("<H", 4097))
    bench.clock.sleep(0.05)
    assert not end.far.is_open


def test_idle_peers_cannot_use_up_the_sockets_or_push_out_a_host_that_is_arriving(bench):
    bench.start(LIGHTS)
    idle = [
        knock(bench, GREETING[: number % 23], f"192.0.2.{100 + number}") for number in range(30)
    ]
    assert identify(HOST, KEY).name == NAME
    arriving = Connection(HOST, bytes.fromhex(KEY), bench.clock)
    idle += [knock(bench) for _ in range(10)]
    assert arriving.identify()["name"] == NAME
    arriving.close()
    assert is_undisturbed(bench)
    bench.run(3)
    assert not any(end.far.is_open for end in idle)


def test_fuzzing_the_board_without_the_key_changes_nothing(bench):
    leds, random = bench.start(LIGHTS), Random(19)
    session = bench.air.held()[0].sent
    leds.clear()
    for _ in range(500):
        data = random.choice(
            [
                random.randbytes(random.randrange(60)),
                GREETING + bytes([random.randrange(5), 0]) + random.randbytes(random.randrange(40)),
                mutated(random, session[: random.randrange(200)]),
            ]
        )
        cut = random.randrange(len(data) + 1)
        end = knock(bench, data[:cut], f"192.0.2.{random.randrange(100, 104)}")
        with suppress(ConnectionError):
            end.sendall(data[cut:])
        if random.random() < 0.3:
            end.close()
        bench.run(0.01)
    assert (leds.ever_lit(), leds.longest_dark_s < 0.01) == ([1, 2], True)
    assert is_undisturbed(bench)


def test_fuzzing_the_boards_commands_does_not_crash_it(bench):
    bench.start(LIGHTS)
    bench.stop(hold=True)
    random, connection = Random(19), Connection(HOST, bytes.fromhex(KEY), bench.clock)
    connection.identify()
    connection.ask(protocol.ATTACH)
    # The player's own commands take records, which are a program and are run as given.
    commands = [32, 33, 35, 36, 37, 41, *range(17, 32), *range(42, 50)]
    samples = [b"", b"\n", b"a/b\nc", b'{"version": "v", "files": {"a/b": ""}}', b"[]"]
    for _ in range(500):
        data = mutated(random, random.choice(samples))
        connection.ask(random.choice(commands), random.randrange(3), data)
    for short in range(1, 6):
        assert connection.ask(16, 0, bytes(short)).failure
    connection.post(protocol.BEGIN, 0, b"", None)
    assert error_of(connection.identify) == "wifi_unreachable"
    connection.close()
    bench.open(LIGHTS)
    assert is_undisturbed(bench)


class Impostor:
    """A socket to something that answers with whatever it is given."""

    def __init__(self, clock, answer):
        self._clock, self._answer, self._unread = clock, answer, None
        self.setsockopt = self.close = lambda *_: None
        self.outgoing = SimpleNamespace(unacknowledged=int)

    def settimeout(self, seconds):
        self._timeout = seconds

    def sendall(self, data):
        if self._unread is None:
            self._unread = self._answer(data)

    def recv(self, _size):
        if not self._unread:
            self._clock.sleep(self._timeout)
            raise TimeoutError
        data, self._unread = self._unread[:7], self._unread[7:]
        return data


@pytest.mark.parametrize("has_key", [False, True])
def test_fuzzing_the_host_gives_only_named_errors(board, monkeypatch, has_key):
    random, outcomes = Random(19), set()
    identity = {"name": NAME, "mac": "", "program": "", "dialect": "", "tries": ["", 0]}
    body = bytes(5) + json.dumps(identity | {"uptime_s": 1}).encode()

    def answer(greeting):
        key = protocol.Signer(bytes.fromhex(KEY))
        channel = protocol.Channel(key, greeting + GREETING, protocol.BOARD)
        proof = GREETING + channel.seal(b"")
        if has_key:
            bodies = [mutated(random, body), body[: random.randrange(9)], bytes(5) + b"[" * 4000]
            return proof + b"".join(map(channel.seal, random.sample(bodies, random.randint(1, 2))))
        whole = proof + channel.seal(body)
        while (damaged := mutated(random, whole)).startswith(whole):
            pass
        return damaged

    monkeypatch.setattr(
        "custom_components.stp16.driver._pico.wifi.connection.create_connection",
        lambda *_: Impostor(board.clock, answer),
    )
    for _ in range(1000):
        try:
            outcomes.add(type(identify(HOST, KEY).name))
        except PortError as error:
            outcomes.add(error.key)
    assert outcomes == {"wifi_unreachable", str if has_key else "wrong_key"}
