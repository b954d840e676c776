"""Importing Eclipse SUMO scenarios, and driving their signals in SUMO. Needs the extra `sumo`."""
