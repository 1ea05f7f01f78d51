"""A fake PWM controller in sysfs."""

import errno
from pathlib import Path


class Pwm:
    """A PWM controller that applies the kernel's rules to each write."""

    def __init__(self, board, controller):
        self.board = board
        # The name of the controller whose pins are on the header.
        self.controller = controller
        self.leds = {}
        self.can_invert = True
        self.write_s = 0
        # How many writes are refused after an export, while udev still sets the permissions.
        self.denials = 0
        # The error number with which every write fails, if any.
        self.error = None

    def write(self, path, text):
        if self.error:
            raise OSError(self.error, "Refused")
        self.board.begin_transfer()
        self.board.clock.sleep(self.write_s)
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
        old_period = int((path.parent / "period").read_text())
        path.write_text(f"{text}\n")
        leds = self.leds.get(int(path.parent.name[3:]))
        if leds and self.controller in path.resolve().parts:
            low = duty / period if inversed else 1 - duty / period
            self.board.set_pwm(leds, low if state["enable"] == "1" else 1, old_period / 1e9)

    def root(self, folder):
        """Return a path below which every write goes to this controller."""

        class Sysfs(Path):
            def write_text(path, text):  # noqa: N805
                self.write(Path(path), text)

        return Sysfs(folder)
