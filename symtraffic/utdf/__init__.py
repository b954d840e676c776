"""Importing a Synchro network from UTDF 8, its combined CSV. docs/synchro.md says how each part is modelled."""
