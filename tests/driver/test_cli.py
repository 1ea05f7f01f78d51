from copy import deepcopy
import signal

import pytest

from custom_components.stp16.driver.cli import main
from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.errors import DriverError
from tests.fakes.board import wiring
from tests.fakes.pico import PICO

PORTS = {
    "pico": "--port pico",
    "gpio": "--port gpio",
    "spi": "--port spi",
    "mcp23s17": "--port spi_expander --device spidev1.0",
    "pca9555": "--port i2c_expander --expander pca9555 --address 0x20 --device i2c-1 --sdo 4",
}


@pytest.fixture
def run(board, capsys):
    def run(line):
        status = main(line.split())
        return status, "".join(capsys.readouterr())

    return run


def test_devices_are_listed_by_both_names(run, board):
    (board.folder / "dev/gpiochip4").symlink_to("gpiochip0")
    assert run("devices")[1].splitlines() == [
        "gpio: gpiochip0 (pinctrl-bcm2711), gpiochip1 (decoy)",
        "spi: spidev0.0 (fe204000.spi:0), spidev1.0 (fe215080.spi:0)",
        "i2c: i2c-1 (fe804000.i2c)",
        "pwm: pwmchip0 (fe20c000.pwm)",
        "serial: none",
    ]


@pytest.mark.quick
@pytest.mark.parametrize("port", PORTS)
def test_counting_and_walking(run, board, port):
    leds = board.attach(ChainConfig(chips=2, wiring=wiring(port)))
    caution = f"stp16: {DriverError('spi_without_dma', device='spidev1.0')}\n" * (
        port == "mcp23s17"
    )
    assert run(f"count {PORTS[port]}") == (0, "chips: 2\n" + caution)
    leds.clear()
    walked = "output 1\noutput 30\noutput 31\n"
    assert run(f"walk {PORTS[port]} --outputs 1,30-31") == (0, walked + caution)
    assert leds.ever_lit() == [1, 30, 31]
    assert leds.lit() == []


def test_checking(run, board):
    leds = board.attach(ChainConfig(chips=2, wiring=wiring("gpio")), "B")
    assert run("check --port gpio")[0] == 0
    leds.chips.faulty = {5, 16}
    report = "read-out timing: B\nhealthy: 0-4, 6-15, 17-31\nopen or shorted: 5, 16\n"
    assert run("check --port gpio") == (1, report)
    assert run("check --port gpio --chips 3")[0] == 2


@pytest.mark.parametrize(
    ("off_reads", "asleep_measures", "word"), [(0, True, "yes"), (1, False, "no")]
)
def test_the_readings_are_printed_when_asked(run, board, off_reads, asleep_measures, word):
    chips = board.attach(ChainConfig(chips=2, wiring=wiring("gpio"))).chips
    chips.off_reads, chips.asleep_measures, chips.faulty = off_reads, asleep_measures, {5}
    status, text = run("check --port gpio --model STP16DPPS05 --readings")
    assert (status, chips.violations) == (1, {})
    assert text.splitlines()[2:] == [
        "open or shorted: 5",
        f"an off output reads: {off_reads}",
        f"a sleeping chip measures: {word}",
    ]


def test_someone_elses_expander_is_used_only_when_told(run, board):
    board.attach(ChainConfig(wiring=wiring("mcp23017")))
    registers = board.i2c[0x20].registers
    registers[0][0] = 0
    status, text = run("count --port i2c_expander")
    assert (status, "--overwrite" in text, registers[0][0]) == (2, True, 0)
    assert run("count --port i2c_expander --overwrite") == (0, "chips: 1\n")


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--address first", "'first' is not a hexadecimal address"),
        ("--pca9685-address g", "'g' is not a hexadecimal address"),
        ("--sdo open", "'open' is neither a pin's number nor `none`"),
        ("--model tlc5940", "invalid choice: 'tlc5940'"),
    ],
)
def test_a_bad_flag_is_explained(run, capsys, flag, message):
    with pytest.raises(SystemExit):
        run(f"count --port gpio {flag}")
    assert message in capsys.readouterr().err


def test_boards_are_listed_and_never_guessed_among_with_nothing_sent(run, board):
    status, text = run("count --port pico")
    assert (status, "No board was found at any USB port" in text) == (2, True)
    first, second = (
        board.attach(ChainConfig(chips=chips, wiring=wiring("pico", device=name))).port
        for chips, name in ((1, PICO), (2, PICO.replace("e661", "f661")))
    )
    assert f"serial: ttyACM0 ({PICO}), ttyACM1 (" in run("devices")[1]
    status, text = run("count --port pico")
    assert (status, "Choose a board with --device: ttyACM0" in text) == (2, True)
    assert first.received_bytes == second.received_bytes == 0
    for name in ("ttyACM1", "/dev/ttyACM1"):
        assert run(f"count --port pico --device {name}") == (0, "chips: 2\n")
    assert (first.received_bytes, second.reader) == (0, "friendly")


def test_a_pico_checks_and_is_left_dark_at_its_prompt(run, board):
    leds = board.attach(ChainConfig(chips=2, wiring=wiring("pico")))
    leds.chips.faulty, leds.chips.off_reads = {17}, 1
    status, text = run("check --port pico --readings")
    assert (status, text.splitlines()[2:4]) == (
        1,
        ["open or shorted: 17", "an off output reads: 1"],
    )
    assert run("set --port pico 3=128 --seconds 1")[0] == 0
    assert (leds.lit(), leds.chips.violations, leds.port.reader) == ([], {}, "friendly")


