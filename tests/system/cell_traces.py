"""Scores `bmsd-sim estimate` on the laboratory traces in ../shared/cells, by its README's method.

Run as a program, it prints the tables of docs/soc.md.
"""

import csv
import functools
import math
import statistics
import subprocess
from typing import NamedTuple

from harness import BUILD, ROOT

CELLS = ROOT.parent / "shared/cells"
OFFSET_C = 0.005
SETTLING_S = 600
FULL = 1.0
MIDDLE = 0.7


class Trace(NamedTuple):
    name: str
    capacity_ah: float
    is_below_freezing: bool = False

    @property
    def chemistry(self):
        return self.name.split("-")[0]

    def target(self, start):
        """The RMSE aimed at, in points."""
        points = 4 if self.chemistry == "lfp" and start < FULL else 2
        return 2 * points if self.is_below_freezing else points


TRACES = [
    Trace("lfp-a123-dyn-25c", 2.540),
    Trace("lfp-a123-dyn-5c", 2.499),
    Trace("lfp-a123-dyn-minus15c", 2.490, is_below_freezing=True),
    Trace("lfp-a123-udds-25c", 2.578),
    Trace("lfp-a123-cycle-25c", 2.482),
    Trace("nmc-hg2-us06-25c", 2.781),
    Trace("nmc-hg2-us06-0c", 2.781),
    Trace("nmc-hg2-mixed-minus10c", 2.781, is_below_freezing=True),
    Trace("nca-18650pf-mixed-25c", 2.798),
    Trace("lipo-turnigy-la92-25c", 5.0),
]


class Score(NamedTuple):
    """All in points or percent."""

    rmse: float
    sigma: float
    within_2_sigma: float

    def __str__(self):
        return f"{self.rmse:5.1f} {self.sigma:5.1f} {self.within_2_sigma:4.0f} %"


def read_numbers(lines):
    rows = csv.reader(lines)
    next(rows)
    return [tuple(map(float, row)) for row in rows]


@functools.cache
def read_file(name):
    return read_numbers((CELLS / f"{name}.csv").read_text().splitlines())


def rows_from(trace, start):
    """(time, current with the offset, voltage, temperature, true SOC), from that SOC on."""
    rows = read_file(trace.name)
    first = next(index for index, row in enumerate(rows) if row[4] <= start)
    return [(row[0], row[1] + OFFSET_C * trace.capacity_ah, *row[2:]) for row in rows[first:]]


def estimate(trace, rows, *options):
    """(SOC, sigma) for each row. The program is not shown the true SOC."""
    lines = ["time_s,current_a,voltage_v,temperature_c"]
    lines += ["%g,%.5f,%g,%g" % row[:4] for row in rows]
    command = [BUILD / "bmsd-sim", "estimate", "--chemistry", trace.chemistry]
    command += ["--capacity-ah", str(trace.capacity_ah), *options, "-"]
    result = subprocess.run(
        command, input="\n".join(lines), stdout=subprocess.PIPE, text=True, check=True
    )
    return [row[1:] for row in read_numbers(result.stdout.splitlines())]


def count(trace, rows):
    """The same by counting alone, from the true start."""
    socs = [rows[0][4]]
    for row in rows[1:]:
        socs.append(min(max(socs[-1] + row[1] / 3600 / trace.capacity_ah, 0), 1))
    return [(soc, 0) for soc in socs]


def score(rows, estimates):
    settled = [
        (soc - row[4], sigma)
        for row, (soc, sigma) in zip(rows, estimates, strict=True)
        if row[0] - rows[0][0] >= SETTLING_S
    ]
    return Score(
        100 * math.sqrt(statistics.fmean(error**2 for error, _ in settled)),
        100 * statistics.fmean(sigma for _, sigma in settled),
        100 * statistics.fmean(abs(error) <= 2 * sigma for error, sigma in settled),
    )


def score_unknown_start(trace, start, *options):
    rows = rows_from(trace, start)
    return score(rows, estimate(trace, rows, *options))


def loss_to_counting(trace, start):
    """By how many points the RMSE exceeds that of counting, when both are told the start."""
    rows = rows_from(trace, start)
    told = estimate(trace, rows, "--initial-soc", str(rows[0][4]))
    return score(rows, told).rmse - score(rows, count(trace, rows)).rmse


def print_unknown_starts():
    print("Measured cells, start unknown, 0.005 C offset: RMSE, sigma, time within 2 sigma")
    print(f"{'':24}{'from full':>18}{'from 70 %':>27}{'':9}other starts  told, less counting")

    for trace in TRACES:
        line = f"{trace.name:24}"
        for start in FULL, MIDDLE:
            result = score_unknown_start(trace, start)
            line += f"{result} {'' if result.rmse <= trace.target(start) else 'MISSED':8}"
        line += "".join(f"{score_unknown_start(trace, at).rmse:4.1f}" for at in (0.85, 0.55, 0.4))
        line += f"{max(loss_to_counting(trace, start) for start in (FULL, MIDDLE)):+10.1f}"
        print(line, flush=True)


def curve_option(name, shift_v=0.0):
    """A slow test's mean voltage, as an owner would give it."""
    rows = {round(1000 * row[0]): (row[1] + row[2]) / 2 for row in read_file(name)}
    points = [0, 1, 2, 4, 6, 8, *range(10, 100, 5), 97, 98, 99, 100]
    return "--curve", " ".join(f"{point}:{rows[10 * point] + shift_v:.4f}" for point in points)


def print_wrong_curves():
    print("\nThe same with a curve that is not the cell's")
    by_name = {trace.name: trace for trace in TRACES}
    cases = [
        ("nmc-hg2-us06-25c", "the NCA curve", ("--chemistry", "nca")),
        ("nca-18650pf-mixed-25c", "the NMC curve", ("--chemistry", "nmc")),
        ("nmc-hg2-us06-25c", "its own, +20 mV", curve_option("ocv-nmc", 0.02)),
        ("nmc-hg2-us06-25c", "its own, -20 mV", curve_option("ocv-nmc", -0.02)),
        ("lfp-a123-dyn-25c", "its own, +5 mV", curve_option("ocv-lfp", 0.005)),
        ("lfp-a123-dyn-25c", "its own, -5 mV", curve_option("ocv-lfp", -0.005)),
    ]
    for name, curve, options in cases:
        scores = [score_unknown_start(by_name[name], start, *options) for start in (FULL, MIDDLE)]
        print(f"{name:24}{scores[0]}{'':9}{scores[1]}   {curve}", flush=True)


def by_minutes(rows):
    """As a slow logger would have it: the means over each minute, at its end."""
    minutes = (rows[first:first + 60] for first in range(0, len(rows) - 59, 60))
    return [
        (minute[-1][0], *map(statistics.fmean, list(zip(*minute))[1:4]), minute[-1][4])
        for minute in minutes
    ]


def print_slow_logs():
    results = [
        score(rows, estimate(trace, rows))
        for trace in TRACES
        for rows in (by_minutes(rows_from(trace, start)) for start in (FULL, MIDDLE))
    ]
    means = Score(*map(statistics.fmean, zip(*results)))
    print(f"\nWith one row a minute, the mean over all traces and both starts: {means}")


if __name__ == "__main__":
    print_unknown_starts()
    print_wrong_curves()
    print_slow_logs()
