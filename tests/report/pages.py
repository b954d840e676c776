"""A written report, and a road to write one about."""

from html.parser import HTMLParser

from symtraffic.report.page import report_page

HOSTILE = '"><script>alert(1)</script>&'


class Page(HTMLParser):
    """A written report, as its tags, attributes, visible words and pasteable blocks."""

    def __init__(self, result, folder):
        super().__init__()
        self.path, self.tags, self.attributes, self.words, self.blocks = folder / "report.html", [], set(), "", []
        self.path.write_text(report_page(result), encoding="utf-8")
        self.feed(self.path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.words += data
        if self.tags[-1:] == ["pre"] and data.strip():
            self.blocks.append(data)


def avenue(count=3):
    """A two-way road in street units, with a side street at each signal and a green wave to the east."""
    links, signals, plan = {}, {}, {}
    for at in range(count):
        usual = {"to": f"J{at}", "lanes": 1, "capacity": 200, "saturation_flow": "1800 veh/h", "lost_time": "4 s"}
        for way, step in (("E", 1), ("W", -1)):
            link = links[f"{way}{at}"] = usual | {"name": f"Main St {way}B"}
            if 0 <= at - step < count:
                link |= {"from": f"J{at - step}", "length": "880 ft", "travel_time": "28 s"}
            if 0 <= at + step < count:
                link["turns"] = {f"{way}{at + step}": 0.9}
        links[f"N{at}"] = usual
        signals[f"J{at}"] = {"rings": [[[{"E": [f"E{at}"]}], [{"N": [f"N{at}"]}]], [[{"W": [f"W{at}"]}], []]]}
        plan[f"J{at}"] = {"phases": [{"E_W": "40 s"}, {"N": "20 s"}], "offset": f"{30 * at} s"}
    flows = {"E0": 400, f"W{count - 1}": 300} | {f"N{at}": 180 for at in range(count)}
    return {
        "network": {"time_step": "2 s", "vehicle_spacing": "25 ft", "links": links, "intersections": signals},
        "demand": [{link: {"mean": f"{flow} veh/h"} for link, flow in flows.items()}],
        "initial": {"default": 0},
        "spec": "G queue(E0) <= 900 ft",
        "plan": plan,
    }
