"""What the checks have found, for each output."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, auto


class Result(Enum):
    """What is known about one output. An output that was never tested has no `Result`."""

    HEALTHY = auto()
    FAULTY = auto()
    # The output's latest test gave no reliable result.
    DOUBTFUL = auto()
    # Like DOUBTFUL, but the output was faulty before. That fault must not be reported again.
    FAULTY_THEN_DOUBTFUL = auto()


@dataclass
class Results:
    """The results of all outputs, and the hardware on which they were measured."""

    hardware: str = ""
    by_output: dict[int, Result] = field(default_factory=dict)
    supply_suspect: bool = False
    last_check: datetime | None = None

    def having(self, *results: Result) -> list[int]:
        """Return the outputs that have one of these results, in order."""
        return sorted(output for output, result in self.by_output.items() if result in results)

    @property
    def reported(self) -> list[int]:
        """The outputs whose last confirmed result is a fault."""
        return self.having(Result.FAULTY, Result.FAULTY_THEN_DOUBTFUL)

    @property
    def doubtful(self) -> list[int]:
        """The outputs whose latest test gave no result."""
        return self.having(Result.DOUBTFUL, Result.FAULTY_THEN_DOUBTFUL)

    def keep_only(self, hardware: str, outputs: Collection[int]) -> None:
        """Forget the results of other hardware and of other outputs."""
        same = hardware == self.hardware
        self.hardware = hardware
        self.by_output = {
            output: result
            for output, result in self.by_output.items()
            if same and output in outputs
        }
        if not self.doubtful:
            self.supply_suspect = False

    def doubt(self, outputs: Collection[int]) -> None:
        """Record that a test of these outputs gave no reliable result."""
        reported = set(self.reported)
        for output in outputs:
            was_faulty = output in reported
            self.by_output[output] = Result.FAULTY_THEN_DOUBTFUL if was_faulty else Result.DOUBTFUL

    def confirm(self, tested: set[int], faulty: set[int]) -> set[int]:
        """Record a test's result. Return the outputs that have newly failed or recovered."""
        changed = tested.intersection(self.reported) ^ faulty
        for output in tested:
            self.by_output[output] = Result.FAULTY if output in faulty else Result.HEALTHY
        return changed
