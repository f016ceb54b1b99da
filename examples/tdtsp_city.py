"""Plan tours through a city from its matrix of travel times by time of day.

    python examples/tdtsp_city.py [MATRIX.csv] [--stops 0 84 19 ...] [--picture tour.png]

MATRIX.csv has no header. Row `i * size + j` holds the travel times from `i` to `j`, in days, at
evenly spaced times of the day: the layout of the Beijing data of Zhang, Liu, Zhou and Wang (2021).
Without a file, a city with two rush hours is made up.
"""

import argparse
import math

import numpy as np

import branchlab

MINUTES_PER_DAY = 1440


def read_city(path: str) -> np.ndarray:
    """Minutes by origin, destination and time of day."""
    rows = np.loadtxt(path, delimiter=",") * MINUTES_PER_DAY
    return rows.reshape(math.isqrt(len(rows)), math.isqrt(len(rows)), -1)


def made_up_city(size: int = 100) -> np.ndarray:
    random, hours = np.random.default_rng(0), np.arange(0, 24, 2)
    points = random.uniform(0, 30, (size, 2))
    rush = np.exp(-((hours - 8) ** 2) / 4) + np.exp(-((hours - 18) ** 2) / 4)
    congestion = 1 + random.uniform(0, 2, (size, size, 1)) * rush
    return np.linalg.norm(points[:, None] - points, axis=2)[:, :, None] * congestion


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("matrix", nargs="?")
    parser.add_argument("--stops", type=int, nargs="+", default=range(15), help="the depot first")
    parser.add_argument("--picture")
    options = parser.parse_args()

    city = read_city(options.matrix) if options.matrix else made_up_city()
    stops = list(options.stops)
    times = np.tile(city[np.ix_(stops, stops)], 2)  # a tour may run into the next day
    for hour in (5, 8, 13):
        # Measured times need not be FIFO, so the driver may wait where that pays.
        settings = {"period": MINUTES_PER_DAY / city.shape[2], "start": 60 * hour, "waiting": True}
        result = branchlab.solve(times, problem="tdtsp", settings=settings, time_limit=60)
        tour = [stops[vertex] for vertex in result.solution["tour"]]
        print(f"leaving at {hour:2}:00 takes {result.objective:.1f} min ({result.status}): {tour}")
    if options.picture:
        branchlab.draw_solution(
            times, result.solution, options.picture, problem="tdtsp", settings=settings
        )


if __name__ == "__main__":
    main()
