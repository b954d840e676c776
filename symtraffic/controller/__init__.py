"""The controller: its data, runtime, file and exports."""
