import vicheck
from vicheck import minimum, norm2

STATE = {"mean": lambda s: s.u, "beta": lambda s: s.beta0, "theta": 1}


@vicheck.method(parameters={"beta0": None, "phi": "3/2", "beta_max": 10**6}, state=STATE)
def adaptive_golden_ratio(s):
    mean, beta, theta = ((s.phi - 1) * s.u + s.mean) / s.phi, s.beta, s.theta
    if s.k > 0:  # step 0 is a plain projected step, from whose result the mean starts
        local = s.phi * theta * norm2(s.u - s.previous) / norm2(s.F(s.u) - s.F(s.previous))
        beta = minimum((1 / s.phi + 1 / s.phi**2) * beta, local / (4 * beta), s.beta_max)
        theta = s.phi * beta / s.beta
    u = s.resolvent(mean - beta * s.F(s.u), beta)
    return {"u_next": u, "mean": mean if s.k > 0 else u, "beta": beta, "theta": theta}
