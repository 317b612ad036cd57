"""A back-test's scores as rows of a table, and its prognoses as a plot."""

from collections.abc import Sequence
from typing import Any

from striation.engine.learning.backtest import Replay
from striation.engine.learning.backtest_scores import ALPHA, FailureRate, Score

COLUMNS = (
    "Points",
    "Failed before r95",
    "Failed before r99",
    "Median's error",
    "Median's bias",
    "r95 / true RUL",
    f"α-λ (±{ALPHA:.0%})",
)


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
    )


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
