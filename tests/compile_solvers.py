"""Compile the two solvers side by side. Otherwise each test process would compile both."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from helpers import TOOL

from distinv.borehole.scenes import Columns
from distinv.borehole.simulator.compiled import Simulator
from distinv.borehole.simulator.sensitivities import Sensitivities

if __name__ == "__main__":
    column = Columns(*map(np.array, [[[1.0]], [[2.0, 30]], [[2.0, 30]], [90.0]]))
    with ThreadPoolExecutor(1) as thread:
        layers = thread.submit(Simulator(TOOL).load, "cpu")
        Sensitivities(TOOL).linearised(column)
        layers.result()
