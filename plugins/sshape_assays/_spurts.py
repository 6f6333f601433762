"""The stretch of readings over which a culture grows fastest."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sshape_assays._common import Array, running_median, scatter

FEWEST = 4  # times in a stretch
SEEN = 3.0  # standard deviations above the blank, from which a density has a useful logarithm
_USUAL = 5  # times in a stretch, where the rise has enough of them
_CAUTION = 3.0  # standard errors. With two, noisy counts choose a short stretch by chance
_NEARLY = 0.6  # standard errors
_CHOICE = 1.6  # by which choosing the stretch widens the error. benchmarks.growth set these three
_SPIKE = 3.5  # standard deviations
_LEAST_SHARE = 0.003  # of a reading: no instrument is steadier
_MOST_ENDS = 300  # of stretches, in a long run


class Logs(NamedTuple):
    """The logarithms of a culture's density, in order of time, with their standard deviations."""

    t: Array
    z: Array
    sd: Array

    @classmethod
    def of(cls, t: Array, density: Array, floor: float) -> Self:
        """Those that stand clear of the `floor` of the noise, which is a share higher up."""
        near = running_median(density)
        seen = (near > SEEN * floor) & (density > near / SEEN)
        t, z, near = t[seen], np.log(density[seen]), near[seen]
        share = max(scatter(z, near >= np.median(near)) if len(t) else 0.0, _LEAST_SHARE)
        return cls(t, z, np.hypot(np.minimum(floor / near, 1), share))

    def rows(self, chosen: NDArray[np.bool_]) -> Self:
        return type(self)(*(values[chosen] for values in self))

    def spikes(self) -> NDArray[np.bool_]:
        """One reading or two, off the lines through those before, after and on both sides."""
        count = len(self.t)
        t, z = (np.pad(values, 3, constant_values=np.nan) for values in self[:2])
        at = np.arange(count) + 3

        def stands_out(before: int, after: int) -> NDArray[np.bool_]:
            a = at + np.array([[-before - 1], [-before], [after]])
            b = at + np.array([[-before], [after], [after + 1]])
            with np.errstate(all="ignore"):
                off = z[at] - z[a] - (t[at] - t[a]) / (t[b] - t[a]) * (z[b] - z[a])
                off = np.where(np.isfinite(off), off, off[1]) / self.sd / _SPIKE
            # A reading in a bend lies to one side of the chord and the other of the tangents.
            return np.asarray(np.isfinite(off[1]) & ((off > 1).all(0) | (off < -1).all(0)))

        pairs = np.append(stands_out(1, 2)[:-1] & stands_out(2, 1)[1:], False)[:count]
        return np.asarray(stands_out(1, 1) | pairs | np.roll(pairs, 1))


class Spurt(NamedTuple):
    """A line through the logarithms."""

    rate: float
    error: float  # of the rate
    time: float  # the middle of its stretch
    height: float  # the logarithm then
    height_error: float


def steepest(logs: Logs) -> Spurt | None:
    """The stretch whose slope, less a few standard errors, is highest."""
    t, z, sd = logs
    times, firsts = np.unique(t, return_index=True)
    if len(times) < FEWEST:
        return None
    edges = np.append(firsts, len(t))
    chosen = np.unique(np.linspace(0, len(times), _MOST_ENDS).round().astype(int))
    shortest = min(_USUAL, len(times) // 2 + 2)
    start, stop = (edges[chosen[i]] for i in np.nonzero(chosen - chosen[:, None] >= shortest))
    span, w = times[-1] - times[0], sd**-2
    u, v = (t - t.mean()) / span, z - z.mean()
    sums = np.cumsum(
        np.pad([w, w * u, w * v, w * u * u, w * u * v, w * v * v], [(0, 0), (1, 0)]), 1
    )
    total, su, sv, suu, suv, svv = sums[:, stop] - sums[:, start]
    spread = np.maximum(suu - su**2 / total, 1e-300)
    slope = (suv - su * sv / total) / spread
    # A stretch that is rougher than the noise, or bent, is that much less sure.
    misfit = (svv - sv**2 / total - slope**2 * spread) / (stop - start - 2)
    error = np.sqrt(np.maximum(misfit, 1) / spread)
    # Those that are nearly as good share in the answer, so that no one reading decides it.
    merit = slope - _CAUTION * error
    shares = np.exp((merit - merit.max()) / (_NEARLY * error[merit.argmax()]))
    shares /= shares.sum()
    if merit.max() <= 0:
        return None
    # A stretch is chosen where its bend is about its error, so the tangent is that much steeper.
    rate, unsure = float(shares @ (slope + error) / span), float(shares @ error / span)
    time, height = t.mean() + span * shares @ (su / total), z.mean() + shares @ (sv / total)
    return Spurt(rate, _CHOICE * unsure, float(time), float(height), float(shares @ total**-0.5))
