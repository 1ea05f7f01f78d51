"""A PWM controller in sysfs, with the kernel's rules for writes."""

import errno
from pathlib import Path


class Pwm:
    def __init__(self, board):
        self.board = board
        self.leds = {}
        self.can_invert = True
        # The writes that are refused after an export, while udev is at work.
        self.denials = 0
        # What every write fails with.
        self.error = None

    def write(self, path, text):
        if self.error:
            raise OSError(self.error, "Refused")
        self.board.begin_transfer()
        if path.name == "export":
            (folder := path.parent / f"pwm{text}").mkdir()
            for name, value in {
                "period": 0,
                "duty_cycle": 0,
                "enable": 0,
                "polarity": "normal",
            }.items():
                (folder / name).write_text(f"{value}\n")
            return
        if self.denials:
            self.denials -= 1
            raise PermissionError(errno.EACCES, "Permission denied")
        state = {file.name: file.read_text().strip() for file in path.parent.iterdir()} | {
            path.name: text
        }
        period, duty, inversed = (
            int(state["period"]),
            int(state["duty_cycle"]),
            state["polarity"] == "inversed",
        )
        if not period or duty > period or (inversed and not self.can_invert):
            raise OSError(errno.EINVAL, "Invalid argument")
        path.write_text(f"{text}\n")
        if leds := self.leds.get(int(path.parent.name[3:])):
            low = duty / period if inversed else 1 - duty / period
            leds.set_gate(low if state["enable"] == "1" else 1)

    def root(self, folder):
        """Return a path below which every write goes to this controller."""

        class Sysfs(Path):
            def write_text(path, text):  # noqa: N805
                self.write(Path(path), text)

        return Sysfs(folder)
