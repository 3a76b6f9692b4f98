"""Small models, written as a user would, that the tests of the analysis share."""

import epidelay as ed


def model(equations, history, infected="", *, definitions=None, extra=None, **parameters):
    return ed.Model(
        equations=equations,
        history=dict(zip(equations, history, strict=True)),
        infected=infected.split() or None,
        definitions=definitions,
        parameters=parameters,
        **(extra or {}),
    )


def states(analysis):
    return [list(equilibrium.state.values()) for equilibrium in analysis.equilibria]


def open_sir(size=1.0, beta=0.5):
    equations = {
        "S": "mu*N - b*S*I(t - tau)/N - mu*S",
        "I": "b*S*I(t - tau)/N - (g + mu)*I",
        "R": "g*I - mu*R",
    }
    return model(equations, [1, 1, 0], "I", N=size, b=beta, g=0.2, mu=4e-5, tau=2)


def saturated_treatment():
    """A backward bifurcation: two endemic states though R0 = 8/11."""
    equations = {"S": "A - d*S - b*S*I", "I": "b*S*I - (d + g)*I - c*I/(1 + k*I)"}
    return model(equations, [10, 1], "I", A=16, d=0.1, b=0.01, g=0.1, c=2, k=2)


def two_strains():
    equations = {
        "S": "L - d*S - b1*S*I1 - b2*S*I2",
        "I1": "b1*S*I1 - (g1 + d)*I1",
        "I2": "b2*S*I2(t - tau) - (g2 + d)*I2",
    }
    return model(equations, [1, 1, 1], "I1 I2", L=1, d=0.1, b1=0.3, b2=0.4, g1=0.5, g2=0.6, tau=1)


def temporary_immunity(past="I(t - w)", infected_history=0.1):
    equations = {"S": f"-b*S*I + g*{past}", "I": "b*S*I - g*I", "R": f"g*I - g*{past}"}
    return model(equations, [0.8, infected_history, 0.1], "I", b=0.5, g=0.2, w=3)


def fixed_latency(force="b*S*I", exposed=0):
    equations = {"S": "-F", "E": "F - F(t - tau)", "I": "F(t - tau) - g*I", "R": "g*I"}
    return model(
        equations, [999, exposed, 1, 0], "E I", definitions={"F": force}, b=5e-4, g=0.2, tau=5, e=0.3
    )
