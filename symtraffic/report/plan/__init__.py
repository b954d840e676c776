"""What `run` says of a fixed-time plan: on the terminal, in the summary, as CSV and in the report."""
