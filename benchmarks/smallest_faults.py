"""Print the table of the smallest faults that an audit catches.

The solver is right but for one parameter, which is off by a factor of 1 + δ. The table has the
least δ among 1, 2 and 5 times a power of ten with which its first five steps fail.
"""

from bisect import bisect_left

from independent.bridge import to_viref
from independent.dense import audit, dense_lcp

FAULTS = [digit * 10.0**exponent for exponent in range(-16, 0) for digit in (1, 2, 5)]
COLUMNS = (("pc-ii", "gamma"), ("extragradient", "beta"), ("ppa", "beta"))


def smallest_fault(*run):
    assert audit(*run, 0).verdict == "pass"
    return FAULTS[bisect_left(FAULTS, True, key=lambda fault: audit(*run, fault).verdict == "fail")]


def main():
    print("| Precision | n |", " | ".join(f"`{m}`, `{p}`" for m, p in COLUMNS), "|")
    print("|---" * (2 + len(COLUMNS)) + "|")
    for precision in ("float32", "float64"):
        for n in (10, 100, 1000):
            problem = dense_lcp(n)
            ours = to_viref(problem, hint=True)
            faults = (smallest_fault(problem, ours, precision, *column) for column in COLUMNS)
            cells = " | ".join(f"{fault:.0e}".replace("e-0", "e-") for fault in faults)
            print(f"| {precision} | {n:,} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
