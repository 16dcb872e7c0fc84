import contextlib
import json
import os
import socket
import subprocess
from pathlib import Path

import numpy as np
import pytest

BOUND_M = 0.001493 * 3300 / 288  # That of nr100, over the share of the bandwidth.


@pytest.fixture(scope="module")
def soapy_environment(tmp_path_factory):
    """SoapySDR sees the test's device and no other module, so nothing searches the network."""
    folder = tmp_path_factory.mktemp("soapy")
    source = Path(__file__).with_name("loopback_device.cc")
    flags = ["-std=c++17", "-O2", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    subprocess.run(
        ["c++", *flags, source, "-o", folder / "libloopback.so", "-lSoapySDR"], check=True
    )
    return os.environ | {
        "SOAPY_SDR_ROOT": str(folder / "empty"),
        "SOAPY_SDR_PLUGIN_PATH": str(folder),
    }


@contextlib.contextmanager
def running(command, environment=None):
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as child:
        try:
            yield child
        finally:
            child.kill()


def first_fixes(command, count, environment=None):
    os.mkfifo("fixes.jsonl")
    with running(command, environment), open("fixes.jsonl") as live:
        return [json.loads(live.readline()) for _ in range(count)]


def assert_within_five_bounds(fixes, fewest):
    good = [fix for fix in fixes if fix["status"] == "ok"]
    assert len(good) >= fewest
    # An unknown latency may shift the frames' numbers, and the receiver moves 1 cm in a frame.
    errors_m = np.array(
        [np.subtract(fix["position_m"], [20 + fix["time_s"] * 15 / 3.6, 50, 1.5]) for fix in good]
    )
    assert np.linalg.norm(errors_m, axis=1).max() < 5 * BOUND_M
    return good


def test_soapy_loopback(compiled, soapy_environment):
    fixes = first_fixes(
        [*compiled("loopback_soapy"), "--driver", "ntnpos_loopback"], 40, soapy_environment
    )
    good = assert_within_five_bounds(fixes, 34)
    assert [fix["cfo_ppm"] for fix in good] == pytest.approx([-17 + 0.01] * len(good), abs=0.01)
    assert (
        good[0]["clock_offset_s"] - good[-1]["clock_offset_s"] > 3 * 5011 / 15.36e6
    )  # It did overflow.


def test_zeromq_loopback_in_two_processes(compiled):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = ["--address", f"tcp://127.0.0.1:{probe.getsockname()[1]}"]
    with running(compiled("zeromq_transmit") + address):
        assert_within_five_bounds(first_fixes(compiled("zeromq_receive") + address, 30), 30)


@pytest.mark.parametrize(
    ("name", "radio"), [("transmit_only", "radio_out"), ("receive_only", "radio_in")]
)
def test_half_of_a_radio_link_sets_up_its_device(compiled, soapy_environment, name, radio):
    python, _ = compiled(name)
    script = f"from {name} import {name}; top = {name}(driver='ntnpos_loopback')\n"
    script += f"print(top.{radio}.get_sample_rate(0))"
    assert (
        float(subprocess.check_output([python, "-c", script], env=soapy_environment, timeout=60))
        == 15.36e6
    )


def test_uhd_loopback_compiles(compiled):
    """It is never run: UHD would search the network for radios."""
    code = Path(compiled("loopback_uhd")[1]).read_text()
    compile(code, "loopback_uhd.py", "exec")
    assert "uhd.usrp_sink" in code
    assert "uhd.usrp_source" in code
