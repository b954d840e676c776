"""Small scenarios, made with netgenerate."""

import subprocess
import sys
from pathlib import Path

from symtraffic.sumo.scenario import read_scenario

CROSSING = "--grid.number 1 --tls.set A0"
CORRIDOR = "--grid.x-number 2 --grid.y-number 1 --tls.set A0,B0"
ARMS = {"left0A0": "A0right0", "right0A0": "A0left0", "top0A0": "A0bottom0", "bottom0A0": "A0top0"}


def generate(path, options):
    """A grid with roads of 200 m. An edge is named after its two ends, as in `left0A0`."""
    netgenerate = Path(sys.executable).with_name("netgenerate")
    grid = ["--grid", "--grid.length", "200", "--grid.attach-length", "200", "--no-turnarounds"]
    subprocess.run([netgenerate, *grid, *options.split(), "-o", path], check=True, capture_output=True)
    return path


def flow(source, target, period, end=600):
    return f'<flow id="{source}-{target}" from="{source}" to="{target}" begin="0" end="{end}" period="{period}"/>'


def wreck(edge, position):
    stop = f'<stop lane="{edge}_0" endPos="{position}" duration="99999"/>'
    return f'<trip id="wreck" depart="0" departPos="stop" from="{edge}" to="{edge}">{stop}</trip>'


def straight_flows(period=12):
    return "".join(flow(source, target, period) for source, target in ARMS.items())


def scenario(network, folder, demand, additional=None, **window):
    routes, extra = folder / "demand.rou.xml", folder / "extra.add.xml"
    routes.write_text(f"<routes>{demand}</routes>")
    extra.write_text(f"<additional>{additional or ''}</additional>")
    return read_scenario(network, [routes], [extra], **window)


def program(*states, signal="A0"):
    """A program of (state, duration) pairs, for an additional file."""
    phases = "".join(f'<phase state="{state}" duration="{duration}"/>' for state, duration in states)
    return f'<tlLogic id="{signal}" type="static" programID="other">{phases}</tlLogic>'
