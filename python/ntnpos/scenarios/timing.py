"""Where a waveform's symbols lie in the frame."""

from typing import NamedTuple

from .tables import Waveform

SYMBOLS_PER_SLOT = 14


class Symbol(NamedTuple):
    start: int  # The first sample after the prefix.
    prefix: int
    number: int  # Counted from the frame's start, silent symbols included.


def symbol_table(waveform: Waveform) -> list[Symbol]:
    length, prefix = waveform.cp_length + waveform.fft_size, waveform.cp_length
    if waveform.pilots != "nr_prs":
        return [Symbol(m * length + prefix, prefix, m) for m in range(waveform.symbols)]

    # PRS resources follow one another while they fit in the slot. TS 38.211 5.3.1 lengthens the
    # prefix every half millisecond.
    first, each = waveform.prs_first_symbol, waveform.prs_resource_symbols
    per_slot = (SYMBOLS_PER_SLOT - first) // each * each
    slots_per_ms = round(waveform.subcarrier_spacing_hz / 15e3)
    extra, per_half_ms = waveform.fft_size * slots_per_ms // 128, 7 * slots_per_ms
    table = []
    for m in range(waveform.symbols):
        number = m // per_slot * SYMBOLS_PER_SLOT + first + m % per_slot
        start = number * length + prefix + (number // per_half_ms + 1) * extra
        table.append(Symbol(start, prefix + (0 if number % per_half_ms else extra), number))
    return table
