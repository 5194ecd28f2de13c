"""The verdict on a plan: what `paired` finds, as a status and a sentence."""

from math import hypot
from typing import Literal

from busband.data.corridor import Corridor
from busband.data.outcome import Figures
from busband.data.plan import Verdict
from busband.data.settings import Settings
from busband.optimize.paired import SAMPLING_NOISE, Finding, PairedCosts, predicted_costs
from busband.street import Street

LEAST_CHANGE_S = 0.5  # A smaller change of a delay is not worth a word.

MEASURED_STATUS: dict[Finding, Literal["unconfirmed", "better", "today"]] = {
    "better": "better",
    "worse": "today",
    "no_clear_difference": "today",
    "too_few_runs": "unconfirmed",
}


def baseline_of(corridor: Corridor) -> str:
    """The words for what plans are set against."""
    return "the best timing for today's stops" if corridor.timing_assumed else "today's timing"


def predicted_verdict(
    today: Street, settings: Settings, before: Figures, after: Figures
) -> Verdict:
    """The model's verdict, which is always `unconfirmed`."""
    corridor = today.corridor
    baseline = baseline_of(corridor)
    if corridor.timing_assumed and before == after:
        text = f"This is {baseline}. The real timing is not known, so no gain is claimed."
        return Verdict(status="unconfirmed", text=text)
    finding = predicted_costs(today, settings, before, after).finding
    outlook = {"better": "to beat", "worse": "to be worse than"}.get(
        finding, "to be no better than"
    )
    text = f"Predicted {outlook} {baseline}{changes(corridor, before, after)}."
    return Verdict(status="unconfirmed", text=f"{text} Not confirmed in SUMO.")


def measured_verdict(
    corridor: Corridor, before: Figures, after: Figures, costs: PairedCosts
) -> Verdict:
    """SUMO's verdict, from the figures and the costs of the same runs."""
    baseline = baseline_of(corridor)
    changed = changes(corridor, before, after)
    seeds = len(costs.today_s)
    runs = "1 run of SUMO" if seeds == 1 else f"{seeds} runs of SUMO"
    texts: dict[Finding, str] = {
        "better": f"In {runs}, this plan beats {baseline}{changed}.",
        "worse": f"In {runs}, this plan is worse than {baseline}{changed}.",
        "no_clear_difference": (
            f"In {runs}, this plan does not beat {baseline} beyond the noise{changed}."
        ),
        "too_few_runs": (
            f"In {runs}, against {baseline}{changed or ': no change'}. "
            "One run cannot tell a gain from noise, so ask for more seeds."
        ),
    }
    return Verdict(
        status=MEASURED_STATUS[costs.finding],
        text=texts[costs.finding],
        seeds=seeds,
        today=before,
        measured=after,
    )


def changes(corridor: Corridor, before: Figures, after: Figures) -> str:
    """Words such as ": 41% less bus delay, but 13% more car delay"; or nothing."""
    names = {"mean_bus_delay_s": "bus delay"} if corridor.bus else {}
    names |= {"mean_car_delay_s": "car delay", "cross_delay_s": "side-street delay"}
    falls: list[str] = []
    rises: list[str] = []
    for key, name in names.items():
        if differs(before, after, key):
            old_s, new_s = getattr(before, key), getattr(after, key)
            (falls if new_s < old_s else rises).append(f"{_amount(old_s, new_s)} {name}")

    # The delay of a person is named only where the other words would give the opposite impression.
    old_s, new_s = before.person_delay_s, after.person_delay_s
    if old_s and new_s and differs(before, after, "person_delay_s"):
        words = f"{_amount(old_s, new_s)} delay a person"
        if new_s > old_s and falls:
            rises.append(words)
        elif new_s < old_s and not falls:
            falls.append(words)
    clauses = [_listed(words) for words in (falls, rises) if words]
    return f": {', but '.join(clauses)}" if clauses else ""


def differs(before: Figures, after: Figures, key: str) -> bool:
    """Whether one figure changes by enough to be named. No plan wins or loses by this."""
    old, new = getattr(before, key), getattr(after, key)
    if old is None or new is None:
        return False
    intervals = [(figures.ci95 or {}).get(key, 0.0) for figures in (before, after)]
    return abs(new - old) > max(hypot(*intervals), SAMPLING_NOISE * abs(old), LEAST_CHANGE_S)


def _amount(old_s: float, new_s: float) -> str:
    """Such as "41% less". A share of a tiny or negative delay would mislead, so that is seconds."""
    has_share = old_s > 1 and new_s >= 0
    size = f"{abs(new_s / old_s - 1):.0%}" if has_share else f"{abs(new_s - old_s):.0f} s"
    return f"{size} {'less' if new_s < old_s else 'more'}"


def _listed(words: list[str]) -> str:
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} and {words[-1]}"
