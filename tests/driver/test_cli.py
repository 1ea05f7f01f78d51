import signal

import pytest

from custom_components.stp16.driver.cli import main
from custom_components.stp16.driver.config import ChainConfig
from tests.fakes.board import wiring

PORTS = {
    "gpio": "--port gpio",
    "spi": "--port spi",
    "mcp23s17": "--port spi_expander",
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
    ]


@pytest.mark.parametrize("port", PORTS)
def test_counting_and_walking(run, board, port):
    leds = board.attach(ChainConfig(chips=2, wiring=wiring(port)))
    assert run(f"count {PORTS[port]}") == (0, "chips: 2\n")
    leds.clear()
    assert run(f"walk {PORTS[port]} --outputs 1,30-31") == (0, "output 1\noutput 30\noutput 31\n")
    assert leds.ever_lit() == [1, 30, 31]
    assert leds.lit() == []


def test_checking(run, board):
    leds = board.attach(ChainConfig(chips=2, wiring=wiring("gpio")), "B")
    assert run("check --port gpio")[0] == 0
    leds.chips.faulty = {5, 16}
    report = "read-out timing: B\nhealthy: 0-4, 6-15, 17-31\nopen or shorted: 5, 16\n"
    assert run("check --port gpio") == (1, report)
    assert run("check --port gpio --chips 3")[0] == 2


def test_the_simulator(run):
    status, text = run("set --port simulator 0-2=255 --simulate-faults 1 --seconds 0.1")
    assert (status, text.splitlines()[1]) == (0, "  simulated light: 0=100.00% 2=100.00%")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("set --port simulator 16=1", "no output 16"),
        ("walk --port simulator --chips 65", "1 to 64 chips"),
        ("walk --port simulator --dimming shared --oe-source ground", "cannot do shared"),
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
