"""A model's own lines of Stan, which go into a hierarchy over subjects or into a regression."""

from dataclasses import dataclass, field, replace

from misrecall.stan.engines import Program

# With a bias, cos(error) - 1 is no longer data. It is the matrix `to_shifted`, of (trial, item).
SHIFTED = {
    "to_target[a:b]": "to_shifted[a:b, 1]",
    "to_other[a:b]": "to_shifted[a:b, 2:shown]",
    "to_item[a:b, ": "to_shifted[a:b, ",
    "to_item[j, a:b]": "to_shifted[a:b, j]",
}


@dataclass(frozen=True, kw_only=True)
class Lines:
    """`likelihood` adds the trials `a:b` of subject `s` to the target, given the vector `own`.

    In a regression, each cell takes the place of a subject.
    """

    data: str
    likelihood: str
    transformed_data: str = ""
    functions: str = ""
    shared: dict[str, int] = field(default_factory=dict)
    "The lengths of any further vectors of parameters, which all cells share. They start near 0."
    before: str = ""
    "Their priors, and whatever else is computed once."


@dataclass(frozen=True)
class ModelProgram(Program):
    """A model's hierarchy over subjects, with the lines that it was made of."""

    lines: Lines
    shifted: Lines | None
    "Those to use with a bias or serial dependence, if the model can have them."
    guided: Program | None = None
    "The same posterior in the variables of `centring`, which suit a fit with subjects."


def shifted(lines: Lines) -> Lines | None:
    """The same with `to_shifted`, if they read their errors in one of the ways in `SHIFTED`."""
    likelihood = lines.likelihood
    for plain, moved in SHIFTED.items():
        likelihood = likelihood.replace(plain, moved)
    return None if likelihood == lines.likelihood else replace(lines, likelihood=likelihood)


# Clenshaw's recurrence, which needs neither cosines nor indices that depend on parameters.
CHEBYSHEV = """
  // A Chebyshev series at each x, with the coefficients in that x's row of `series`.
  vector chebyshev(vector x, matrix series, array[] int row_of) {
    vector[rows(x)] twice = 2 * x;
    vector[rows(x)] last = rep_vector(0, rows(x));
    vector[rows(x)] before = rep_vector(0, rows(x));
    for (k in 1:cols(series)) {
      vector[rows(x)] next = series[row_of, cols(series) + 1 - k] + twice .* last - before;
      before = last;
      last = next;
    }
    return last - x .* before;
  }
"""
