"""The bench command: test a chain's wiring without Home Assistant."""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields, replace
import math
import secrets
import signal
import sys
from typing import Any

from ._inputs.cli import watch
from ._pico.wifi import cli as wifi
from ._planning.kinds import KINDS
from .animation import Layout, Move
from .animation._orders import Order, Orders
from .clock import Clock
from .config import ChainConfig, _at_rated_clock, _plans_of
from .curves import Curve
from .dimming import Dimming, _best_mode
from .engine import Engine
from .errors import DriverError, InputError, PortError
from .outputs import format_outputs, parse_outputs
from .parts import _DEFAULT_MODEL, PARTS
from .ports._borrowing import restored_on_failure
from .ports._hosts import cautions, doubtful_lines, proposed_wiring, with_lasting_names
from .ports.devices import BUSES, find_devices
from .probe import _Findings, _refuse_foreign, _survey, _take_readings, count as count_chips
from .simulator import SimulatorPort
from .wiring import EXPANDERS, OeSource, PortKind, Wiring

# The errors that the user can override with --overwrite.
_OVERRIDABLE = {
    *("board_taken", "foreign_expander", "foreign_pca9685"),
    *("header_place", "off_header", "own_bus_pin"),
}


def _address(text: str) -> int:
    try:
        return int(text, 16)
    except ValueError:
        message = f"{text!r} is not a hexadecimal address, such as 0x20"
        raise argparse.ArgumentTypeError(message) from None


def _line(text: str) -> int | None:
    if text == "none":
        return None
    if not text.isdecimal():
        message = f"{text!r} is neither a pin's number nor `none`"
        raise argparse.ArgumentTypeError(message)
    return int(text)


def _setting(text: str) -> tuple[str, int]:
    outputs, _, level = text.rpartition("=")
    if not (outputs.strip(" ,;") and level.isdecimal() and int(level) <= 255):
        message = f"{text!r} is not OUTPUTS=LEVEL with a level of 0 to 255"
        raise argparse.ArgumentTypeError(message)
    return outputs, int(level)


def _parser() -> argparse.ArgumentParser:
    chain = argparse.ArgumentParser(add_help=False, argument_default=argparse.SUPPRESS)
    add = chain.add_argument_group("the chain (the defaults follow the manual)").add_argument
    add("--port", required=True, choices=[kind.value for kind in KINDS])
    add(
        "--model", type=str.lower, choices=PARTS, default=_DEFAULT_MODEL, help="upper or lower case"
    )
    add("--chips", type=int, help="counted through SDO if left out")
    add(
        "--switching-time",
        type=float,
        metavar="US",
        help="turn-off time of the transistor on each output, in microseconds",
    )
    add(
        "--high-current",
        action="store_true",
        help="R-EXT sets 60 mA or more, which slows some chips",
    )
    add("--dimming", choices=[mode.value for mode in Dimming])
    add("--device", help="a name from `stp16 devices`, or socket://host:port")
    add("--host", help="a Pico W's address; or give its name as --device")
    add("--key", help="the key from `stp16 prepare`; set STP16_KEY instead to keep it private")
    add("--expander", type=str.lower, choices=EXPANDERS, help="mcp23s17 on SPI, or another on I2C")
    add("--address", type=_address, help="hexadecimal, such as 0x20")
    for pin in ("sdi", "clk", "le", "oe"):
        add(f"--{pin}", type=int, metavar="PIN")
    add("--sdo", type=_line, metavar="PIN", help="`none` if SDO is not wired")
    add("--oe-source", choices=[source.value for source in OeSource])
    add("--oe-device", help="the PWM device, the PCA9685's bus, or the GPIO chip for spi")
    add("--pwm-channel", type=int)
    add("--pca9685-address", type=_address)
    add("--speed-hz", type=int)
    add(
        "--overwrite",
        action="store_true",
        default=False,
        help="use a pin, chip or board even if something else may be using it",
    )
    add("--simulate-faults", default="", metavar="OUTPUTS", help="simulated outputs that are open")

    parser = argparse.ArgumentParser(prog="stp16", description=__doc__)
    command = parser.add_subparsers(dest="command", required=True).add_parser
    command("devices", help="list buses, PWM controllers and Picos, sending nothing to them")
    wifi.add_flags(command("prepare", help="put a Pico W that is on USB onto Wi-Fi, or undo that"))
    command("count", parents=[chain], help="count the chips, lighting nothing")
    walk = command("walk", parents=[chain], help="light each output in turn")
    walk.add_argument("--seconds", type=float, default=0.5, help="how long each output is lit")
    levels = command("set", parents=[chain], help="show levels, such as 0-7=255 8=64")
    levels.add_argument("levels", nargs="+", type=_setting, metavar="OUTPUTS=LEVEL")
    levels.add_argument("--seconds", type=float, default=math.inf, help="until Ctrl-C if left out")
    check = command("check", parents=[chain], help="test for open and shorted LEDs")
    check.add_argument(
        "--readings", action="store_true", help="also report what unlit and sleeping outputs read"
    )
    inputs = command("inputs", parents=[chain], help="print a Pico's spare pins as they change")
    inputs.add_argument("--pins", type=int, nargs="+", metavar="PIN", help="all if left out")
    inputs.add_argument("--seconds", type=float, default=math.inf, help="until Ctrl-C if left out")
    for each in (walk, check):
        each.add_argument("--outputs", default="", help="such as 0-11,14; all if left out")
    return parser


