"""A claim's closed loop as BDDs: the queues, the inputs, the machines and the monitors."""
