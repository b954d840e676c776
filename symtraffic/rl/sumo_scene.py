"""The lanes, lights and vehicles of a running simulation, as strokes."""

import cmath
import itertools
import math

from symtraffic.rl.rendering import GREEN, MOVING, QUEUED, RED, ROAD, YELLOW, Stroke
from symtraffic.sumo.running.street import STANDING
from symtraffic.sumo.signals import states
from symtraffic.sumo.simulator import Sumo

_LAMP, _PERSON = 4.0, 1.0  # metres


def lanes(sumo: Sumo) -> list[Stroke]:
    return [
        Stroke(_point(start), _point(end), sumo.lane.getWidth(lane), ROAD)
        for lane in sumo.lane.getIDList()
        for start, end in itertools.pairwise(sumo.lane.getShape(lane))
    ]


def traffic(sumo: Sumo) -> list[Stroke]:
    """The vehicles and the people, and over them a lamp at the start of each signalled movement."""
    strokes, vehicles = [], sumo.vehicle
    for vehicle in vehicles.getIDList():
        front, heading = _point(vehicles.getPosition(vehicle)), math.radians(vehicles.getAngle(vehicle) - 90)
        colour = MOVING if vehicles.getSpeed(vehicle) > STANDING else QUEUED
        back = front - cmath.rect(vehicles.getLength(vehicle), heading)
        strokes.append(Stroke(front, back, vehicles.getWidth(vehicle), colour))
    for person in sumo.person.getIDList():
        at = _point(sumo.person.getPosition(person))
        strokes.append(Stroke(at, at + _PERSON, _PERSON, QUEUED))
    for signal in sumo.trafficlight.getIDList():
        letters, movements = (
            sumo.trafficlight.getRedYellowGreenState(signal),
            sumo.trafficlight.getControlledLinks(signal),
        )
        # Where movements share a lane, the most open one is drawn last.
        for letter, links in sorted(zip(letters, movements), key=lambda pair: states.level(pair[0])):
            colour = GREEN if states.level(letter) else YELLOW if letter in states.YELLOW + states.RED_AMBER else RED
            for lane, *_ in links:
                before, stop = map(_point, sumo.lane.getShape(lane)[-2:])
                beyond = stop + cmath.rect(_LAMP, cmath.phase(stop - before))
                strokes.append(Stroke(stop, beyond, sumo.lane.getWidth(lane), colour))
    return strokes


def _point(position: tuple[float, float]) -> complex:
    return complex(position[0], -position[1])
