"""The search for a counterexample: a Gram matrix that meets the facts with room, and misses a goal.

Its factor gives the vectors. They are pressed into few dimensions, and rounded to simple fractions.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import linalg, optimize

from vicheck.proving.algebra import VARIABLES, is_scalar
from vicheck.proving.finding.conic import minimise, packed, unpacked
from vicheck.proving.finding.multipliers import simplest
from vicheck.proving.finding.samples import at, draw, linear_parts, matrices
from vicheck.proving.stating.cases import Branch
from vicheck.proving.stating.context import Fact
from vicheck.proving.witness import Witness
from viref.numerics.base import Floats

_ROOM = 1e-6
_ROUNDINGS = 4  # Gram matrices that may fail to round before the search gives up


def find_witness(case: Branch, goal: Fact) -> Witness | None:
    contrary = replace(goal, form=-goal.form, sign=">")
    facts = [contrary, *case.facts.values()]
    bounds = [fact for fact in facts if is_scalar(fact.form)]
    others = [fact for fact in facts if not is_scalar(fact.form)]
    failures = 0
    for variables in _parameters(case, bounds):
        if not case.names.vectors:
            if (bare := Witness(case, variables, [])).violated():
                return bare
            continue
        program = Gram(others, len(case.names.vectors), variables)
        if (factor := program.factor()) is not None:
            for vectors in program.flattened(factor):
                if witness := _rounded(case, variables, vectors):
                    return witness
            if (failures := failures + 1) == _ROUNDINGS:
                break
    return None


def _parameters(case: Branch, bounds: Sequence[Fact]) -> Iterator[list[Fraction]]:
    """Simple values that meet the bounds, ever closer to their ends. β cancels, and is mostly 1."""
    count, seen = len(case.names.variables), set()
    for digits, samples in ((0.5, 10), (1.5, 10), (3, 15), (7, 25)):
        for point in draw(bounds, count, samples, digits, 0, seed=0):
            for i in range(count):
                near = (_near(point[i], width) for width in 10.0 ** -np.arange(0.5, 12))
                one = [Fraction(1)] if case.names.variables[i] == "beta" else []
                for guess in [*one, *near]:
                    trial = np.where(np.arange(VARIABLES) == i, float(guess), point)
                    if all(
                        _about_as_far(bound, trial, point) for bound in bounds if i or guess != 1
                    ):
                        point = trial
                        break
            variables = [Fraction(x).limit_denominator(10**9) for x in point[:count]]
            if tuple(variables) not in seen:
                seen.add(tuple(variables))
                yield variables


def _about_as_far(bound: Fact, trial: Floats, point: Floats) -> bool:
    new, old = at(bound.form[()], np.array([trial, point]))
    return bool(old / 3 <= new <= 3 * old)


def _near(x: float, width: float) -> Fraction:
    size = Fraction(abs(x))
    return int(np.sign(x)) * simplest(size * Fraction(1 - width), size * Fraction(1 + width))


class Gram:
    """The facts at fixed parameters: each is trace(matrix·G) + constant."""

    def __init__(self, facts: Sequence[Fact], size: int, variables: Sequence[Fraction]) -> None:
        point = np.array([[*map(float, variables), *[1] * (VARIABLES - len(variables))]])
        forms = [fact.form for fact in facts]
        self.matrices = matrices(forms, range(size), point)[0]
        self.constants = linear_parts(forms, range(size), point)[0, :, 0]
        self.equal = np.array([fact.sign == "=" for fact in facts], dtype=bool)
        self.basis, self.size = np.eye(size), size

    def _scaled(self) -> tuple[Floats, Floats]:
        """In the current basis, with one more row and column for the constant, and of norm 1."""
        M = self.basis.T @ self.matrices @ self.basis
        norms = np.hypot(np.linalg.norm(M, axis=(1, 2)), self.constants) + 1e-300
        return M / norms[:, None, None], self.constants / norms

    def factor(self) -> Floats | None:
        """X with G = XXᵀ in the current basis. Where room is scarce, the basis is fitted to G."""
        for _ in range(4):
            M, constants = self._scaled()
            entries, count = packed(M), self.size * (self.size + 1) // 2
            rows = np.column_stack([entries, -1.0 * ~self.equal, constants])
            largest = 100 if constants.any() else 1
            limits = [[*-packed(np.eye(self.size)), 0, largest], [*np.zeros(count), -1, 1]]
            cost, G = np.append(np.zeros(count), -1), [np.eye(count, count + 2)]
            bounds = np.vstack([rows[~self.equal], limits])
            x = minimise(cost, rows[self.equal], bounds, G, self.size)
            if x is None or x[-1] < -1e-8:
                return None
            values, axes = np.linalg.eigh(unpacked(x[:-1], self.size))
            if x[-1] > _ROOM:
                factor: Floats = (axes * values.clip(0) ** 0.5)[:, ::-1]
                return factor
            if values.max() < 1e-3:  # only G = 0 meets the facts
                return None
            self.basis = self.basis @ (axes * (values.clip(0) + 1e-4) ** 0.5)
        return None

    def flattened(self, factor: Floats) -> Iterator[Floats]:
        """The vectors in one, two and three dimensions, where that leaves room, and then in all."""
        M, constants = self._scaled()

        def margins(z: Floats, equal: bool) -> Floats:
            X = z[:-1].reshape(self.size, -1)
            values = np.einsum("fab,ad,bd->f", M, X, X) + constants - z[-1] * ~self.equal
            return np.compress(self.equal == equal, values)

        reach = float((factor**2).sum())
        conditions = [
            {
                "type": "ineq",
                "fun": lambda z: [*margins(z, False), reach - z[:-1] @ z[:-1], 1 - z[-1]],
            },
            *([{"type": "eq", "fun": margins, "args": [True]}] if self.equal.any() else []),
        ]
        random = np.random.default_rng(0)
        for dimension in (1, 1, 2, 2, 3):
            start = factor @ (
                np.eye(self.size, dimension) + random.normal(0, 0.3, (self.size, dimension))
            )
            z = optimize.minimize(
                lambda z: -z[-1],
                np.append(start, 0),
                method="SLSQP",
                constraints=conditions,
                tol=1e-10,
            ).x
            if z[-1] > _ROOM / 100:
                yield self._tidy(z[:-1].reshape(self.size, -1))
        yield self._tidy(factor[:, (factor**2).sum(axis=0) > 1e-11])

    def _tidy(self, X: Floats) -> Floats:
        """Turned so that the first vectors have zeros, and scaled if the facts allow that."""
        vectors: Floats = linalg.qr((self.basis @ X).T, mode="economic")[1].T
        return vectors if self.constants.any() else vectors / (abs(vectors).max(initial=0) or 1)


def _rounded(case: Branch, variables: list[Fraction], vectors: Floats) -> Witness | None:
    def violates(rows: list[list[Fraction]]) -> bool:
        return Witness(case, variables, rows).violated() is not None

    for grid in (1, 2, 4, 10, 20, *(10**n for n in range(2, 16))):
        rows = [[Fraction(round(x * grid), grid) for x in row] for row in vectors.tolist()]
        if violates(rows):
            break
    else:
        return None
    for row in rows if grid > 20 else ():
        for j, x in enumerate(row):
            for row[j] in dict.fromkeys([*(round(x, digits) for digits in (0, 1, 2, 4, 6, 9)), x]):
                if row[j] == x or violates(rows):
                    break
    witness = Witness(case, variables, rows)
    return witness if witness.violated() else None
