"""Finding a partition: refine a lost game, and merge a won one."""
