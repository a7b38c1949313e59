"""Small symmetric systems, written out so that no row of a sweep calls LAPACK."""

from slipkernels.numerics import Matrix, Scalar, Vector, dot, times, total


def _eliminate(rows: list[list[Scalar]]) -> tuple[list[Scalar], list[list[Scalar]]]:
    """One Gauss step on a symmetric matrix, which may carry further columns.

    Gives the first row over its pivot, and what is left. A definite matrix needs no pivoting.
    """
    inverse = 1 / rows[0][0]
    first = [times(entry, inverse) for entry in rows[0][1:]]
    rest: list[list[Scalar]] = []
    for i, row in enumerate(rows[1:]):
        upper = [total([row[j + 1], -times(row[0], first[j])]) for j in range(i, len(first))]
        rest.append([rest[j][i] for j in range(i)] + upper)
    return first, rest


def condense(matrix: Matrix, keep: int) -> list[list[Scalar]]:
    """The Schur complement on the last `keep` unknowns."""
    rows = [list(row) for row in matrix]
    while len(rows) > keep:
        rows = _eliminate(rows)[1]
    return rows


def solve(matrix: Matrix, right: Vector) -> list[Scalar]:
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    steps = []
    while rows:
        first, rows = _eliminate(rows)
        steps.append(first)
    found: list[Scalar] = []
    for first in reversed(steps):
        found.insert(0, total([first[-1], -dot(first[:-1], found)]))
    return found
