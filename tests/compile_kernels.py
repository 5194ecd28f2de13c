"""Fill Numba's cache before the tests start, on two cores at once.

Otherwise every worker of the tests, and every job of their study, would compile the same code.
"""

from concurrent.futures import ProcessPoolExecutor

from helpers import QUICK, plain_corridor

import busband
from busband.data.settings import Settings


def compile_traffic_search():
    from busband.optimize import traffic

    traffic.optimize(plain_corridor({}, {}), Settings(splits=True, effort=QUICK))


def compile_prediction_and_ideal_search():
    busband.evaluate(plain_corridor({}, {}))
    busband.solve(plain_corridor({}, {}), model="ideal")


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        jobs = [compile_traffic_search, compile_prediction_and_ideal_search]
        for future in [pool.submit(job) for job in jobs]:
            future.result()