@pytest.mark.parametrize("command", ["count", "check", "check --chips 1", "walk"])
def test_a_failed_command_puts_an_overwritten_expander_back(run, board, command):
    board.attach(ChainConfig(wiring=wiring("mcp23017"))).sdo_wired = False
    relays = board.i2c[0x20]
    relays.registers[0][0] = 0
    before = deepcopy(relays.registers)
    assert run(f"{command} --port i2c_expander --overwrite")[0] == 2
    assert relays.registers == before


def test_given_the_chips_sdo_is_not_needed(run, board):
    leds = board.attach(ChainConfig(chips=2, wiring=wiring("gpio")))
    leds.sdo_wired = False
    assert run("walk --port gpio --chips 2 --outputs 20") == (0, "output 20\n")
    assert leds.ever_lit() == [20]


def test_what_a_form_refuses_is_warned_of(run, board):
    board.attach(ChainConfig(wiring=wiring("gpio", "pca9685", pca9685_address=0x70)))
    status, text = run("count --port gpio --oe-source pca9685 --pca9685-address 70")
    assert (status, "All Call" in text) == (0, True)


@pytest.mark.parametrize(("write_s", "dimming"), [(3e-6, "per_output"), (35e-6, "shared")])
def test_the_dimming_is_proposed_from_the_measured_port(run, board, write_s, dimming):
    board.attach(ChainConfig(chips=2, wiring=wiring("gpio")))
    board.header.write_s = write_s
    assert run("set --port gpio 0=100 --seconds 0.01")[1].startswith(f"dimming: {dimming},")


@pytest.mark.quick
def test_the_simulator(run):
    status, text = run("set --port simulator 0-2=255 --simulate-faults 1 --seconds 0.1")
    assert (status, text.splitlines()[1]) == (0, "  simulated light: 0=100.00% 2=100.00%")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("set --port simulator 16=1", "no output 16"),
        ("walk --port simulator --chips 65", "1 to 64 chips"),
        ("walk --port simulator --dimming shared --oe-source ground", "does not support shared"),
        ("check --port simulator --model generic", "cannot check"),
        ("count --port gpio --sdo none", "No data comes back"),
        ("count --port gpio --clk 17", "Pin 17 is given for both SDI and CLK"),
        ("count --port spi", "SPI device"),
        ("count --port i2c_expander --expander mcp23s17", "not an expander for I2C"),
        ("set --port simulator --dimming shared 0=255 1=10", "cannot show these levels"),
        ("set --port simulator --dimming none 0=1", "cannot show these levels"),
    ],
)
def test_errors_name_their_cause(run, board, line, message):
    board.remove("dev/spidev*")
    status, text = run(line)
    assert status == 2
    assert message in text


def test_a_bad_level_is_refused(run, capsys):
    with pytest.raises(SystemExit):
        run("set --port simulator 1=256")
    assert "0 to 255" in capsys.readouterr().err


def test_a_level_for_no_output_is_refused(run):
    with pytest.raises(SystemExit):
        run("set --port simulator =255")


def test_one_forbidden_bus_does_not_hide_the_others(run, board):
    board.denied = True
    lines = run("devices")[1].splitlines()
    assert "No permission" in lines[0]
    assert "i2c: i2c-1 (fe804000.i2c)" in lines


def test_faults_cannot_be_simulated_on_hardware(run, board):
    board.attach(ChainConfig(wiring=wiring("mcp23017")))
    status, text = run("check --port i2c_expander --address 20 --simulate-faults 5")
    assert (status, "real hardware" in text) == (2, True)


@pytest.mark.parametrize(("command", "status"), [("check", 2), ("walk", 0)])
def test_an_interrupted_check_does_not_pass(run, board, monkeypatch, command, status):
    board.attach(ChainConfig(wiring=wiring("gpio")))
    monkeypatch.setattr(board, "begin_transfer", lambda: signal.raise_signal(signal.SIGTERM))
    assert run(f"{command} --port gpio")[0] == status


@pytest.mark.parametrize(("model", "faults"), [("TLC5917", "open or shorted"), ("TLC5916", "open")])
def test_chips_of_eight_are_counted_and_checked(run, board, model, faults):
    leds = board.attach(ChainConfig(model=model.lower(), chips=3, wiring=wiring("pico")))
    leds.chips.faulty = {8, 23}
    assert run(f"count --port pico --model {model}") == (0, "chips: 3\n")
    report = f"read-out timing: A\nhealthy: 0-7, 9-22\n{faults}: 8, 23\n"
    assert run(f"check --port pico --model {model}") == (1, report)
    status, text = run("check --port pico")
    assert (status, "has 24 outputs, but each STP16DPPS05 has 16" in text) == (2, True)
    assert not leds.chips.violations


def test_a_slow_part_gets_its_own_clock(run, board):
    leds = board.attach(ChainConfig(model="74hc595", chips=5, wiring=wiring("spi")))
    leds.port.top_speed_hz = 5_000_000
    pico = board.attach(ChainConfig(model="74hc595", chips=5, wiring=wiring("pico")))
    for port, chain in (("spi", leds), ("pico", pico)):
        assert run(f"walk --port {port} --model 74hc595 --outputs 39")[0] == 0
        assert chain.light()[39]
        status, text = run(f"walk --port {port} --model 74hc595 --speed-hz 6000000")
        assert (status, "up to 5000000 Hz" in text) == (2, True)


@pytest.mark.parametrize(
    ("flags", "status", "text"),
    [
        ("--switching-time 2", 0, "796 steps"),
        ("--switching-time 0", 2, "must be 0.1 to 100 µs"),
        ("--switching-time nan", 2, "must be 0.1 to 100 µs"),
    ],
)
def test_a_stage_is_planned_for(run, flags, status, text):
    result = run(f"set --port simulator 0=9 --seconds 0 {flags}")
    assert (result[0], text in result[1]) == (status, True)
