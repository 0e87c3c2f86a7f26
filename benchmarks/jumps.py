"""Count how often a jump in the homotopy path is caught, in 100 runs of each kind."""

from checks.claims.test_path import KINDS

if __name__ == "__main__":
    for caught in KINDS:
        missed = [seed for seed in range(100) if not caught(seed)]
        print(f"{caught.__name__}: {100 - len(missed)} of 100; missed: {missed}", flush=True)
