"""The worker's side of the conversation with its client.

Each message is one line of JSON. The client sends requests as `[id, name, arguments]`, and the
worker answers each with `["reply", id, result, error]`. An error is `[is_input, key, details]`.

The worker also sends these messages without being asked:

- `["status", status, error]` when the chain's status changes
- `["check", check]` with the result of the check that runs when the port is opened
- `["inputs", report]` with a report from a Pico's inputs
- `["crash", traceback]` before it ends with an unexpected error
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
    """Return a message as one line of JSON."""
    return _ENCODER.encode(message).encode() + b"\n"


def pack_error(error: DriverError | None) -> list[Any] | None:
    """Convert an error into the list that is sent through the pipe."""
    return [isinstance(error, InputError), error.key, error.details] if error else None


def unpack_error(packed: list[Any]) -> DriverError:
    """Return the error that `pack_error` has converted."""
    is_input, key, details = packed
    return (InputError if is_input else PortError)(key, **details)


def _changes(rows: list[Any]) -> _Input:
    return [
        (key, Target(*data)) if isinstance(key, int) else read_order(key, data)
        for key, data in rows
    ]


class Session:
    """The worker's handler of requests. It owns one engine, from the `open` request to the end."""

    def __init__(
        self, send: Callable[[bytes], object], clock: Clock, *, realtime: bool = False
    ) -> None:
        self._realtime = realtime
        self.over = False
        self._send = send
        self._clock = clock
        self._engine: Engine | None = None
        self._unread = b""
        # The ids of the `set` requests that are answered when `step` has shown their moves.
        self._unconfirmed: list[int] = []
        # The status and the error that the client was last sent.
        self._last_status: object = None

    def receive(self, data: bytes) -> None:
        """Handle each complete request in `data`. Moves are shown by the next call of `step`."""
        *lines, self._unread = (self._unread + data).split(b"\n")
        for line in lines:
            number, name, arguments = json.loads(line)
            if name == "set" and self._engine:
                self._engine.apply(_changes(arguments))
                self._unconfirmed.append(number)
                continue
            if self._unconfirmed:
                self.step()
            result, error = None, None
            try:
                result = self._handler(name)(**arguments)
            except DriverError as raised:
                error = raised
            self._report()
            self._send(encode("reply", number, result, pack_error(error)))

    def step(self) -> float | None:
        """Let the engine do its work. Return the seconds until the next call is needed."""
        if not self._engine:
            return None
        wait = self._engine.step()
        self._report()
        for number in self._unconfirmed:
            self._send(encode("reply", number, None, pack_error(self._engine.problem)))
        self._unconfirmed.clear()
        return wait

    def end(self, *, hold: bool | None = None) -> None:
        """Stop the chain. `hold` says whether outputs stay lit, and defaults to the setting."""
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
            # The supply may be too weak, so keep this worker and let its engine retry. The engine
            # counts the brown-out resets, and a new worker would start counting from zero.
            if not (isinstance(port, PlayerPort) and port.may_be_overloaded):
                raise
            engine.problem = error
        self._engine = engine

    def _report(self) -> None:
        """Send the client whatever is new: the status, a check's result, or reports of inputs."""
        if not (engine := self._engine):
            return
        status, error = engine.status, pack_error(engine.problem)
        if (status, error) != self._last_status:
            self._last_status = (status, error)
            self._send(encode("status", vars(status), error))
        if engine.opening_check and not error:
            self._send(encode("check", asdict(engine.opening_check)))
            engine.opening_check = None
        while isinstance(engine, InputEngine) and engine.reports:
            self._send(encode("inputs", engine.reports.pop(0)))

    def _descriptors(self) -> list[int]:
        """Return the file descriptors that become readable when `step` is needed early."""
        descriptor = self._engine.descriptor if isinstance(self._engine, InputEngine) else None
        return [] if descriptor is None else [descriptor]
