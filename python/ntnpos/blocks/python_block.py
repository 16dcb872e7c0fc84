"""What a Python block needs to be safe in a flowgraph."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr

WORK_DONE = -1

# A flowgraph holds only a Python block's C++ half, and crashes if the other is collected.
_kept_alive: list[object] = []


def keep_alive(block: object) -> None:
    _kept_alive.append(block)


class PythonBlock(gr.sync_block):
    """Ends the flowgraph when `process` or `finish` raises; GNU Radio would hang instead."""

    def __init__(self, name: str, inputs: Sequence[Any], outputs: Sequence[Any] = ()) -> None:
        super().__init__(name, list(inputs), list(outputs))
        self.error: Exception | None = None
        self.logs_errors = True
        keep_alive(self)

    def process(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        raise NotImplementedError

    def finish(self) -> None:
        """Called each time that the flowgraph stops."""

    def failure(self) -> str:
        """Empty unless the block has failed."""
        return "" if self.error is None else str(self.error) or repr(self.error)

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        try:
            return self.process(input_items, output_items)
        except Exception as error:
            self._fail(error)
            return WORK_DONE

    def stop(self) -> bool:
        try:
            self.finish()
        except Exception as error:
            self._fail(error)
        return True

    def _fail(self, error: Exception) -> None:
        self.error = self.error or error
        if self.logs_errors:
            gr.logger(self.name()).error(self.failure())
