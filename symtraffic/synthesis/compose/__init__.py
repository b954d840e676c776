"""Composition: small games whose contracts add up to a guarantee for a large network."""
