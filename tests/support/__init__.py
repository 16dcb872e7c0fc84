import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
C = 299_792_458.0

# Each worker starts its search for a free display elsewhere, so that two do not race for one.
XVFB = ["xvfb-run", "-n", str(100 + os.getpid() % 5000), "-a"]
