"""The arrays of PyTorch and JAX, imitated in what they allow and refuse."""

import numpy as np
import pytest

import vicheck
from checks.files.support import iterates, refused
from vicheck.files.traces import open_trace

ITERATES = [[1, 0], [0.75, 0.5], [0.3125, 0.75], [-0.140625, 0.71875]]


class JaxArray:
    def __init__(self, values, dtype="float32"):
        self.values, self.dtype = np.array(values, dtype.lstrip("b")), dtype
        self.shape = self.values.shape

    def __array__(self, dtype=None, copy=None):
        return self.values

    def __iter__(self):
        return (type(self)(row, self.dtype) for row in self.values)


class Tensor(JaxArray):
    """It tracks gradients on a graphics card, and gives up its values only when it does neither."""

    tracked = remote = True

    def __array__(self, dtype=None, copy=None):
        return self.numpy()

    def numpy(self):
        if self.tracked or self.remote:
            raise RuntimeError("the tensor cannot be converted")
        return self.values

    def detach(self):
        return self.view(tracked=False)

    def cpu(self):
        return self.view(remote=False)

    def view(self, **changes):
        view = object.__new__(Tensor)
        vars(view).update(vars(self), **changes)
        return view


def traces(array, dtype):
    whole = array(ITERATES, dtype)
    fields = [{"u": u, "beta": array(0.5, dtype), "loss": array(1, "float16")} for u in whole]
    return [whole, list(whole), iter(whole), [list(u) for u in whole], fields]


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("array", [JaxArray, Tensor])
def test_a_whole_trace_rows_entries_and_fields(array, dtype):
    for source in traces(array, dtype):
        trace = open_trace(source, 2)
        assert trace.precision == dtype
        assert [record.fields["u"].tolist() for record in trace.records] == ITERATES
    assert iterates(list(array(np.transpose(ITERATES), dtype)), 2, layout="columns") == ITERATES
    assert vicheck.audit("rotation", traces(array, dtype)[-1], "extragradient").verdict == "pass"


def test_an_optimiser_may_update_its_tensor_in_place():
    def training():
        weights = Tensor(ITERATES[0])
        for u in ITERATES:
            weights.values[:] = u
            yield weights

    assert iterates(training(), 2) == ITERATES


@pytest.mark.parametrize(
    ("array", "dtype"), [(np.array, "float16"), (JaxArray, "bfloat16"), (Tensor, "float16")]
)
def test_half_precision_is_refused_by_name(array, dtype):
    for source in traces(array, dtype):
        with refused(f" {dtype} has too few digits"):
            iterates(source, 2)
