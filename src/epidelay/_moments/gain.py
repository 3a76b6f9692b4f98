"""How much covariance a stable linear delay equation passes from white noise to what is observed."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Complexes, Floats, Integers
from epidelay._moments.quadrature import Effort, FrequencyRule, batches
from epidelay._stability.kernels import Kernel
from epidelay._stability.linearisation import Linearisation

_SMALL_SYSTEM, _LARGE_SYSTEM = 24, 150


@dataclass(frozen=True, eq=False)
class Channels:
    """Noise enters along the columns of `inputs`, and y = Σ `outputs[K]` (K * u) is observed.

    Both come in consecutive groups of the given sizes. Only covariances within a group matter.
    """

    inputs: Floats
    input_groups: Sequence[int]
    outputs: dict[Kernel, Floats]
    output_groups: Sequence[int]


def covariance_gain(linear: Linearisation, channels: Channels, roots: Complexes) -> tuple[Floats, float]:
    """The matrix that takes the inputs' covariances to those of y, and its relative error.

    By Parseval's theorem it is Q -> (1/π) Re ∫ H Q H* dω over ω > 0, where H = C(iω) Δ(iω)⁻¹ U with
    U = inputs and C = Σ outputs[K] K. The slowly decaying part, H₀ = C(iω) U/(iω + rate) over the fixed
    lags alone, is taken out and integrated exactly. Covariances are flattened group by group.
    `roots` are characteristic roots near the imaginary axis, where H has peaks.
    """
    transfer = _Transfer(linear, channels)
    size = max(linear.size, *transfer.shape)
    effort = Effort(
        tolerance=1e-11 if linear.size <= _SMALL_SYSTEM else 1e-7 if size <= _LARGE_SYSTEM else 1e-6,
        evaluations=int(np.clip(2e8 / size**3, 1500, 4e5)),
        batch=500_000 // size**2,
    )
    exact = np.sum(transfer.direct * transfer.overlapped, axis=0) * np.pi
    known = transfer.summed(exact[None])[0]
    rule = FrequencyRule(transfer.excess_power, _breaks(roots, transfer.rate), known, effort)
    gram = _Gram(channels)
    gram.add(transfer.direct, transfer.overlapped)
    for part in batches(len(rule.nodes), max(effort.batch, 16)):
        full, slow = transfer(rule.nodes[part])
        stacked = np.concatenate([full.real, full.imag, slow.real, slow.imag])
        weights = np.kron([1, 1, -1, -1], rule.weights[part] / np.pi)
        gram.add(stacked, weights[:, None, None] * stacked)
    return gram.matrix, rule.error


class _Transfer:
    def __init__(self, linear: Linearisation, channels: Channels) -> None:
        self.linear, self.channels = linear, channels
        self.shape = (sum(channels.output_groups), sum(channels.input_groups))
        # The spectral radius of Σ|Aₖ| bounds the roots in the right half-plane, whatever the states' units.
        self.rate = float(np.abs(np.linalg.eigvals(np.abs(linear.matrices).sum(axis=0))).max()) or 1.0
        fixed = [kernel for kernel in channels.outputs if kernel == Kernel(kernel.lag)]
        self.lags = np.array([kernel.lag for kernel in fixed])
        self.direct = np.array([channels.outputs[kernel] @ channels.inputs for kernel in fixed])
        overlap = np.exp(-self.rate * np.abs(self.lags[:, None] - self.lags)) / (2 * self.rate)
        self.overlapped = np.tensordot(overlap, self.direct, axes=1)

    def __call__(self, frequencies: Floats) -> tuple[Complexes, Complexes]:
        """H and H₀."""
        z = 1j * frequencies
        response = np.linalg.solve(self.linear.characteristic(z), self.channels.inputs[None])
        weights = np.column_stack([kernel.transform(z) for kernel in self.channels.outputs])
        observer = np.tensordot(weights, np.array(list(self.channels.outputs.values())), axes=1)
        slow = np.exp(-z[:, None] * self.lags) / (z + self.rate)[:, None]
        return observer @ response, np.tensordot(slow, self.direct, axes=1)

    def excess_power(self, frequencies: Floats) -> Floats:
        full, slow = self(frequencies)
        return self.summed(full.real**2 + full.imag**2 - slow.real**2 - slow.imag**2)

    def summed(self, powers: Floats) -> Floats:
        """The entries whose error is watched: all, or for a large system the sums of rows and columns."""
        if self.linear.size <= _SMALL_SYSTEM:
            return powers.reshape(len(powers), -1)
        return np.concatenate([powers.sum(axis=1), powers.sum(axis=2)], axis=1)


def _breaks(roots: Complexes, rate: float) -> Floats:
    """Octaves from below the slowest root to past `rate`, and panels that close in on each sharp peak."""
    lowest = np.abs(roots).min(initial=rate) / 2
    breaks = [np.zeros(1), np.geomspace(lowest, 4 * rate, 2 + int(np.log2(4 * rate / lowest)))]
    for root in roots[np.abs(roots.real) < roots.imag / 8]:
        offsets = abs(root.real) * 4.0 ** np.arange(26)
        offsets = offsets[offsets < root.imag / 2]
        breaks += [root.imag - offsets, root.imag + offsets]
    return np.unique(np.concatenate(breaks))


class _Gram:
    """Sums of left[a, c]·right[b, d], for a, b in one output group and c, d in one input group."""

    def __init__(self, channels: Channels) -> None:
        self._rows, self._columns = _by_size(channels.output_groups), _by_size(channels.input_groups)
        counts = (sum(size**2 for size in sizes) for sizes in (channels.output_groups, channels.input_groups))
        self.matrix = np.zeros(tuple(counts))

    def add(self, left: Floats, right: Floats) -> None:
        for rows, flat_rows in self._rows:
            for columns, flat_columns in self._columns:
                a, b = (m[:, rows[:, :, None, None], columns] for m in (left, right))
                block = np.einsum("njalc,njbld->jablcd", a, b, optimize=rows.shape[1] * columns.shape[1] > 4)
                self.matrix[np.ix_(flat_rows, flat_columns)] += block.reshape(len(flat_rows), -1)


def _by_size(groups: Sequence[int]) -> list[tuple[Integers, Integers]]:
    """For each size of group: the members of those groups, and where their flattened covariances lie."""
    members, places = defaultdict(list), defaultdict(list)
    member = place = 0
    for size in groups:
        members[size].append(np.arange(member, member := member + size))
        places[size].append(np.arange(place, place := place + size**2))
    return [(np.array(members[size]), np.concatenate(places[size])) for size in members]
