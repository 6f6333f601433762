"""The result of a fit: how it is shown, stored, and made into other fits."""

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from sshape._data._arrays import Document, FilePath
from sshape._estimators._smooth._choice import smooth
from sshape._fit._intervals import WithIntervals
from sshape._inference._summarising import fit_schema, summarise
from sshape._rendering._html import for_notebook
from sshape._rendering._picture import picture_of
from sshape._rendering._records import record_of
from sshape._rendering._text import describe
from sshape._storage import _saving
from sshape._storage._describing import describe_chain
from sshape._storage._restoring import restore_chain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit(WithIntervals):
    """A fitted curve, in the caller's units. It is immutable, and `sshape.fit` makes it.

    Positions come back in the form that x had: numbers, dates or durations.

    Examples
    --------
    >>> fit = sshape.fit([0, 1, 2, 3], [0, 1, 4, 5])
    >>> fit.inflection, fit.crossing(0.5), fit.flags
    (1.0, 1.5, ())
    """

    __slots__ = ()

    def __repr__(self) -> str:
        return (
            f"Fit(shape={self.shape!r}, direction={self.direction!r}, "
            f"inflection={self.inflection!r}, rss={self.rss:.7g}, backend={self.backend!r}"
            f"{', smoothed=True' if self.smoothed else ''})"
        )

    def _repr_html_(self) -> str:
        return for_notebook(self.summary(), lambda figure: self.plot(figure.subplots()))

    def __getstate__(self) -> Document:
        return describe_chain(self._chain)

    def __setstate__(self, state: Document | tuple[None, Document]) -> None:
        # Release 0.1 pickled its private objects.
        document = state[1]["_estimate"].describe() if isinstance(state, tuple) else state
        self._chain = restore_chain(document, "the pickled fit")

    @property
    def phases(self) -> "tuple[Fit | None, ...] | None":
        """Each transition of an "auto" or "rise-fall" fit, as an S on its own rows; else None.

        "rise-fall" always has two, of which the second is None if the data never turn back.

        Examples
        --------
        >>> fit = sshape.fit(range(7), [0, 1, 4, 5, 4, 1, 0], shape="rise-fall")
        >>> [phase.direction for phase in fit.phases]
        ['increasing', 'decreasing']
        """
        fits = tuple(map(Fit, self._chain.phases))
        return (*fits, None)[:2] if self.shape == "rise-fall" else fits or None

    def smooth(self) -> "Fit":
        """A fit to the same data that is smooth where the data allow, and still S-shaped.

        On a smooth curve its inflection point and steepest slope are far more accurate. Where the
        data show a kink or a jump, the exact fit is kept and `smoothed` is False.

        Examples
        --------
        >>> fit = sshape.fit(*sshape.datasets.sample("sine", 200))
        >>> round(fit.inflection, 2), round(fit.smooth().inflection, 2)
        (0.58, 0.5)
        """
        return Fit(smooth(self._chain))

    def to_dict(
        self,
        *,
        level: float | None = None,
        seed: int = 0,
        at_y: ArrayLike = (),
        crossing: ArrayLike = (),
    ) -> dict[str, Any]:
        """The estimates that ``--json`` prints for one curve, with intervals if given a `level`.

        Parameters
        ----------
        level : float, optional
        seed : int
            Of the simulation behind an exact fit's interval for the inflection.
        at_y : float or list of float
            Also find where the curve has these values.
        crossing : float or list of float
            And where it has made these shares of its change, such as 0.9 for the EC90.

        Examples
        --------
        >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).to_dict(at_y=[9])["at_y"]
        [{'y': 9.0, 'x': None, 'beyond': 'above'}]
        """
        return record_of(summarise(self._chain, fit_schema(level, seed, at_y, crossing)))

    def summary(self) -> str:
        """The direction, inflection, crossings, levels, rate and quality of the fit, as text.

        Examples
        --------
        >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).summary().splitlines()[:2]
        ['curve         increasing S', 'points        4']
        """
        return describe(summarise(self._chain, fit_schema()))

    def plot(
        self, ax: "Axes | None" = None, *, level: float | None = None, slope: bool = False
    ) -> "Axes":
        """Draw the data, curve and inflection.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        level : float, optional
            Shade the confidence intervals at this level.
        slope : bool
            Also draw the slope and its peak, on a second y axis.

        Examples
        --------
        >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).plot().get_xlabel()
        'x'
        """
        from sshape._rendering._plots._axes import draw_in_full

        return draw_in_full(ax, picture_of(summarise(self._chain, fit_schema(level)), slope=slope))

    def save(self, path: FilePath) -> None:
        """Write the fit and its data as JSON, for `sshape.load`.

        Parameters
        ----------
        path : path

        Examples
        --------
        >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).save("fit.json")
        """
        _saving.write(self._chain, path)


def load(path: FilePath) -> Fit:
    """Read a fit that `Fit.save` wrote. It predicts exactly as the original did.

    Parameters
    ----------
    path : path

    Examples
    --------
    >>> fit = sshape.fit([0, 1, 2, 3], [0, 1, 4, 5])
    >>> fit.save("fit.json")
    >>> sshape.load("fit.json").crossing(0.5)
    1.5
    """
    return Fit(_saving.read(path))