def _listing(bus: str) -> str:
    try:
        return ", ".join(device.label for device in find_devices(bus)) or "none"
    except DriverError as error:
        return str(error)


def _only_board() -> str:
    """Return the only board on USB. Never guess, because opening a board stops its program."""
    boards = find_devices("serial")
    if not boards:
        raise PortError("pico_missing", device="any USB port")
    if len(boards) > 1:
        raise argparse.ArgumentError(None, f"Choose a board with --device: {_listing('serial')}")
    return boards[0].name


def _wiring(given: Mapping[str, Any]) -> Wiring:
    chosen = {field.name: given[field.name] for field in fields(Wiring) if field.name in given}
    port = PortKind(chosen.pop("port"))
    # If the host has no PWM, report that. Do not fall back to a pin, as the config flow does.
    chosen.setdefault("oe_source", Wiring.proposed(port).oe_source)
    if KINDS[port].bus == "serial" and "device" not in chosen:
        chosen["device"] = _only_board()
    wiring = with_lasting_names(proposed_wiring(port, **chosen))
    return wiring if "speed_hz" in given else _at_rated_clock(wiring, PARTS[given["model"]])


def _given_config(arguments: argparse.Namespace) -> ChainConfig:
    """Return the chain that the flags describe. Warn about settings that a form would refuse."""
    given = vars(arguments)
    config = ChainConfig(
        model=arguments.model,
        chips=given.get("chips", 1),
        wiring=_wiring(given),
        switching_us=given.get("switching_time"),
        high_current="high_current" in given,
        owner=f"bench {secrets.token_hex(4)}",
        take_over=arguments.overwrite,
    )
    config.validate()
    config = _moved_to_spi1(config, given)
    if config.wiring.port is PortKind.PICO_WIFI:
        config = wifi.located(config, given)
    warnings = [*cautions(config.wiring), *doubtful_lines(config.wiring)]
    try:
        config.validate(new=True)
    except InputError as error:
        warnings.append(error)
    for warning in warnings:
        print(f"stp16: {warning}", file=sys.stderr)
    return config


def _moved_to_spi1(config: ChainConfig, given: Mapping[str, Any]) -> ChainConfig:
    """Without --device, move the chain to spidev1.0 if its expander answers only there."""
    if config.wiring.port is not PortKind.SPI_EXPANDER or "device" in given:
        return config
    moved = replace(config, wiring=with_lasting_names(replace(config.wiring, device="spidev1.0")))
    if moved == config or _answers(config, given):
        return config
    # Do not apply --overwrite to a bus that the user has not named.
    return moved if _answers(replace(moved, take_over=False), given) else config


def _answers(config: ChainConfig, given: Mapping[str, Any]) -> bool:
    try:
        if not config.take_over:
            _refuse_foreign(config)
        _probe(config, given)
    except DriverError:
        return False
    return True


def _probe(config: ChainConfig, given: Mapping[str, Any]) -> _Findings:
    """Measure the port's speed, and count the chips unless --chips is given."""
    if "chips" in given and config.wiring.port is PortKind.PICO_WIFI:
        return _Findings()  # nothing to measure, and a probe without SDO restarts the board
    # With --chips, SDO is not needed. So it may be unwired even without `--sdo none`.
    wiring = replace(config.wiring, sdo=None) if "chips" in given else config.wiring
    return _survey(replace(config, wiring=wiring, detection=False))


def _completed(config: ChainConfig, given: Mapping[str, Any]) -> ChainConfig:
    """Return the chain with its measured speed, and with any missing length or dimming mode."""
    found = _probe(config, given)
    config = replace(config, chips=found.chips or config.chips, measured=found.measured)
    dimming = Dimming(given.get("dimming") or _best_mode(config.wiring, _plans_of(config)))
    config = replace(config, dimming=dimming)
    config.validate()
    return config


def _switch(output: int, light: float) -> Order:
    return str(output), Move(Layout([output]), light, level_s=0, switches=True)


