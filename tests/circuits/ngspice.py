"""Runs the netlists of this folder in ngspice."""

from functools import cache
from pathlib import Path
import re
import subprocess

FOLDER = Path(__file__).parent


@cache
def simulate(circuit, *, without="", mosfet=None, **parameters):
    """Return the measurements of a netlist, by name.

    `without` names the elements to remove, `mosfet` names another model for the transistor, and
    the other arguments replace the values of the netlist's parameters.
    """
    netlist = (FOLDER / f"{circuit}.cir").read_text()
    for element in without.split():
        netlist = _replace(netlist, rf"^{element} .*", "")
    if mosfet:
        netlist = _replace(netlist, r"^(Mswitch .*) \w+$", rf"\1 {mosfet}")
    for name, value in parameters.items():
        netlist = _replace(netlist, rf"^(\.param.* {name}=)\S+", rf"\g<1>{value}")
    run = subprocess.run(
        ["ngspice", "--batch", "--no-spiceinit"],
        input=f"{netlist}.include parts.lib\n.end\n",
        cwd=FOLDER,
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )
    # Without an operating point, ngspice starts with capacitors that are only partly charged.
    assert "Transient op" not in run.stdout + run.stderr
    printed = dict(re.findall(r"^(\w+) *= +([-+.\de]+)", run.stdout, re.MULTILINE))
    names = re.findall(r"^\.meas tran (\w+)", netlist, re.MULTILINE)
    assert printed.keys() >= set(names), run.stdout + run.stderr
    return {name: float(printed[name]) for name in names}


def _replace(netlist, pattern, replacement):
    netlist, count = re.subn(pattern, replacement, netlist, flags=re.MULTILINE)
    assert count == 1, f"{pattern} matches {count} lines"
    return netlist
