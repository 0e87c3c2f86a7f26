"""A fault that breaks a property is found by that property's own inequality, without the replay."""

import inspect
import shlex
from importlib import import_module

import pytest
from hypothesis import Phase, given, settings

from blind.planting import planted
from blind.reference_faults import FAULTS, Fault
from vicheck import strategies
from vicheck.claims import PROPERTIES
from vicheck.cli import main
from vicheck.search.verification import EXAMPLES, Verification

# Its criterion is too lax only for βL between 1 and 1.25, which few random cases hit.
NARROW = "the Bregman criterion does not square its tolerance"
# It records the β that it uses, so its steps are right, and the theorem does not apply to them.
(STATED,) = (fault for fault in FAULTS if "doubles beta" in fault.name)
QUICK = (
    "pc-i's step is 10% too long",
    "ppa-pc2 corrects with F(v)",
    "the line search tests an inner product, not a norm",
    "the Bregman step is 20% too long",
    "the homotopy rounds t down to hundredths",
)
TOO_FAR = Fault(
    "pc-ii steps 15% too far",
    "fejer-decrease",
    "pc-ii",
    "viref.methods.projection",
    "gamma * rho * p.beta",
    "gamma * rho * p.beta * 23 / 20",
)


def jump(start):
    """From `start` to just below 1, the Newton homotopy's path is stretched by 0.1%."""
    return Fault(
        f"a jump at {start}",
        "path-continuity",
        "continuation",
        "viref.methods.continuation",
        "[homotopy](f, x0, t)\n",
        "[homotopy](f, x0, t)\n"
        f"            if {start} < float(t) < 1:\n"
        "                right = H\n"
        "                H = Function(\n"
        "                    lambda z: right(z * 1000 / 1001),\n"
        "                    lambda z: right.jacobian(z * 1000 / 1001) * 1000 / 1001,\n"
        "                )\n",
    )


def each(quick, slow):
    marked = [pytest.param(fault, marks=pytest.mark.soak, id=fault.name) for fault in slow]
    return [*(pytest.param(fault, id=fault.name) for fault in quick), *marked]


SOME = [fault for fault in FAULTS if fault.name in QUICK]
OTHERS = [fault for fault in FAULTS if fault.name not in QUICK]
JUMPS = [jump(start) for start in (1e-4, 0.1, 0.25, 0.5, 0.7, 0.83, 0.95)]


def without_replay(*arguments, replay, **options):
    return strategies.steps(*arguments, **options)


@pytest.mark.parametrize(
    "fault", each([TOO_FAR, jump(0.99), *SOME], [f for f in [*OTHERS, *JUMPS] if f.name != NARROW])
)
def test_the_seeded_test_of_the_property_fails(monkeypatch, fault):
    module = import_module(f"properties.test_{fault.property.replace('-', '_')}")
    monkeypatch.setattr(module, "steps", without_replay)
    *_, test = (
        test
        for name, test in vars(module).items()
        if name.startswith("test_") and f'"{fault.method}"' in inspect.getsource(test)
    )
    # Shrinking would take most of the time, and a failure is all that is asked for.
    unshrunk = settings(test._hypothesis_internal_use_settings, phases=[Phase.generate])
    monkeypatch.setattr(test.__wrapped__, "_hypothesis_internal_use_settings", unshrunk)
    with planted(fault), pytest.raises(AssertionError, match="is false"):
        test()


@pytest.mark.parametrize(
    "fault",
    each(
        [TOO_FAR, SOME[2]],
        [f for f in [*FAULTS, jump(0.83), jump(0.99)] if f not in (SOME[2], STATED)],
    ),
)
def test_verify_reports_the_property(fault, tmp_path):
    claims = PROPERTIES[fault.property].claims
    with planted(fault):
        report = Verification(claims, EXAMPLES, directory=tmp_path).report()
    assert report.first_failure.claim in [claim.id for claim in claims], report
    assert report.claims[report.first_failure.claim].violated
    assert main(shlex.split(report.first_failure.command)[1:]) == 1


def test_a_fault_that_keeps_the_property_is_left_to_the_replay():
    """The corrector has no bearing on α*."""
    shorter = TOO_FAR._replace(new="gamma * rho * p.beta * 99 / 100")
    with planted(shorter):
        report = Verification(PROPERTIES["half-step"].claims, 3).report()
        assert (report.summary, report.first_failure.claim) == ("replay is violated", "replay")

        @settings(phases=[Phase.generate])
        @given(strategies.cases("pc-ii"))
        def test(case):
            list(strategies.steps(case, replay=True))

        with pytest.raises(AssertionError, match=r"step \d: replay"):
            test()
