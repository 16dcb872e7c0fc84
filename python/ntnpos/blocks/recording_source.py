"""A recording as a stream at the scenario's sample rate and carrier."""

import warnings
from fractions import Fraction

import numpy as np
import pmt
from gnuradio import gr

from ..formats.recording import PlainFile, Recording, SampleReader
from .python_block import WORK_DONE, PythonBlock
from .resampler import rate_ratio, resampler

_BUFFER_SAMPLES = 1 << 21  # Outlasts a batch of fixes, during which this block cannot run.
_FEWEST_SAMPLES = 1 << 17  # A call costs as much as reading about so many.
_LONGEST_EXCERPT_SAMPLES = 1 << 22


class RecordingSource(PythonBlock):
    """Reads in large pieces, moves `carrier_hz` to the centre, and tags gaps with `rx_time`.

    Args:
        padding: Zeros on each side of every run of samples, for a resampler.
        excerpt_samples: It keeps this many of the first samples that are not zeros.
        stride: It skips only multiples of this many samples, and fills the rest of a gap with
            zeros, so that a resampler which decimates by it keeps its phase.
    """

    def __init__(
        self,
        recording: Recording,
        carrier_hz: float | None,
        padding: int,
        excerpt_samples: int,
        stride: int = 1,
    ) -> None:
        self._reader = SampleReader(recording)
        super().__init__("recording_source", (), [np.complex64])
        self.set_min_output_buffer(0, _BUFFER_SAMPLES)
        self.set_min_noutput_items(_FEWEST_SAMPLES)
        self._rate_hz, self._carrier_hz = recording.sample_rate_hz, carrier_hz
        self._is_centred = all(c.frequency_hz in (None, carrier_hz) for c in recording.captures)
        self._excerpt, self._excerpt_size = np.empty(excerpt_samples, np.complex64), 0
        self._padding, self._stride = padding, stride
        self._index = -padding  # The next item's place in the recording's time.
        self._written = 0
        self._padded_until = 0  # The item at which the zeros after the last sample are enough.
        self._ramp: np.ndarray = np.ones(0, np.complex64)
        self._ramp_step = 0.0

    @property
    def excerpt(self) -> np.ndarray:
        return self._excerpt[: self._excerpt_size]

    @property
    def stored_excerpt(self) -> bytes:
        """The first samples that are not zeros, as the file holds them."""
        return self._reader.excerpt

    def plain_file(self) -> PlainFile | None:
        """The file, if the stream would be just its samples. Valid until `finish`."""
        return self._reader.plain_file() if self._is_centred else None

    def read_excerpts(self) -> None:
        """For a source that will not run."""
        scratch = np.empty(_FEWEST_SAMPLES, np.complex64)
        while self._excerpt_size < self._excerpt.size and self._read(scratch):
            pass

    def process(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        out, first = outputs[0], self._written
        while room := len(out) - (self._written - first):
            rest, next_index = out[-room:], self._reader.next_index
            if next_index is None:
                count = self._zeros(rest, self._padded_until - self._written)
                if not count:
                    return self._written - first or WORK_DONE
            elif next_index > self._index:
                count = self._bridge(rest, next_index - self._index)
            else:
                count = self._read(rest)
            if count and not self._written:
                self._tag_time()
            self._index, self._written = self._index + count, self._written + count
            if self._reader.is_pipe:  # What has come must not wait for more.
                break
        return self._written - first

    def _zeros(self, out: np.ndarray, count: int) -> int:
        out[:count] = 0
        return min(count, len(out))

    def _bridge(self, out: np.ndarray, gap: int) -> int:
        """Writes the gap's next zeros, and skips its middle. Returns the count of items."""
        lead = max(0, self._padded_until - self._written)
        lead += -(self._written + lead) % self._stride
        skipped = (gap - lead - self._padding) // self._stride * self._stride
        if skipped <= 0 or lead:
            return self._zeros(out, gap if skipped <= 0 else lead)
        self._index += skipped
        self._tag_time()
        return self._zeros(out, gap - skipped) or self._read(out)

    def _tag_time(self) -> None:
        whole_s, fraction_s = divmod((self._index + self._padding) / Fraction(self._rate_hz), 1)
        time = pmt.make_tuple(pmt.from_uint64(whole_s), pmt.from_double(float(fraction_s)))
        self.add_item_tag(0, self._written, pmt.intern("rx_time"), time)

    def _read(self, out: np.ndarray) -> int:
        piece = self._reader.read_into(out)
        if piece is None or not piece.count:
            return 0
        samples = out[: piece.count]
        with np.errstate(all="ignore"):  # The wrong sample type gives any bits.
            self._keep_excerpt(samples)
            if piece.frequency_hz and self._carrier_hz:
                offset_hz = piece.frequency_hz - self._carrier_hz
                self._shift(samples, piece.index, offset_hz / self._rate_hz)
        self._padded_until = self._written + piece.count + self._padding
        return piece.count

    def _keep_excerpt(self, samples: np.ndarray) -> None:
        if not self._excerpt_size and self._excerpt.size:
            is_sound = samples != 0
            samples = samples[is_sound.argmax() :] if is_sound.any() else samples[:0]
        room = self._excerpt[self._excerpt_size : self._excerpt_size + samples.size]
        room[:] = samples[: room.size]
        self._excerpt_size += room.size

    def _shift(self, samples: np.ndarray, index: int, cycles_per_sample: float) -> None:
        if not 0 < abs(cycles_per_sample) < 0.5:
            return
        if cycles_per_sample != self._ramp_step or samples.size > self._ramp.size:
            cycles = cycles_per_sample * np.arange(samples.size)
            self._ramp = np.exp(2j * np.pi * cycles).astype(np.complex64)
            self._ramp_step = cycles_per_sample
        start_cycles = float(Fraction(cycles_per_sample) * index % 1)
        samples *= self._ramp[: samples.size]
        samples *= np.complex64(np.exp(2j * np.pi * start_cycles))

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
    if (ratio := rate_ratio(recording.sample_rate_hz, rate_hz)) != 1:
        block, padding, delay_s = resampler(recording.sample_rate_hz, rate_hz, band_hz)
        rest.append(block)
    excerpt_samples = min(round(excerpt_s * recording.sample_rate_hz), _LONGEST_EXCERPT_SAMPLES)
    source = RecordingSource(recording, carrier_hz, padding, excerpt_samples, ratio.denominator)
    return [source, *rest], delay_s
