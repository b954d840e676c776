import gzip

import pytest

from symtraffic.errors import InputError
from symtraffic.sumo.importing.survey import survey
from symtraffic.sumo.scenario import read_scenario, seconds
from tests.sumo.scenarios import flow, scenario

WEST_EAST = 'from="left0A0" to="A0right0"'


def configuration(folder, network, options=""):
    (folder / "a.rou.xml").write_text(f"<routes>{flow('left0A0', 'A0right0', 10)}</routes>")
    path = folder / "city.sumocfg"
    path.write_text(
        f'<configuration><input><n value="{network}"/><r value="a.rou.xml"/></input>{options}</configuration>'
    )
    return path


def test_a_configuration_gives_files_times_and_only_the_options_that_shape_traffic(network, tmp_path):
    options = (
        '<begin value="0:01:00"/><end value="300"/><scale value="2"/>'
        '<tripinfo-output value="trips.xml"/><gui-settings-file value="absent.xml"/>'
    )
    read = read_scenario(configuration(tmp_path, network(), options))
    assert (read.name, read.routes, read.begin, read.end) == ("city", (tmp_path / "a.rou.xml",), 60, 300)
    assert read.ignored_options == ("tripinfo-output", "gui-settings-file")
    assert not read.lost_options
    assert len(survey(read).trips) == 2 * 24
    assert not (tmp_path / "trips.xml").exists()


def test_a_window_replaces_the_configured_one(network, tmp_path):
    read = read_scenario(configuration(tmp_path, network(), '<end value="300"/>'), begin=100, end=200)
    assert [round(trip.depart, -1) for trip in survey(read).trips] == list(range(100, 200, 10))


def test_compressed_files_are_read(network, tmp_path):
    files = {
        "n.net.xml.gz": network().read_text(),
        "r.rou.xml.gz": f'<routes><trip id="a" type="van" depart="0" {WEST_EAST}/></routes>',
        "t.add.xml.gz": '<additional><vType id="van" length="8" minGap="2"/></additional>',
    }
    for name, text in files.items():
        (tmp_path / name).write_bytes(gzip.compress(text.encode()))
    net, routes, types = (tmp_path / name for name in files)
    assert [trip.space for trip in survey(read_scenario(net, [routes], [types])).trips] == [10]


@pytest.mark.parametrize(
    ("demand", "least", "most"),
    [
        (f'<trip id="a" depart="3" {WEST_EAST}/>', 1, 1),
        ('<vehicle id="a" depart="3"><route edges="left0A0 A0right0"/></vehicle>', 1, 1),
        (f'<flow id="a" end="100" number="7" {WEST_EAST}/>', 7, 7),
        (f'<flow id="a" end="100" vehsPerHour="720" {WEST_EAST}/>', 20, 20),
        (f'<flow id="a" end="1000" probability="0.1" {WEST_EAST}/>', 70, 130),
        (f'<flow id="a" end="1000" period="exp(0.1)" {WEST_EAST}/>', 70, 130),
        (f'<flow id="a" end="10" number="50" {WEST_EAST}/>', 50, 50),  # more than the road can take
    ],
)
def test_every_kind_of_demand_becomes_routed_trips(network, tmp_path, demand, least, most):
    trips = survey(scenario(network(), tmp_path, demand)).trips
    assert least <= len(trips) <= most
    assert {trip.route for trip in trips} == {("left0A0", "A0right0")}


def test_trips_that_cannot_be_inserted_at_once_are_routed_too(network, tmp_path):
    demand = "".join(f'<trip id="{n}" depart="0" from="left0A0" to="B0right0"/>' for n in range(20))
    trips = survey(scenario(network("--grid.x-number 2 --grid.y-number 1"), tmp_path, demand)).trips
    assert [trip.route for trip in trips] == [("left0A0", "A0B0", "B0right0")] * 20


def test_a_route_distribution_is_drawn_from(network, tmp_path):
    demand = (
        '<routeDistribution id="d"><route id="s" edges="left0A0 A0right0" probability="3"/>'
        '<route id="l" edges="left0A0 A0top0" probability="1"/></routeDistribution>'
        '<flow id="a" route="d" end="2000" number="400"/>'
    )
    trips = survey(scenario(network(), tmp_path, demand)).trips
    assert sum(trip.route[1] == "A0top0" for trip in trips) == pytest.approx(100, abs=30)


