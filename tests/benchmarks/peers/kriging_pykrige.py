"""Global ordinary kriging with PyKrige's vectorised back end, its fastest for all points."""

import json
import sys
import time

import numpy as np
from pykrige.ok import OrdinaryKriging

given = json.load(sys.stdin)
started = time.process_time()
# PyKrige's exponential range is the practical one, three times the scale.
model = {"psill": given["PSILL"], "range": 3 * given["RANGE"], "nugget": given["NUGGET"]}
kriging = OrdinaryKriging(*np.transpose(given["xy"]), given["z"], "exponential", model)
mean, variance = kriging.execute("grid", given["xs"], given["ys"])
cpu = time.process_time() - started
print(json.dumps({"cpu": cpu, "mean": mean.ravel().tolist(), "variance": variance.ravel().tolist()}))
