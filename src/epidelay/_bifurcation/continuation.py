"""Pseudo-arclength continuation of the curve F(y) = 0, where y has one more entry than F."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from epidelay._arrays import Floats
from epidelay._bifurcation.curve import Curve, Ending, Equations, corrected, handedness, tangent_at
from epidelay._execution.interrupt import check_interrupt

_MOST_NODES = 5000
_SMALLEST_STEP = 1e-9
_CORNER_HOP = 3e-8
_STRAIGHT = 0.005
_ARRIVED = 1e-6  # this close to a bound, the rest of the way is extrapolated


class Problem(Equations, Protocol):
    """The curve may land on `lower` and `upper`. Entries marked `positive` only ever approach zero."""

    @property
    def lower(self) -> Floats: ...

    @property
    def upper(self) -> Floats: ...

    @property
    def positive(self) -> np.ndarray: ...

    def scale(self, y: Floats, largest: Floats) -> Floats:
        """The change in each entry that counts as unit length, given the `largest` sizes met so far."""

    def escaped(self, y: Floats) -> bool:
        """Whether y has left the part of space that matters."""


@dataclass(frozen=True)
class _Node:
    y: Floats
    tangent: Floats  # of unit length in `scale`
    scale: Floats
    hand: float = 0.0  # 0 where it is not tracked
    corner: bool = False

    def reversed(self) -> "_Node":
        return _Node(self.y, -self.tangent, self.scale, -self.hand, self.corner)


def trace(
    problem: Problem, start: Floats, *, step: float = 0.25, turn: float = 0.3, oriented: bool = True
) -> Curve | None:
    """The whole curve through `start`, in steps of at most `step` that turn by at most `turn` radians.

    If the equations are `oriented`, keeping their signs from point to point, then a step that changes the
    curve's handedness must be nearly straight. That prevents jumps to a neighbouring curve.
    """
    scale, jacobian = problem.scale(start, np.abs(start)), problem.evaluate(start)[1]
    tangent = tangent_at(jacobian, scale)
    if tangent is None:
        return None
    origin = _Node(start, tangent, scale, handedness(jacobian, tangent, scale) if oriented else 0.0)
    walker = _Walker(problem, np.abs(start), step, turn)
    forward, last = walker.walk(origin)
    backward, first = ([], last) if last.reason == "closed" else walker.walk(origin.reversed())
    nodes = [node.reversed() for node in backward[:0:-1]] + forward
    if len(nodes) < 2:
        return None
    return Curve.through(
        problem,
        np.array([node.y for node in nodes]),
        np.array([node.tangent for node in nodes]),
        np.array([node.scale for node in nodes]),
        [index for index, node in enumerate(nodes) if node.corner],
        (first, last),
    )


@dataclass
class _Walker:
    problem: Problem
    largest: Floats
    longest: float
    turn: float

    def walk(self, node: _Node) -> tuple[list[_Node], Ending]:
        nodes, step = [node], self.longest / 2
        while len(nodes) < _MOST_NODES:
            check_interrupt()
            node = nodes[-1]
            wall, to_wall, to_zero = self._room(node)
            if min(to_wall, to_zero) < _ARRIVED:
                landed = _ARRIVED * 1e-6 < to_wall < to_zero / 2 and self._advance(node, to_wall, wall)
                if not landed:
                    return nodes, self._arrival(node, to_wall, to_zero)
                nodes.append(landed)
                continue
            if len(nodes) > 3 and _returns(node, nodes[0], step):
                return [*nodes, nodes[0]], Ending("closed", nodes[0].y)
            length = min(step, 0.95 * to_zero)
            ahead = self._advance(node, min(length, to_wall), wall if to_wall <= length else None)
            if ahead is None:
                step = min(length, to_wall) / 2
                if step > _SMALLEST_STEP:
                    continue
                ahead, step = self._round_corner(node), 1e-4
            if ahead is None or self.problem.escaped(ahead.y):
                return nodes, Ending("lost" if ahead is None else "escaped", node.y)
            nodes.append(ahead)
            self.largest = np.maximum(self.largest, np.abs(ahead.y))
            if _angle(node, ahead) < self.turn / 2:
                step = min(2 * step, self.longest)
        return nodes, Ending("lost", nodes[-1].y)

    def _room(self, node: _Node) -> tuple[int, float, float]:
        """The first wall ahead, the distance to it, and the distance until a positive entry is zero."""
        problem, y, tangent = self.problem, node.y, node.tangent
        walls = np.where(
            tangent != 0, (np.where(tangent > 0, problem.upper, problem.lower) - y) / tangent, np.inf
        )
        zeros = np.where(problem.positive & (tangent < 0), -y / tangent, np.inf)
        return int(walls.argmin()), float(walls.min()), float(zeros.min())

    def _arrival(self, node: _Node, to_wall: float, to_zero: float) -> Ending:
        reason: Literal["zero", "wall"] = "zero" if to_zero < 2 * _ARRIVED else "wall"
        end = node.y + max(min(to_wall, to_zero), 0) * node.tangent
        end = np.clip(end, self.problem.lower, self.problem.upper)
        return Ending(reason, np.where(self.problem.positive & (end < 0.01 * node.y), 0.0, end))

    def _advance(self, node: _Node, length: float, wall: int | None = None) -> _Node | None:
        problem = self.problem
        guess = node.y + length * node.tangent
        normal = node.tangent / node.scale
        if wall is not None:
            normal = np.eye(len(guess))[wall]
            guess[wall] = (problem.upper if node.tangent[wall] > 0 else problem.lower)[wall]
        y, jacobian, converged = corrected(problem, guess, normal, node.scale, iterations=7)
        if wall is not None:
            y[wall] = guess[wall]
        strayed = np.linalg.norm((y - guess) / node.scale) > self.turn * length + 1e-11
        outside = (y < problem.lower).any() or (y > problem.upper).any() or (y[problem.positive] <= 0).any()
        if not converged or strayed or outside:
            return None
        scale = problem.scale(y, np.maximum(self.largest, np.abs(y)))
        tangent = tangent_at(jacobian, scale, node.tangent)
        if tangent is None:
            return None
        ahead = _Node(y, tangent, scale, handedness(jacobian, tangent, scale) if node.hand else 0.0)
        return (
            ahead if _angle(node, ahead) <= (_STRAIGHT if ahead.hand * node.hand < 0 else self.turn) else None
        )

    def _round_corner(self, node: _Node) -> _Node | None:
        """Pass a kink, such as min() makes, by taking the tangent from its far side."""
        beyond = tangent_at(self.problem.evaluate(node.y + _CORNER_HOP * node.tangent)[1], node.scale)
        if beyond is None:
            return None
        for tangent in (beyond, -beyond):
            turned = _Node(node.y, tangent, node.scale, node.hand)
            ahead = self._advance(turned, 3 * _CORNER_HOP)
            if ahead and _angle(turned, ahead) < 0.1 * (np.pi - _angle(node, ahead)) - 1e-6:
                return _Node(ahead.y, ahead.tangent, ahead.scale, ahead.hand, corner=True)
        return None


def _angle(node: _Node, other: _Node) -> float:
    first, second = node.tangent / node.scale, other.tangent / node.scale
    cosine = float(first @ second / np.sqrt((first @ first) * (second @ second)))
    return float(np.arccos(min(max(cosine, -1.0), 1.0)))


def _returns(node: _Node, start: _Node, step: float) -> bool:
    """Whether the next step would pass the curve's start."""
    offset = (start.y - node.y) / node.scale
    distance = np.linalg.norm(offset)
    if not 0 < distance <= 1.2 * step:
        return False
    return bool(offset @ (node.tangent / node.scale) > 0.95 * distance) and _angle(node, start) < 0.6
