"""From guesses to roots of det Δ at full accuracy, with their multiplicities."""

import numpy as np

from epidelay._arrays import Complexes, Floats
from epidelay._stability.linearisation import Linearisation
from epidelay._stability.spectrum.determinant import logarithm, longest_lag

_SETTLED = 1e-10
_NEARLY_SETTLED = 1e-3  # rounding stops Newton's method this far from a defective multiple root
_PROBE = 1e-6
_CIRCLE = np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24)
_RADII = 10.0 ** -np.arange(1.5, 8)


def with_new_roots(block: Linearisation, known: Complexes, guesses: Complexes, iterations: int) -> Complexes:
    """`known` and the further roots that `guesses` lead to, with conjugates and repeated by multiplicity."""
    ends, last_steps = _newton(block, guesses, known, iterations)
    ends = ends.real + 1j * np.abs(ends.imag)
    lengths = _length_scale(block, ends)
    errors = last_steps / lengths
    order = np.argsort(errors)[: np.count_nonzero(errors < _NEARLY_SETTLED)]
    ends, lengths, errors = ends[order], lengths[order], errors[order]
    offsets = _PROBE * lengths * (0.6 + 0.8j)
    is_simple = (errors < _SETTLED) & (np.abs(logarithm(block, ends + offsets)[1] * offsets - 1) < 0.05)
    for end, length, simple in zip(ends.tolist(), lengths.tolist(), is_simple.tolist(), strict=True):
        if len(known) and np.abs(known - end).min() < 0.1 * _PROBE * length:
            continue
        root, copies = (end, 1) if simple else _cluster(block, end, length)
        if not simple and len(known) and np.abs(known - root).min() < 0.1 * _PROBE * length:
            continue
        is_real = abs(root.imag) < 0.01 * _PROBE * length
        known = np.append(known, ([complex(root.real)] if is_real else [root, root.conjugate()]) * copies)
    return known


def _length_scale(block: Linearisation, z: Complexes) -> Floats:
    """The distance over which det Δ may be expected to change much."""
    rates = np.abs(block.matrices).sum(axis=(0, 2))
    return np.minimum(
        np.abs(z) + rates.min(), np.maximum(np.reciprocal(longest_lag(block)), 1e-4 * np.abs(z))
    )


def _newton(
    block: Linearisation, guesses: Complexes, known: Complexes, iterations: int
) -> tuple[Complexes, Floats]:
    """Schröder's iteration z ← z - m·u, where u = f/f' and the multiplicity m is read from 1/u' = Δz/Δu."""
    z = guesses.astype(np.complex128)
    last_steps = np.full(len(z), np.inf)
    active = np.arange(len(z))
    previous_u = previous_step = np.full(len(z), np.nan + 0j)
    for _ in range(iterations):
        if not len(active):
            break
        slope = logarithm(block, z[active], known)[1]
        u = np.where(np.isinf(slope), 0.0, 1 / slope)
        ratio = previous_step / (previous_u - u)
        whole = np.round(ratio.real)
        step = u * np.where(
            (whole > 1) & (whole <= 2 * block.size + 2) & (np.abs(ratio - whole) < 0.05), whole, 1
        )
        z[active] -= step
        last_steps[active] = np.abs(step)
        going = np.abs(step) >= _SETTLED * _length_scale(block, z[active])
        active, previous_u, previous_step = active[going], u[going], step[going]
    return z, last_steps


def _cluster(block: Linearisation, centre: complex, length: float) -> tuple[complex, int]:
    """The root near `centre` and its multiplicity (0 if there is none), by Delves and Lyness's moments.

    sₖ = (1/2πi) ∮ (λ - centre)ᵏ f'/f dλ sums the k-th powers over the roots inside. So s₀ counts them, and
    s₁/s₀ is their mean, which rounding disturbs far less than it does each copy of a multiple root.
    """
    radii = _RADII * length
    offsets = (radii[:, None] * _CIRCLE).astype(np.complex128)
    weights = (
        logarithm(block, offsets.ravel() + np.complex128(centre))[1].reshape(offsets.shape)
        * offsets
        / len(_CIRCLE)
    )
    best = (np.inf, centre, 0)
    for radius, weight in zip(radii, weights, strict=True):
        total = weight.sum()
        if not (np.isfinite(total) and total.real > 0.5):
            continue
        copies = round(total.real)
        noise = abs(total - copies) + 1e-13
        mean = weight @ _CIRCLE / copies
        spread = max((abs(weight @ (_CIRCLE - mean) ** k) for k in range(2, min(copies, 6) + 1)), default=0.0)
        if noise < 1e-2 and spread < 30 * noise and noise * radius < best[0]:
            best = (noise * radius, centre + radius * mean, copies)
    return complex(best[1]), best[2]
