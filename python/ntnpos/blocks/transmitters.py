"""The two transmitters."""

from ..errors import whole_number
from ..native import kernels, network_for_kernels, network_in
from ..scenarios.tables import Scenario

MOST_FRAMES = 10**10


class bs_transmitter(kernels.Transmitter):
    """The base station's comb, at unit power.

    Args:
        frames: How many to send; 0 never ends.
        per_element: One stream for each element of the array, with the beams in them.
    """

    def __init__(self, scenario: Scenario, frames: int = 0, per_element: bool = False) -> None:
        kind = kernels.TransmitterKind.bs_per_element if per_element else kernels.TransmitterKind.bs
        frames = whole_number("frames", frames, 0, MOST_FRAMES)
        super().__init__(network_for_kernels(network_in(scenario)), kind, frames)


class satellite_transmitter(kernels.Transmitter):
    """The satellite's comb at unit power, with timing advance and Doppler precompensation.

    Args:
        frames: How many to send; 0 never ends.
    """

    def __init__(self, scenario: Scenario, frames: int = 0) -> None:
        frames = whole_number("frames", frames, 0, MOST_FRAMES)
        network = network_for_kernels(network_in(scenario))
        super().__init__(network, kernels.TransmitterKind.satellite, frames)
