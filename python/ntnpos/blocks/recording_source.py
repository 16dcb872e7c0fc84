"""A recording as a stream at the scenario's sample rate and carrier."""

import warnings

import numpy as np
import pmt
from gnuradio import gr

from ..formats.recording import Recording, SampleReader
from .python_block import WORK_DONE, PythonBlock
from .resampler import resampler

_BUFFER_SAMPLES = 1 << 19


class RecordingSource(PythonBlock):
    """Reads in large pieces, moves `carrier_hz` to the centre, and tags gaps with `rx_time`.

    Args:
        padding: Zeros before the start and after the end, for a resampler.
        excerpt_samples: It keeps this many of the first samples that are not zeros.
    """

    def __init__(
        self, recording: Recording, carrier_hz: float | None, padding: int, excerpt_samples: int
    ) -> None:
        self._reader = SampleReader(recording)
        super().__init__("recording_source", (), [np.complex64])
        self.set_min_output_buffer(0, _BUFFER_SAMPLES)
        self._rate_hz, self._carrier_hz = recording.sample_rate_hz, carrier_hz
        self._excerpt, self._excerpt_size = np.empty(excerpt_samples, np.complex64), 0
        self._padding, self._zeros_due, self._has_ended = padding, padding, False
        self._next_index: int | None = None
        self._ramp: np.ndarray = np.ones(0, np.complex64)
        self._ramp_step = 0.0

    @property
    def excerpt(self) -> np.ndarray:
        return self._excerpt[: self._excerpt_size]

    def process(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        piece = None if self._zeros_due or self._has_ended else self._reader.read_into(outputs[0])
        if piece is None:
            if not self._zeros_due and not self._has_ended:
                self._zeros_due, self._has_ended = self._padding, True
            count = min(self._zeros_due, len(outputs[0]))
            outputs[0][:count], self._zeros_due = 0, self._zeros_due - count
            return count or WORK_DONE
        samples = outputs[0][: piece.count]
        if piece.count and piece.index != self._next_index:
            whole_s, fraction_s = divmod(piece.index / self._rate_hz, 1)
            time = pmt.make_tuple(pmt.from_uint64(int(whole_s)), pmt.from_double(fraction_s))
            self.add_item_tag(0, self.nitems_written(0), pmt.intern("rx_time"), time)
        if piece.count:
            self._next_index = piece.index + piece.count
        room = self._excerpt[self._excerpt_size : self._excerpt_size + piece.count]
        if room.size and (self._excerpt_size or samples.any()):
            room[:] = samples[: room.size]
            self._excerpt_size += room.size
        if piece.frequency_hz and self._carrier_hz:
            self._shift(
                samples, piece.index, (piece.frequency_hz - self._carrier_hz) / self._rate_hz
            )
        return piece.count

    def _shift(self, samples: np.ndarray, index: int, cycles_per_sample: float) -> None:
        if not 0 < abs(cycles_per_sample) < 0.5:
            return
        if cycles_per_sample != self._ramp_step or samples.size > self._ramp.size:
            cycles = cycles_per_sample * np.arange(max(samples.size, _BUFFER_SAMPLES // 2))
            self._ramp = np.exp(2j * np.pi * cycles).astype(np.complex64)
            self._ramp_step = cycles_per_sample
        with np.errstate(all="ignore"):
            samples *= self._ramp[: samples.size]
            samples *= np.complex64(np.exp(2j * np.pi * (cycles_per_sample * index % 1)))

    def finish(self) -> None:
        self._reader.close()
        self._ramp = self._ramp[:0].copy()


def converted(
    recording: Recording, rate_hz: float, carrier_hz: float, band_hz: float, excerpt_s: float
) -> tuple[list[gr.basic_block], float]:
    """The blocks that deliver the recording, source first, and their delay in seconds."""
    centre_hz = recording.captures[0].frequency_hz if recording.captures else None
    if centre_hz and abs(centre_hz - carrier_hz) >= recording.sample_rate_hz / 2:
        warnings.warn(
            f"the recording is centred on {centre_hz / 1e6:g} MHz and does not hold "
            "waveform.carrier_hz; its centre is taken as the carrier",
            stacklevel=2,
        )
    rest, padding, delay_s = [], 0, 0.0
    if abs(recording.sample_rate_hz / rate_hz - 1) > 1e-7:
        block, padding, delay_s = resampler(recording.sample_rate_hz, rate_hz, band_hz)
        rest.append(block)
    excerpt_samples = min(round(excerpt_s * recording.sample_rate_hz), 1 << 22)
    return [RecordingSource(recording, carrier_hz, padding, excerpt_samples), *rest], delay_s
