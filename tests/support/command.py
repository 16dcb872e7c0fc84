"""The ntnpos command, in this process or in its own."""

import contextlib
import io
import json
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

from gnuradio.ntnpos.cli import main

COMMAND = [sys.executable, "-m", "gnuradio.ntnpos"]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str
    warnings: str


def ntnpos_command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", UserWarning)
        status = main(list(map(str, arguments)))
    return Outcome(status, out.getvalue(), err.getvalue(), " ".join(str(w.message) for w in caught))


def succeed(*arguments):
    outcome = ntnpos_command(*arguments)
    assert outcome.status == 0, outcome.err
    return outcome.out


def json_lines(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def located(*arguments):
    succeed("locate", *arguments, "--output", "located.jsonl")
    return json_lines("located.jsonl")
