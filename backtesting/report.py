"""A back-test's scores as rows of a table, and its prognoses as a plot."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from striation.engine.learning.backtest import Replay
from striation.engine.learning.backtest_scores import ALPHA, Failure, FailureRate, Score

COLUMNS = (
    "Points",
    "Failed before r95",
    "Failed before r99",
    "Median's error",
    "Median's bias",
    "r95 / true RUL",
    f"α-λ (±{ALPHA:.0%})",
    "Failed with no warning",
    "Warned",
)
FAILURE_COLUMNS = ("Specimen", "Life", "Cycle", "True RUL", "r95", "r99", "Warnings")


def cells_of(score: Score) -> tuple[str, ...]:
    """One for each of `COLUMNS`."""
    return (
        str(score.before_r95.points),
        _rate(score.before_r95),
        _rate(score.before_r99),
        f"{score.median_error:.1%}",
        f"{score.median_bias:+.1%}",
        f"{score.r95_share:.1%}",
        f"{score.alpha_lambda:.0%}",
        f"{score.unwarned / score.before_r95.points:.1%}",
        f"{score.warned:.0%}",
    )


def failure_cells(failure: Failure) -> tuple[object, ...]:
    """One for each of `FAILURE_COLUMNS`."""
    # A spreadsheet would take the name for a formula, and Markdown its bar for a cell's end.
    name = re.sub(r"^(?=[=+@-])", "'", failure.specimen).replace("|", "¦")
    figures = failure.cycle, failure.true_rul, failure.r95, failure.r99
    return name, f"{failure.stage:.0%}", *figures, " ".join(failure.warnings) or "none"


def caveats(replays: Sequence[Replay], sets: Mapping[str, str | None]) -> list[str]:
    """What the reader must know of some specimens. `sets` are those within which priors were learnt."""
    found, sizes = [], Counter(sets.values())
    if names := [f"{each.specimen} (cycle {each.life:.0f})" for each in replays if each.extrapolated]:
        found.append(
            f"The failure was extrapolated from the last two readings for {', '.join(names)}. They stop just short of "
            "the critical size, within their noise."
        )
    if names := [each.specimen for each in replays if sets and sizes[sets[each.specimen]] == 1]:
        found.append(f"Nothing was learnt for {', '.join(names)}: no other specimen is of the same set.")
    return found


def _rate(rate: FailureRate) -> str:
    return f"{rate.share:.1%} ({100 * rate.low:.1f}-{100 * rate.high:.1f})"


def draw(axes: Sequence[Any], replays: Sequence[Replay]) -> None:
    """Into two matplotlib axes: RUL against the true RUL, and their ratio along the life."""
    against, along = axes
    longest, faint = max(each.life for each in replays), max(0.15, len(replays) ** -0.35)
    for index, each in enumerate(replays):
        for label, rul, colour in (("Median", each.median, "tab:blue"), ("r95", each.r95, "tab:orange")):
            style = {"color": colour, "alpha": faint, "linewidth": 1}
            against.plot(each.true_rul, rul, label=None if index else label, **style)
            along.plot(each.cycles / each.life, rul / each.true_rul, **style)
    cone = {"color": "0.88", "zorder": 0}
    against.plot([0, longest], [0, longest], "k", linewidth=1, label="Truth")
    against.fill_between(
        [0, longest], [0, (1 - ALPHA) * longest], [0, (1 + ALPHA) * longest], label=f"±{ALPHA:.0%}", **cone
    )
    against.set(
        xlim=(longest, 0),
        ylim=(0, 1.4 * longest),
        xlabel="True RUL (cycles)",
        ylabel="Predicted RUL (cycles)",
    )
    against.locator_params(nbins=6)
    against.legend()
    along.axhline(1, color="k", linewidth=1)
    along.axhspan(1 - ALPHA, 1 + ALPHA, **cone)
    along.set(xlim=(0, 1), ylim=(0, 2), xlabel="Share of life", ylabel="Predicted / true RUL")
    along.set_title("An r95 above the line failed", fontsize="medium")
