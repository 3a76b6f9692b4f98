"""Complex LU factors for the stiff method. LAPACK is out of reach of stand-alone machine code."""

from epidelay._codegen.pointers import Pointer, inlined, kernel


@inlined
def _size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@kernel
def factorise(a: Pointer, pivots: Pointer, n: int) -> int:
    """Gaussian elimination in place, from the last row up, leaving the pivots' reciprocals on the diagonal.

    The memories' filters come last and are sparse, so this order fills in little. Small rows are swapped
    only when they must be (threshold pivoting), for the same reason.
    Returns the number of entries updated.
    """
    work = 0
    for k in range(n - 1, -1, -1):
        best, best_size = k, 10 * _size(a[k * n + k])
        for i in range(k):
            if _size(a[i * n + k]) > best_size:
                best, best_size = i, _size(a[i * n + k])
        pivots[k] = best
        for j in range(k + 1):
            a[k * n + j], a[best * n + j] = a[best * n + j], a[k * n + j]
        shrink = 1 / _size(a[k * n + k])
        unit = a[k * n + k] * shrink
        a[k * n + k] = unit.conjugate() * (shrink / (unit.real**2 + unit.imag**2))
        for i in range(k):
            if a[i * n + k] != 0:
                multiple = a[i * n + k] = a[i * n + k] * a[k * n + k]
                for j in range(k):
                    a[i * n + j] -= multiple * a[k * n + j]
                work += k
    return work


@kernel
def solve(a: Pointer, pivots: Pointer, n: int, x: Pointer) -> None:
    for k in range(n - 1, -1, -1):
        x[k], x[pivots[k]] = x[pivots[k]], x[k]
        for i in range(k):
            x[i] -= a[i * n + k] * x[k]
    for k in range(n):
        total = x[k]
        for j in range(k):
            total -= a[k * n + j] * x[j]
        x[k] = total * a[k * n + k]
