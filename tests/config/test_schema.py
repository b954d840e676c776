import json
import re
from importlib.resources import files

import pytest
import yaml
from jsonschema import Draft202012Validator

from tests.config.samples import SAMPLE, edited, refusal
from tests.paths import CASES, CONFIGS

SCHEMA = json.loads(files("symtraffic.config").joinpath("symtraffic.schema.json").read_text())
STARTER = files("symtraffic.config").joinpath("starter.yaml")


def faults(text):
    as_json = json.loads(json.dumps(yaml.safe_load(text)))
    return [error.message for error in Draft202012Validator(SCHEMA).iter_errors(as_json)]


def test_the_schema_is_one():
    Draft202012Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("path", [STARTER, *sorted([*CASES.glob("*.yaml"), *CONFIGS.glob("*.yaml")])], ids=str)
def test_good_files_pass(path):
    assert faults(path.read_text(encoding="utf-8")) == []


@pytest.mark.parametrize("new", ["capacty: 50", "capacity: -1", "capacity: many"])
def test_bad_files_fail(new):
    assert faults(edited("capacity: 50", new))


@pytest.mark.parametrize(
    ("key", "part"),
    [
        ("", SCHEMA),
        ("network.", SCHEMA["properties"]["network"]),
        ("network.links.a.", SCHEMA["$defs"]["link"]),
        ("network.intersections.v.", SCHEMA["$defs"]["intersection"]),
        ("partition.", SCHEMA["properties"]["partition"]["anyOf"][0]),
        ("solver.", SCHEMA["properties"]["solver"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_schema_has_the_loaders_keys(key, part):
    choices = re.fullmatch(r".*The choices are: (.*)\.", refusal(SAMPLE, f"{key}zzz=1"))[1].split(", ")
    assert set(choices) == set(part["properties"]) - {"$schema"}
