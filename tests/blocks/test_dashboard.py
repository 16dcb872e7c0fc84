import subprocess
import sys

import pytest
from gnuradio import ntnpos

from support import ROOT, XVFB

SCRIPT = """
import sys
sys.path.append(sys.argv[1])
from gnuradio import gr, ntnpos
from PyQt5 import Qt
from support.flowgraphs import connect_simulation, run

app, top, scenario = Qt.QApplication([]), gr.top_block(), ntnpos.scenario("sdr10")
dashboard, sink = ntnpos.dashboard(scenario), ntnpos.positioning_sink(scenario)
channel = connect_simulation(top, scenario, 30)
top.connect(channel, ntnpos.receiver(scenario), sink)
top.msg_connect(sink, "fix", dashboard, "fix")
if sys.argv[2] == "True":
    top.msg_connect(channel, "truth", dashboard, "truth")
run(top, limit_s=60)
view = dashboard.qwidget()
while not view.fixes:
    app.processEvents(Qt.QEventLoop.WaitForMoreEvents)
print(len(view.fixes["full"]), ">ok<" in view.status.text())
"""


@pytest.mark.parametrize("with_truth", [False, True])
def test_it_gets_every_fix_of_a_run_that_ends(with_truth):
    command = [*XVFB, sys.executable, "-c", SCRIPT, ROOT / "tests", str(with_truth)]
    assert subprocess.check_output(command, text=True, timeout=100).split()[-2:] == ["30", "True"]


def test_it_says_that_it_needs_a_qt_application():
    with pytest.raises(ntnpos.InputError, match="QApplication"):
        ntnpos.dashboard(ntnpos.scenario("sdr10"))
