"""The real ser2net server, which the tests put in front of a fake Pico."""

import os
from pathlib import Path
import shutil
import signal
import socket
import subprocess
import time


class Ser2net:
    """A real ser2net on loopback, with the manual's settings."""

    def __init__(self, terminal):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.address = free.getsockname()
        self._settings = [
            "connection: &pico",
            f"  accepter: tcp,127.0.0.1,{self.address[1]}",
            f"  connector: serialdev,{terminal},115200n81,local",
            "  options:",
            "    kickolduser: true",
            "    chardelay: false",
        ]
        self.process = None

    def start(self):
        program = shutil.which("ser2net", path=f"{os.environ['PATH']}:/usr/sbin")
        self.process = subprocess.Popen([program, "-n", "-u", "-Y", "#".join(self._settings)])
        listening = f"0100007F:{self.address[1]:04X} 00000000:0000 0A"
        while listening not in Path("/proc/net/tcp").read_text():
            assert self.process.poll() is None
            time.sleep(0.01)

    def freeze(self):
        """Keep the connections open, but pass nothing. A signal alone takes effect only later."""
        self.process.send_signal(signal.SIGSTOP)
        os.waitpid(self.process.pid, os.WUNTRACED)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def stop(self):
        self.process.kill()
        self.process.wait()
