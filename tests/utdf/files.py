"""UTDF files for the tests: an excerpt of a real one, and a made-up road that a test can change cell by cell."""

import csv
import io

import symtraffic
from symtraffic.utdf.importer import import_town
from symtraffic.utdf.problem_file import problem_text
from tests.paths import CONFIGS

GRAND_AVE = CONFIGS / "synchro" / "grand-ave.csv"

TITLES = {"Links": "Link Data", "Lanes": "Lane Group Data", "Timeplans": "Timing Plan Settings", "Phases": "Phasing"}


class Road:
    """Signals 1, 2, ... from west to east, 1,000 ft apart. Each has an eastbound left, and a street from the south."""

    def __init__(self, signals=2):
        self.settings = {"UTDFVERSION": 8, "Metric": 0, "PHF": 0.92, "vehLength": 25}
        self.types = {100: 1, 200: 1}
        self.cells = {section: {} for section in TITLES}
        for node in range(1, signals + 1):
            west, east = node - 1 or 100, node + 1 if node < signals else 200
            self.types |= {node: 0, 300 + node: 1, 400 + node: 1}
            self.set("Links", node, "EB", Up_ID=west, Name="Main St", Distance=1000, Speed=30, Time=22.7)
            self.set("Links", node, "NB", Up_ID=300 + node, Name=f"Side {node}", Distance=400, Speed=30, Time=9.1)
            self.lane(node, "EBL", 400 + node, 100, Phase1=5, Storage=200, StLanes=1)
            self.lane(node, "EBT", east, 600, Phase1=2, Lanes=2, SatFlow=3600, SatFlowPerm=3600)
            self.lane(node, "NBR", east, 100, Phase1=4)
            self.set("Timeplans", node, "DATA", Control_Type=0, Cycle_Length=60, Node_0=node, Node_1=0)
            self.phases(node, D2=(111, 0, 40), D5=(121, 0, 15), D6=(122, 15, 40), D4=(211, 40, 0))

    def set(self, section, node, column, **records):
        """An underscore in a record's name is a space."""
        for record, value in records.items():
            self.cells[section].setdefault(node, {}).setdefault(record.replace("_", " "), {})[column] = value
        return self

    def lane(self, node, column, target, volume, **records):
        usual = {"Lanes": 1, "SatFlow": 1800, "SatFlowPerm": 1800, "PHF": 1, "Growth": 100, "Lost_Time_Adjust": 0}
        return self.set("Lanes", node, column, Dest_Node=target, Volume=volume, **usual | records)

    def phases(self, node, **phases):
        self.cells["Phases"][node] = {}
        for column, (place, start, end) in phases.items():
            self.set("Phases", node, column, BRP=place, MinGreen=5, Yellow=3, AllRed=1, Start=start, End=end)
        return self

    def text(self):
        rows = [["[Network]"], ["Network Settings"], ["RECORDNAME", "DATA"], *self.settings.items()]
        rows += [["[Nodes]"], ["Node Data"], ["INTID", "TYPE", "X", "Y"]]
        rows += [[node, kind, 1000 * node, 0] for node, kind in self.types.items()]
        for section, nodes in self.cells.items():
            records = [(record, node, cells) for node, each in nodes.items() for record, cells in each.items()]
            columns = list(dict.fromkeys(column for *_, cells in records for column in cells))
            rows += [[f"[{section}]"], [TITLES[section]], ["RECORDNAME", "INTID", *columns]]
            rows += [[record, node, *map(cells.get, columns)] for record, node, cells in records]
        return csv_text(rows)

    def imported(self, folder, *signals):
        return imported(folder, self.text(), *signals)


def csv_text(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", **dialect).writerows(rows)
    return text.getvalue()


def town_of(folder, content, *signals):
    (path := folder / "town.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return import_town(path, signals)


def imported(folder, content, *signals):
    """The problem, and the details of each finding by subject."""
    town = town_of(folder, content, *signals)
    (path := folder / "town.yaml").write_text(problem_text(town))
    problem = symtraffic.load(path)
    assert problem.warnings == ()
    return problem, {finding.name: details for finding, details in town.notes.details.items()}


def hourly_flows(problem):
    links, means = problem.network.links, problem.demand.heaviest_means()
    flows = dict.fromkeys(links, 0.0)
    for _ in range(len(problem.network.intersections) + 2):
        fed = {
            name: sum(flows[each] * links[each].turns[name] for each in problem.network.feeders[name]) for name in links
        }
        flows = {name: fed[name] + (3600 * means[name].mean if name in means else 0) for name in links}
    return flows


def hourly_service(problem, name):
    """On each step of its signal's cycle."""
    network, age, found = problem.network, 0, []
    cycle = problem.plan[network.links[name].head]
    for phase in cycle * 2:
        is_green = network.is_green(name, phase)
        found.append(3600 * network.flow_limit(name, phase, age=age) * is_green)
        age = (age + 1) * is_green
    return found[len(cycle) :]


def capacity(problem, name):
    service = hourly_service(problem, name)
    return sum(service) / len(service)


def spec_lines(problem):
    return [line.text for line in problem.spec]