def _levels(settings: Sequence[tuple[str, int]], config: ChainConfig) -> Orders:
    """Return the moves for `set`. Raise InputError if the dimming mode cannot show them."""
    lit = {level for _, level in settings if level}
    changes = [
        _switch(output, Curve().light(level))
        for text, level in settings
        for output in parse_outputs(text, config.outputs)
    ]
    possible = {Dimming.PER_OUTPUT: True, Dimming.SHARED: len(lit) <= 1, Dimming.NONE: lit <= {255}}
    if not possible[config.dimming]:
        raise InputError("one_level", dimming=config.dimming)
    return changes


@contextmanager
def _running(config: ChainConfig, faults: str) -> Iterator[Engine]:
    engine = Engine(config, Clock())
    if isinstance(port := engine.wires.port, SimulatorPort):
        for output in parse_outputs(faults, config.outputs):
            port.simulate(output, "open")
    elif faults:
        raise InputError("not_simulated")
    engine.open()
    try:
        yield engine
    finally:
        engine.close(hold=False)


def _show(engine: Engine, changes: Orders, seconds: float) -> None:
    clock = Clock()
    engine.apply(changes)
    wait = engine.step()
    if isinstance(port := engine.wires.port, SimulatorPort):
        shares = enumerate(port.read()["light"])
        print("  simulated light:", *(f"{output}={share:.2%}" for output, share in shares if share))
    end = clock.now() + seconds
    while not engine.problem and (left := end - clock.now()) > 0:
        if wait:
            clock.sleep(min(wait, left))
        wait = engine.step()
    if engine.problem:
        raise engine.problem


def _check(engine: Engine, outputs: Sequence[int]) -> int:
    result = engine.check(outputs)
    if result.problem:
        raise PortError(result.problem, part=engine.config.part.name)
    print("read-out timing:", result.timing)
    print("healthy:", format_outputs(set(outputs) - set(result.faulty)) or "none")
    faults = "open" if engine.config.part.healthy_below_v is None else "open or shorted"
    print(f"{faults}:", format_outputs(result.faulty) or "none")
    return int(bool(result.faulty))


def _print_readings(config: ChainConfig) -> None:
    seen = _take_readings(config)
    print("an off output reads:", "unclear" if seen.off_reads is None else seen.off_reads)
    answers = {True: "yes", False: "no", None: "unclear"}
    print("a sleeping chip measures:", answers[seen.asleep_measures])


def _run(arguments: argparse.Namespace) -> int:
    if arguments.command == "devices":
        for bus in BUSES:
            print(f"{bus}:", _listing(bus))
        return 0
    if arguments.command == "prepare":
        wifi.run(arguments.device or _only_board(), arguments)
        return 0
    config = _given_config(arguments)
    if not arguments.overwrite:
        _refuse_foreign(config)
    if arguments.command == "inputs":
        watch(config, Clock(), arguments.pins, arguments.seconds)
        return 0
    if arguments.command == "count":
        if not config.reads_back:
            raise PortError("no_echo")
        print("chips:", count_chips(config))
        return 0
    with restored_on_failure(config, Clock()):
        return _drive(_completed(config, vars(arguments)), arguments)


def _drive(config: ChainConfig, arguments: argparse.Namespace) -> int:
    count = config.outputs
    outputs = parse_outputs(getattr(arguments, "outputs", ""), count) or range(count)
    levels = _levels(getattr(arguments, "levels", ()), config)
    if arguments.command == "check":
        with _running(config, arguments.simulate_faults) as engine:
            status = _check(engine, outputs)
        if arguments.readings:
            _print_readings(config)
        return status
    # Ctrl-C is the normal way to end `set` and `walk`, so it is not a failure.
    with suppress(KeyboardInterrupt), _running(config, arguments.simulate_faults) as engine:
        if arguments.command == "set":
            plan = engine.config.plan
            print(f"dimming: {config.dimming}, {plan.steps} steps at {plan.refresh_hz:.0f} Hz")
            _show(engine, levels, arguments.seconds)
            return 0
        for output in outputs:
            print(f"output {output}", flush=True)
            changes = [_switch(other, other == output) for other in outputs]
            _show(engine, changes, arguments.seconds)
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The exit status is 1 for faulty outputs and 2 for an error."""
    arguments = _parser().parse_args(argv)
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        # An interrupted count or check has no result, so it is an error.
        return 0 if arguments.command in ("set", "walk", "inputs") else 2
    except (DriverError, argparse.ArgumentError) as error:
        print(f"stp16: {error}", file=sys.stderr)
        if isinstance(error, DriverError) and error.key in _OVERRIDABLE:
            print("To use that hardware all the same, add --overwrite.", file=sys.stderr)
        if isinstance(error, DriverError) and error.key == "foreign_main":
            print("To go ahead, add --replace-main.", file=sys.stderr)
        return 2
    finally:
        signal.signal(signal.SIGTERM, previous)
