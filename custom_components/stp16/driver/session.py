"""The worker's side of the conversation with its client.

Each message is a line of JSON. A request is `[id, name, arguments]`. The worker sends
`["reply", id, result, error]`, and unasked `["status", status, error]`, `["check", check]`,
`["inputs", report]` and `["crash", traceback]`.
An error is `[is_input, key, details]`.
"""

from collections.abc import Callable
from dataclasses import asdict
import json
from typing import Any

from ._inputs.engine import InputEngine
from ._inputs.setup import InputSetup
from ._pico.port import PlayerPort
from ._planning.kinds import KINDS
from .animation import Target, _Input
from .animation._orders import dump_light, read_order
from .clock import Clock
from .config import ChainConfig
from .engine import Engine
from .errors import DriverError, InputError, PortError
from .simulator import SimulatorPort

_ENCODER = json.JSONEncoder(default=dump_light)


def encode(*message: object) -> bytes:
    """Return a message as a line."""
    return _ENCODER.encode(message).encode() + b"\n"


def pack_error(error: DriverError | None) -> list[Any] | None:
    """Return an error as it is sent."""
    return [isinstance(error, InputError), error.key, error.details] if error else None


def unpack_error(packed: list[Any]) -> DriverError:
    """Undo `pack_error`."""
    is_input, key, details = packed
    return (InputError if is_input else PortError)(key, **details)


def _changes(rows: list[Any]) -> _Input:
    return [
        (key, Target(*one)) if isinstance(key, int) else read_order(key, one) for key, one in rows
    ]


class Session:
    """One engine, from its `open` request to its end."""

    def __init__(
        self, send: Callable[[bytes], object], clock: Clock, *, realtime: bool = False
    ) -> None:
        self._realtime = realtime
        self.over = False
        self._send = send
        self._clock = clock
        self._engine: Engine | None = None
        self._unread = b""
        self._showing: list[int] = []
        self._reported: object = None

    def receive(self, data: bytes) -> None:
        """Act on the requests that are complete. Moves wait for `step`."""
        *lines, self._unread = (self._unread + data).split(b"\n")
        for line in lines:
            number, name, arguments = json.loads(line)
            if name == "set" and self._engine:
                self._engine.apply(_changes(arguments))
                self._showing.append(number)
                continue
            if self._showing:
                self.step()
            result, error = None, None
            try:
                result = self._handler(name)(**arguments)
            except DriverError as raised:
                error = raised
            self._report()
            self._send(encode("reply", number, result, pack_error(error)))

    def step(self) -> float | None:
        """Let the engine work. Return the seconds until it wants to again."""
        if not self._engine:
            return None
        wait = self._engine.step()
        self._report()
        for number in self._showing:
            self._send(encode("reply", number, None, pack_error(self._engine.problem)))
        self._showing.clear()
        return wait

    def end(self, *, hold: bool | None = None) -> None:
        """Park the chain, by default as configured."""
        engine, self._engine, self.over = self._engine, None, True
        if engine:
            engine.close(hold=engine.config.hold if hold is None else hold)

    def _handler(self, name: str) -> Callable[..., object]:
        handlers: dict[str, Callable[..., object]] = {"open": self._open, "close": self.end}
        if name in handlers:
            return handlers[name]
        if not (engine := self._engine):
            raise PortError("worker_failed", reason="not open")
        handlers["check"] = lambda **arguments: asdict(engine.check(**arguments))
        handlers["configure"] = lambda config: engine.configure(ChainConfig.from_dict(config))
        handlers["statistics"] = lambda: engine.statistics() | {"realtime": self._realtime}
        if isinstance(port := engine.wires.port, SimulatorPort):
            handlers |= {"simulate": port.simulate, "read_simulator": port.read}
        if isinstance(engine, InputEngine):
            handlers["inputs"] = lambda **setup: engine.set_up(InputSetup.read(**setup))
            handlers["tell"] = engine.tell
        if name not in handlers:
            raise InputError("not_simulated")
        return handlers[name]

    def _open(self, config: dict[str, Any], changes: list[Any], faults: list[Any]) -> None:
        chain = ChainConfig.from_dict(config)
        engine = (InputEngine if KINDS[chain.wiring.port].input_pins else Engine)(
            chain, self._clock
        )
        if isinstance(port := engine.wires.port, SimulatorPort):
            for output, fault in faults:
                port.simulate(output, fault)
        try:
            engine.open(_changes(changes))
        except PortError as error:
            # The engine's own tries will tell. A new worker would begin to count afresh.
            if not (isinstance(port, PlayerPort) and port.may_be_overloaded):
                raise
            engine.problem = error
        self._engine = engine

    def _report(self) -> None:
        if not (engine := self._engine):
            return
        status, error = engine.status, pack_error(engine.problem)
        if (status, error) != self._reported:
            self._reported = (status, error)
            self._send(encode("status", vars(status), error))
        if engine.opening_check and not error:
            self._send(encode("check", asdict(engine.opening_check)))
            engine.opening_check = None
        while isinstance(engine, InputEngine) and engine.reports:
            self._send(encode("inputs", engine.reports.pop(0)))

    def _descriptors(self) -> list[int]:
        """Return what becomes readable when `step` should be called early."""
        descriptor = self._engine.descriptor if isinstance(self._engine, InputEngine) else None
        return [] if descriptor is None else [descriptor]
