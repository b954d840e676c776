"""From a scenario to a problem: lane groups, demand, greens and a starter spec."""
