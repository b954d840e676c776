"""Random problems as hypothesis strategies, and sampled checks of the model on your own network.

The strategies need the extra `testing`. The checks need nothing more than symtraffic.
"""

from symtraffic.testing.sampling import check_abstraction, check_monotonicity
from symtraffic.testing.strategies import demands, networks, partitions, problems

__all__ = ["check_abstraction", "check_monotonicity", "demands", "networks", "partitions", "problems"]
