"""No certificate is ever contradicted by simulation, on seeded random models both well and badly posed."""

from collections import Counter

import numpy as np

import epidelay as ed
from epidelay._stability.certificates.absorbing import fate_of
from epidelay._stability.certificates.algebra import Algebra
from epidelay._stability.certificates.contraction import attracted_box
from epidelay._stability.certificates.intervals import NONNEGATIVE
from epidelay._stability.wellposed import Examination

STATES = ("S", "I", "R")
BIRTHS = ("a", "a", "a*S*(1 - S/4)", "a*(S + R)/(1 + S + R)")
INCIDENCES = (
    "S*I",
    "S*I(t - tau)",
    "S*I/(1 + I)",
    "S*I/(S + I + R)",
    "S*exp_memory(I, tau)",
    "S*I^2/(1 + I^2)",
)
GAINS = ("F", "F", "delay(F, tau)", "uniform_memory(F, 0, tau)", "S(t - tau)*I")
RETURNS = ("R", "R(t - tau)", "tanh(R)", "0")
LOSSES = ("S", "S", "S", "S^2", "S(t - tau)")
UNTIL = 600


def random_model(random):
    def pick(options):
        return options[random.integers(len(options))]

    parameters = {name: round(random.uniform(0.3, 1.5), 2) for name in ("a", "c", "d", "g", "m", "tau")}
    parameters |= {"b": round(10 ** random.uniform(-1, 0.5), 2), "w": round(random.uniform(0, 0.8), 2)}
    equations = {
        "S": f"{pick(BIRTHS)} - b*F - d*{pick(LOSSES)} + w*{pick(RETURNS)}",
        "I": f"b*c*{pick(GAINS)} - (g + m)*I",
        "R": f"g*{pick(('I', 'I(t - tau)'))} - (w + m)*R",
    }
    history, definitions = dict.fromkeys(STATES, 1), {"F": pick(INCIDENCES)}
    return ed.Model(
        equations=equations, definitions=definitions, parameters=parameters, history=history, infected=["I"]
    )


def from_history(model, values):
    return model.with_history(dict(zip(STATES, map(float, values), strict=True)))


def certificates_tested(model, random):
    """Prove what can be proved for all delays, then simulate with two of them."""
    examination = Examination(Algebra(model, {"tau": NONNEGATIVE}))
    if not examination.nonnegativity.holds:
        leak = Examination(Algebra(model)).leak
        emptied = {STATES[index]: 0 for index in (leak.state, *leak.emptied)}
        run = ed.simulate(from_history(model, leak.past).with_initial(emptied), until=1e-4)
        assert run.values[-1, leak.state] < 0
        yield "leak"
        return
    fate = fate_of(examination.algebra, examination.totals)
    must_last = examination.boundedness.holds or fate is not None
    variants = [model.with_parameters(tau=tau) for tau in (0.2, 4)]
    starts = [from_history(variant, 10 ** random.uniform(-1.5, 1.5, 3)) for variant in variants]
    runs = [ed.simulate(start, until=UNTIL if must_last else 0.1, rtol=1e-7) for start in starts]
    assert all(run.values.min() > -1e-9 for run in runs)
    yield "non-negative"
    if examination.boundedness.holds:
        assert all(run.values[500:].max() < 2 * run.values[:500].max() + 100 for run in runs)
        yield "bounded"
    if fate is not None:
        yield from fate_tested(fate, runs)
    if must_last and np.ptp(runs[0].values[-50:], axis=0).max() < 1e-9:
        yield from box_tested(examination.algebra, runs[0].values[-1], variants[1], random)


def fate_tested(fate, runs):
    low, high = np.array([(side.low, side.high) for side in fate.box]).T
    for late in (run.values[-100:] for run in runs):
        assert (late >= low - 1e-3).all()
        assert (late <= high + 1e-3).all()
    yield "absorbing box"
    if fate.extinct:
        assert all(run["I"][-1] < 1e-3 for run in runs)
        yield "extinct"
    if fate.converges:
        np.testing.assert_allclose(runs[0].values[-1], runs[1].values[-1], atol=1e-3)
        yield "converges"


def box_tested(algebra, rest, model, random):
    if (box := attracted_box(algebra, np.where(rest < 1e-8, 0, rest), nonnegative=True)) is None:
        return
    low, high = np.array([(side.low, side.high) for side in box]).T
    # A jump from one corner to the opposite one is as hard a history as the box holds.
    corner = random.random(3) < 0.5
    start = from_history(model, np.where(corner, low, high))
    run = ed.simulate(
        start.with_initial(dict(zip(STATES, np.where(corner, high, low), strict=True))), until=UNTIL
    )
    assert (run.values >= low - 1e-7 * high).all()
    assert (run.values <= high * (1 + 1e-7)).all()
    assert (np.abs(run.values[-1] - rest) < 0.05 * (high - low)).all()
    yield "attracted box"


def test_no_certificate_is_contradicted_by_simulation():
    tested = Counter()
    for seed in range(60):
        random = np.random.default_rng(seed)
        tested.update(certificates_tested(random_model(random), random))
    assert len(tested) == 7
    assert min(tested.values()) >= 5, tested
