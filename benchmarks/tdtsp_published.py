"""Solves the third-party TDTSP and TSPLIB files, and compares with their listed values."""

import argparse

from harness import data_folder, listed_values, print_header, print_row

import branchlab

FOLDERS = ("tdtsp_hansknecht", "tdtsp_adamo", "tdtsptw_arigliano", "tsplib")
TOLERANCE = 0.01


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folders", nargs="+", default=FOLDERS)
    parser.add_argument("--largest", type=int, default=52, help="skip files with more vertices")
    parser.add_argument("--time-limit", type=float, default=600)
    options = parser.parse_args()
    print_header(["folder", "files", "proved", "as listed", "mean s", "max s"])
    remarks = []
    for folder in map(data_folder, options.folders):
        runs, matches = [], 0
        for row in listed_values(folder):
            windows = row["objective"] != "makespan_no_time_windows"
            instance = branchlab.read(folder / row["file"], "tdtsp", time_windows=windows)
            if row["objective"] == "duration" or instance.size > options.largest:
                continue
            runs.append(branchlab.solve(instance, problem="tdtsp", time_limit=options.time_limit))
            run = runs[-1]
            matches += (match := abs(run.objective - float(row["value"])) <= TOLERANCE)
            if not match or run.status != "optimal":
                found = f"{run.status}, {run.objective:.2f} with bound {run.bound:.2f}"
                remarks.append(f"{row['file']}: listed {row['value']}; {found}")
        seconds = [run.seconds for run in runs]
        proved = sum(run.status == "optimal" for run in runs)
        mean = sum(seconds) / len(runs)
        print_row(folder.name, len(runs), proved, matches, f"{mean:.2f}", f"{max(seconds):.2f}")
    print("", *remarks, sep="\n")


if __name__ == "__main__":
    main()
