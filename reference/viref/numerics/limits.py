"""Limits far above real use. Beyond them input is refused at once, so that nothing hangs."""

DIMENSION = 10_000_000
DENSE_DIMENSION = 20_000  # a dense matrix of floats has at most the square of this many entries
DENSE_OBJECT_DIMENSION = 2_500  # the same at many digits, or in fractions
DIRECT_DIMENSION = 5_000  # a dense matrix that is factorised, or multiplied at many digits
FACTORIZATION_WORK = 1e12  # the same for a sparse one, in `factorization_work`'s multiplications
SPARSE_DIRECT_DIMENSION = 1_000_000  # Clarabel takes 2 GB there, and aborts if it cannot have more
DIGITS = 10_000
NUMBER_LENGTH = 200_000  # characters in one number
EXPONENT = 100_000  # decimal exponent of a number in a trace
DATA_EXPONENT = 300  # decimal exponent of a problem's data, which is also used in float64
NESTING = 32  # products within products
EXACT_BITS = 20_000  # numerator plus denominator of one entry of an exact iterate
