from symtraffic import Controller
from symtraffic.config.loader import load_text
from symtraffic.verify.checker import verify
from tests.controller.examples import PLANNED
from tests.paths import ROOT


def test_a_saved_plan_with_a_slot_and_a_hand_over_passes_for_its_own_demand_only():
    controller = Controller.load(ROOT / "tests" / "controller" / "version2" / "planned.json.gz")
    assert verify(load_text(PLANNED), controller).passed
    assert "link s" in verify(load_text(PLANNED, ["demand.0.s=3.01"]), controller).message
