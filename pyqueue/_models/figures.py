"""The table of figures: what each measure of service is called, its unit, and how a target on it is tested.

A new figure needs a record here and the code that computes it. Targets, searches, verdicts and reports
take all else from its record.
"""

from typing import Any, Literal, NamedTuple

Unit = Literal["share", "time", "number"]


class Figure(NamedTuple):
    """A measure of service.

    `heading` suits a narrow column, `label` a row or a legend, and `title` stands alone. In each, "{within}"
    stands for the time that the figure needs beside its target. The methods take a number or an array as
    `value`.
    """

    name: str
    heading: str
    label: str
    title: str
    unit: Unit
    of_arrivals: bool = True  # a mean over customers, and not over time
    higher_is_better: bool = False
    is_target: bool = True
    counts_nines: bool = False  # whether it is a share so close to 1 that it needs more digits

    @property
    def needs_within(self) -> bool:
        """Whether the figure has a meaning only with `targets.within`."""
        return "{within}" in self.label

    @property
    def direction(self) -> int:
        """1 if more is better, and -1 if less is."""
        return 1 if self.higher_is_better else -1

    @property
    def side(self) -> str:
        """The words that go before a target's limit."""
        return "at least" if self.higher_is_better else "at most"

    def shortfall(self, value: Any) -> Any:
        """How far a value is from perfect service. The shortfall of a limit is what its target allows."""
        return 1 - value if self.higher_is_better else value

    def slack(self, limit: float, value: Any) -> Any:
        """By how much a value beats a limit. It is negative for a miss, and NaN for a value of NaN."""
        return value - limit if self.higher_is_better else limit - value

    def meets(self, limit: float, value: Any, rounding: float) -> Any:
        """Whether a value, or each of an array, meets a limit. NaN meets none.

        `rounding` is the relative accuracy of the method that gave the value, so that 17 busy of 20 meets a
        utilisation of 85%.
        """
        return self.slack(limit, value) >= -rounding * limit


FIGURES = {
    figure.name: figure
    for figure in (
        Figure(
            "service_level",
            "in {within}",
            "start within {within}",
            "share who start within {within}",
            "share",
            higher_is_better=True,
        ),
        Figure("mean_wait", "mean wait", "mean wait", "mean wait", "time"),
        Figure("wait_probability", "wait", "wait", "share who wait", "share"),
        Figure("abandon_probability", "give up", "give up", "share who give up", "share"),
        Figure("loss_probability", "lost", "turned away", "share turned away", "share"),
        Figure("utilisation", "busy", "servers at work", "share of servers busy", "share", of_arrivals=False),
        Figure(
            "mean_in_system",
            "in system",
            "in the system",
            "mean number in the system",
            "number",
            of_arrivals=False,
            is_target=False,
        ),
        Figure(
            "availability", "running", "machines running", "availability", "share", of_arrivals=False,
            higher_is_better=True, counts_nines=True,
        ),
    )
}  # fmt: skip
TARGETS = tuple(name for name, figure in FIGURES.items() if figure.is_target)
