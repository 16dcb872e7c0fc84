"""Writes cf32 samples. GNU Radio's file sink would hang the flowgraph on a full disk."""

import numpy as np

from ..formats.output import OutputFile
from .python_block import PythonBlock


class RecordingSink(PythonBlock):
    def __init__(self, file: OutputFile) -> None:
        super().__init__("recording_sink", [np.complex64])
        self._file = file
        self.samples_written = 0

    def process(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self._file.append(inputs[0].astype("<c8", copy=False).view(np.uint8).data)
        self.samples_written += len(inputs[0])
        return len(inputs[0])

    def finish(self) -> None:
        self._file.close()