@pytest.mark.parametrize(
    "waiting",
    [
        f'<trip id="never" depart="triggered" {WEST_EAST}/>',
        '<person id="p" depart="0"><ride from="left0A0" to="A0right0" lines="none"/></person>',
    ],
)
def test_a_scenario_with_no_end_does_not_wait_for_what_never_departs(network, tmp_path, waiting):
    assert len(survey(scenario(network(), tmp_path, waiting + flow("left0A0", "A0right0", 60))).trips) == 10


def test_detectors_write_nothing_even_from_an_included_file(network, tmp_path):
    loop = '<inductionLoop id="{0}" lane="left0A0_0" pos="5" period="60" file="{0}.xml"/>'
    (tmp_path / "inner.xml").write_text(f"<additional>{loop.format('b')}</additional>")
    read = scenario(
        network(), tmp_path, flow("left0A0", "A0right0", 60), loop.format("a") + '<include href="inner.xml"/>'
    )
    before = set(tmp_path.iterdir())
    assert len(survey(read).trips) == 10
    assert set(tmp_path.iterdir()) == before


def test_a_file_that_includes_itself_is_refused(network, tmp_path):
    with pytest.raises(InputError, match="includes itself"):
        survey(scenario(network(), tmp_path, "", '<include href="extra.add.xml"/>'))


def test_sumos_error_is_passed_on_and_nothing_is_printed(network, tmp_path, capfd):
    with pytest.raises(InputError, match="nowhere"):
        survey(scenario(network(), tmp_path, flow("left0A0", "nowhere", 10)))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a SUMO XML file"),
        (b"\x1f\x8b\x08 cut short", "not a SUMO XML file|cannot be read"),
        (b"<routes/>", "names one net-file"),
        (b'<configuration><net-file value="absent.xml"/></configuration>', "absent.xml: no such file"),
        (b"<net/>", "--routes"),
        (b'<c><n value="bad.xml"/><r value="bad.xml"/><b value="9"/><e value="3"/></c>', "window .* is empty"),
        (b'<c><n value="bad.xml"/><b value="noon"/></c>', "not a time"),
    ],
)
def test_bad_files_are_refused(tmp_path, content, message):
    (tmp_path / "bad.xml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_scenario(tmp_path / "bad.xml")


def test_times():
    assert [seconds(text) for text in ("7.5", "1:02:03", "1:00:00:01")] == [7.5, 3723, 86401]
    with pytest.raises(InputError):
        seconds("inf")


def test_no_input_makes_sumo_write_a_file(network, tmp_path, monkeypatch):
    """Here a device with no file name, a program in the network, and a calibrator's own file."""
    monkeypatch.chdir(tmp_path)
    logging = '<param key="file" value="mine.xml"/></tlLogic>'
    net = tmp_path / "n.net.xml"
    net.write_text(network().read_text().replace('type="static"', 'type="actuated"').replace("</tlLogic>", logging))
    (tmp_path / "mine.xml").write_text("mine")
    (tmp_path / "flows.xml").write_text("<additional/>")
    device = '<vType id="DEFAULT_VEHTYPE"><param key="has.ssm.device" value="true"/></vType>'
    calibrator = '<calibrator id="c" edge="top0A0" pos="9" file="flows.xml" output="mine.xml"/>'
    read = scenario(net, tmp_path, device + flow("left0A0", "A0right0", 60), calibrator)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert len(survey(read).trips) == 10
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_odd_folders_variables_and_encodings_are_read_as_sumo_reads_them(network, tmp_path, monkeypatch):
    folder = tmp_path / "a, b 100%20: 路"
    folder.mkdir()
    monkeypatch.setenv("STREETS", str(network().parent))
    path = configuration(folder, "${STREETS}/streets.net.xml", '<a value="t.add.xml"/>')
    loop = '<inductionLoop id="路口" lane="left0A0_0" pos="5" file="out.xml"/>'
    (folder / "t.add.xml").write_bytes(f'<?xml version="1.0" encoding="GBK"?><add>{loop}</add>'.encode("gbk"))
    assert len(survey(read_scenario(path)).trips) == 60


def test_junctions_can_be_zones(network, tmp_path):
    path = configuration(tmp_path, network(), '<junction-taz value="true"/>')
    (tmp_path / "a.rou.xml").write_text(
        '<routes><flow id="a" fromJunction="left0" toJunction="right0" end="1" number="9"/></routes>'
    )
    trips = survey(read_scenario(path)).trips
    assert [trip.route for trip in trips] == [("left0A0", "A0right0")] * 9
