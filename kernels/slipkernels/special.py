"""Special functions that stay exact where the textbook forms cancel."""

from math import factorial

from slipkernels.numerics import Scalar, is_zero


def hyperbolic_tails(z: Scalar, x: Scalar, top: int, terms: int) -> list[Scalar]:
    """S_0 to S_top, where S_n(x) is the sum over j of z^j x^(n + 2j) / (n + 2j)!.

    With r^2 = z, S_0 is cosh(r x) and S_1 is sinh(r x) / r. Each later one is an earlier one
    less its leading term, over z. They are smooth through z = 0, and trigonometric below it.
    Thirteen terms give every digit for |z x^2| up to 10, and nine for up to 2.5.
    """
    if is_zero(x):
        return [1.0] + [0.0] * top
    if is_zero(z):
        return [x**n / factorial(n) for n in range(top + 1)]
    argument = z * (x * x)
    scaled: dict[int, Scalar] = {}
    for n in (top, top - 1):
        scaled[n] = 1 / factorial(n + 2 * terms - 2)
        for j in reversed(range(terms - 1)):
            scaled[n] = scaled[n] * argument + 1 / factorial(n + 2 * j)
    for n in reversed(range(top - 1)):
        scaled[n] = scaled[n + 2] * argument + 1 / factorial(n)
    return [scaled[0]] + [scaled[n] * x**n for n in range(1, top + 1)]
