"""The synchronizer, the estimators, and the two in one block."""

from typing import Any

from gnuradio import gr

from ..errors import whole_number
from ..formats.recording import PlainFile
from ..native import (
    MAX_CFO_PPM,
    kernels,
    links_for_kernels,
    network_in,
    refusals_as_input_errors,
    signal_model,
)
from ..plugins.loading import EstimatorChoice, Plugin, estimator_of
from ..scenarios.tables import Scenario
from .own_estimator import own_estimator


def _sync_arguments(
    scenario: Scenario, start_time_s: float, max_cfo_ppm: float, skip_when_late: bool
) -> tuple[Any, Any]:
    network = network_in(scenario)
    max_offset_hz = max_cfo_ppm * 1e-6 * network.waveform.carrier_hz
    options = kernels.SyncOptions(start_time_s, max_offset_hz, bool(skip_when_late), True)
    return links_for_kernels(network), options


class frame_sync(kernels.FrameSync):
    """Finds and follows frames in a raw stream; puts out their FFT windows.

    Args:
        start_time_s: The receiver's clock at the first sample.
        max_cfo_ppm: The largest carrier frequency offset to search for.
        skip_when_late: Drop whole frames rather than hold up a live source.
            `frames_skipped()` counts them, and `frames_found()` all frames.
    """

    def __init__(
        self,
        scenario: Scenario,
        start_time_s: float = 0.0,
        max_cfo_ppm: float = MAX_CFO_PPM,
        skip_when_late: bool = False,
    ) -> None:
        with refusals_as_input_errors():
            super().__init__(*_sync_arguments(scenario, start_time_s, max_cfo_ppm, skip_when_late))


class FileSync(kernels.FrameSync):
    """A `frame_sync` with no input. Only an `Estimator` may follow it, which reads the file too."""

    def __init__(
        self, scenario: Scenario, file: PlainFile, start_time_s: float, max_cfo_ppm: float
    ) -> None:
        stored = kernels.StoredSamples(file.byte_offset, file.samples, file.int16_scale)
        with refusals_as_input_errors():
            arguments = _sync_arguments(scenario, start_time_s, max_cfo_ppm, False)
            super().__init__(*arguments, file.descriptor, stored)


class Estimator(kernels.Estimator):
    """From `frame_sync`'s windows to one measurement for each frame.

    Args:
        threads: 1 to 16, which take the frames in turn. For a given number, every run gives the
            same bits. Between numbers, results differ by far less than their sigmas.
    """

    def __init__(self, scenario: Scenario, model: str, threads: int = 1) -> None:
        network = network_in(scenario)
        threads = whole_number("threads", threads, 1, kernels.MOST_THREADS)
        super().__init__(
            links_for_kernels(network), signal_model(model), network.receiver.correct_cfo, threads
        )


class comm_estimator(Estimator):
    """The paper's model Comm: it fits each link's delay and direction, and ignores Doppler.

    Like every estimator, it takes `frame_sync`'s FFT windows, and puts out one item for each
    frame, for `positioning_sink`.

    Args:
        threads: How many frames to work on at once.
    """

    def __init__(self, scenario: Scenario, threads: int = 1) -> None:
        super().__init__(scenario, "comm", threads)


class slowd_estimator(Estimator):
    """The paper's model SlowD: it also fits Doppler, as a phase that turns from symbol to symbol.

    Its ports and arguments are those of `comm_estimator`.
    """

    def __init__(self, scenario: Scenario, threads: int = 1) -> None:
        super().__init__(scenario, "slowd", threads)


class ccfod_noici_estimator(Estimator):
    """The paper's model CCFODnoICI: as SlowD, but each link's delay drifts during the frame.

    Its ports and arguments are those of `comm_estimator`.
    """

    def __init__(self, scenario: Scenario, threads: int = 1) -> None:
        super().__init__(scenario, "ccfod_noici", threads)


class ccfod_estimator(Estimator):
    """The paper's model CCFOD: as CCFODnoICI, but it also removes inter-carrier interference.

    Its ports and arguments are those of `comm_estimator`.
    """

    def __init__(self, scenario: Scenario, threads: int = 1) -> None:
        super().__init__(scenario, "ccfod", threads)


class full_estimator(Estimator):
    """Fits the exact signal model and resolves echoes, so it has no bias. This is the one to use.

    Its ports and arguments are those of `comm_estimator`.
    """

    def __init__(self, scenario: Scenario, threads: int = 1) -> None:
        super().__init__(scenario, "full", threads)


def estimator_block(
    scenario: Scenario, estimator: EstimatorChoice | Plugin, threads: int = 1
) -> Any:
    chosen = estimator_of(estimator)
    if isinstance(chosen, str):
        return Estimator(scenario, chosen, threads)
    return own_estimator(scenario, chosen)


class receiver(gr.hier_block2):
    """A `frame_sync` and one estimator: from a raw stream to measurements.

    Args:
        estimator: comm, slowd, ccfod_noici, ccfod or full; or your own, as for `own_estimator`.
        start_time_s, max_cfo_ppm, skip_when_late: As for `frame_sync`.
        threads: How many frames a built-in estimator works on at once.
    """

    def __init__(
        self,
        scenario: Scenario,
        estimator: EstimatorChoice = "full",
        start_time_s: float = 0.0,
        max_cfo_ppm: float = MAX_CFO_PPM,
        skip_when_late: bool = False,
        threads: int = 1,
    ) -> None:
        super().__init__(
            "receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, kernels.MEASUREMENT.itemsize),
        )
        self._sync = frame_sync(scenario, start_time_s, max_cfo_ppm, skip_when_late)
        self._estimator = estimator_block(scenario, estimator, threads)
        self.connect(self, self._sync, self._estimator, self)

    def frames_found(self) -> int:
        """How many frames have been found so far."""
        return self._sync.frames_found()

    def frames_skipped(self) -> int:
        """How many of them `skip_when_late` has dropped."""
        return self._sync.frames_skipped()

    def failure(self) -> str:
        """Why the block ended the flowgraph, or an empty text if it did not."""
        return self._sync.failure() or self._estimator.failure()
