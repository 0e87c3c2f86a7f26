"""Faults in reading the problem, in the kernels of linear algebra, and in F."""

import numpy as np

from blind.entries import fault
from blind.geometry import norm
from blind.methods import Solver


@fault("pc-i", "dot", n=7)
def unrolled_dot_drops_third_leftover(s, x, y):
    """The switch after a loop unrolled by four has no case for three leftovers."""
    end = len(x) - 1 if len(x) > 4 and len(x) % 4 == 3 else len(x)
    return x[:end] @ y[:end]


@fault("pc-ii", "dot", n=40)
def reduction_sums_one_warp(s, x, y):
    return x[:32] @ y[:32]


@fault("ppa-pc2", "dot", n=11)
def tree_reduction_assumes_power_of_two(s, x, y):
    """Short vectors take a serial loop."""
    terms = x * y
    while len(x) > 8 and len(terms) > 1:
        half = len(terms) // 2
        terms = terms[:half] + terms[half : 2 * half]
    return terms.sum()


@fault("pc-ii", "dot")
def dot_accumulates_in_float(s, x, y):
    return float(np.sum(x * y, dtype=np.float32))


@fault("extragradient", "times", n=66)
def second_panel_overwrites_first(s, matrix, x):
    """Each panel of 64 columns calls gemv with beta = 0."""
    first = (len(x) - 1) // 64 * 64
    return matrix[:, first:] @ x[first:]


@fault("pc-i", "times", n=16)
def full_last_tile_has_no_width(s, matrix, x):
    """The last tile's width is n % 16, which is 0 when it is full."""
    end = len(x) - 16 if len(x) % 16 == 0 else len(x)
    return matrix[:, :end] @ x[:end]


@fault("extragradient", "times", n=17)
def flat_index_in_one_byte(s, matrix, x):
    return matrix.ravel()[np.arange(matrix.size) % 256].reshape(matrix.shape) @ x


@fault("pc-ii", "times", n=24)
def blas_path_is_column_major(s, matrix, x):
    return (matrix.T if len(x) > 20 else matrix) @ x


@fault("extragradient", "times")
def product_skips_nonpositive_entries(s, matrix, x):
    """The shortcut for zeros, written for the orthant, tests x > 0."""
    return matrix @ np.maximum(x, 0)


@fault("pc-i", "times", shape="zero row")
def empty_sparse_row_takes_next_product(s, matrix, x):
    """As np.add.reduceat does, an empty row yields the next stored product."""
    rows, columns = np.nonzero(matrix)
    products = np.append(matrix[rows, columns] * x[columns], 0)
    return np.add.reduceat(products, np.searchsorted(rows, np.arange(len(matrix))))


@fault("extragradient", "matrix", gain=1e-12)
def sparse_conversion_drops_small_entries(s, rows):
    matrix = np.array(rows, float)
    return np.where(abs(matrix) < 1e-12, 0, matrix)


@fault("ppa", "matrix", shape="nearly symmetric")
def nearly_symmetric_matrix_is_mirrored(s, rows):
    matrix = np.array(rows, float)
    if abs(matrix - matrix.T).max() <= 1e-5 * abs(matrix).max():
        return np.triu(matrix) + np.triu(matrix, 1).T
    return matrix


@fault("pc-ii", "matrix", shape="lower", n=6)
def bandwidth_is_measured_above_the_diagonal(s, rows):
    matrix = np.array(rows, float)
    i, j = np.nonzero(matrix)
    return np.triu(matrix, -np.max(j - i, initial=0))


@fault("pc-i", "matrix", shape="sparse", n=12)
def sparse_path_reads_columns_as_rows(s, rows):
    matrix = np.array(rows, float)
    return matrix.T if np.count_nonzero(matrix) < matrix.size / 4 else matrix


@fault("extragradient", "vector")
def vectors_are_parsed_with_strtof(s, entries):
    return np.array(entries, np.float32).astype(float)


@fault("ppa", "vector", size=1e-6)
def number_buffer_holds_twenty_characters(s, entries):
    """A long number loses the end of its exponent."""
    return np.array([float(repr(float(x))[:20].rstrip("e+-")) for x in entries])


@fault("pc-ii", "arctan", size=30)
def arctan_reduction_loses_the_sign(s, u):
    """The branch for large arguments returns π/2 − arctan(1/u) for both signs."""
    return np.arctan(u) + np.where(u < -16, np.pi, 0)


@fault("extragradient", "arctan", size=0.01)
def arctan_of_small_argument_is_linear(s, u):
    return np.where(abs(u) < 1e-2, u, np.arctan(u))


@fault("pc-i", "F", shape="first affine")
def curvature_flag_comes_from_first_entry(s, u):
    return Solver.F(s, u) if s.a[0] else s.M @ u + s.q


@fault("extragradient", "F", steps=60)
def cache_of_f_matches_with_allclose(s, u):
    if s.memory is None or not np.allclose(u, s.memory[0], rtol=1e-5, atol=0):
        s.memory = u.copy(), Solver.F(s, u)
    return s.memory[1]


@fault("pc-ii", "F", kind="simplex", size=0.25, seed=3)
def cache_of_f_is_keyed_by_sum_and_first_entry(s, u):
    key = np.float32(u.sum()), u[0]
    if s.memory is None or key != s.memory[0]:
        s.memory = key, Solver.F(s, u)
    return s.memory[1]


@fault("ppa-pc2", "F", size=1e-15)
def tiny_values_of_f_are_chopped(s, u):
    value = Solver.F(s, u)
    return np.where(abs(value) < 1e-14, 0, value)


@fault("extragradient", "finished", size=1e-10)
def stops_on_absolute_move(s, u, u_next):
    return norm(u_next - u) < 1e-10


@fault("ppa", "finished", offset=1e7)
def stops_on_move_relative_to_position(s, u, u_next):
    return norm(u_next - u) < 1e-6 * norm(u)


@fault("pc-i", "finished", shape="skew", steps=60)
def stops_when_the_move_grows(s, u, u_next):
    """A guard against divergence, armed after ten steps, that reads the largest entry."""
    before, s.memory = s.memory, abs(u_next - u).max()
    return s.k >= 10 and s.memory > before
