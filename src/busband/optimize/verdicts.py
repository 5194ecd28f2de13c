"""Whether a plan beats today's timing, in a sentence."""

from math import hypot

from busband.data.corridor import Corridor
from busband.data.outcome import Figures
from busband.data.plan import Verdict
from busband.data.settings import Settings
from busband.street import Street
from busband.street.objectives import weighted_delay_s

NOISE = 0.02  # of the traffic model's samples, as a share of a delay
LEAST_S = 0.5  # a change of delay that is worth a word


def baseline_of(corridor: Corridor) -> str:
    """What plans are set against."""
    return "the best timing for today's stops" if corridor.timing_assumed else "today's timing"


def predicted_verdict(
    today: Street, settings: Settings, before: Figures, after: Figures
) -> Verdict:
    baseline, words = baseline_of(today.corridor), changes(today.corridor, before, after)
    if today.corridor.timing_assumed and before == after:
        text = f"This is {baseline}. The real timing is not known, so no gain is claimed."
        return Verdict(status="unconfirmed", text=text)
    gain, noise = (after.objective or 0.0) - (before.objective or 0.0), 1e-6
    if settings.model == "traffic":
        old, new = (weighted_delay_s(today, settings, figures) for figures in (before, after))
        gain, noise = old - new, NOISE * abs(old)
    outlook = (
        "to beat"
        if gain > noise
        else "to be worse than"
        if gain < -noise
        else "to be no better than"
    )
    text = f"Predicted {outlook} {baseline}{words}. Not confirmed in SUMO."
    return Verdict(status="unconfirmed", text=text)


def measured_verdict(
    corridor: Corridor, before: Figures, after: Figures, gain: float, is_clear: bool, seeds: int
) -> Verdict:
    """`gain` is that of the objective, and `is_clear` says that it is beyond the noise."""
    baseline, words = baseline_of(corridor), changes(corridor, before, after)
    runs = f"{seeds} run{'s' * (seeds > 1)} of SUMO"
    if is_clear:
        outlook = "beats" if gain > 0 else "is worse than"
        text = f"In {runs}, this plan {outlook} {baseline}{words}."
    else:
        text = f"In {runs}, this plan does not beat {baseline} beyond the noise{words}."
    status = "better" if is_clear and gain > 0 else "today"
    keys = {"status": status, "text": text, "seeds": seeds, "today": before, "measured": after}
    return Verdict.checked(keys)


def changes(corridor: Corridor, before: Figures, after: Figures) -> str:
    """Such as ": 41% less bus delay and 13% less car delay", or nothing."""
    names = {
        "mean_bus_delay_s": "bus delay" * bool(corridor.bus),
        "mean_car_delay_s": "car delay",
        "cross_delay_s": "side-street delay",
    }
    less, more = list[str](), list[str]()
    for key, name in names.items():
        old, new = getattr(before, key), getattr(after, key)
        if name and differs(before, after, key):
            (less if new < old else more).append(f"{_share(old, new)} {name}")
    old, new = before.person_delay_s, after.person_delay_s
    if (
        old
        and new
        and differs(before, after, "person_delay_s")
        and (bool(less) if new > old else not less)
    ):
        (less if new < old else more).append(f"{_share(old, new)} delay a person")
    parts = [
        " and ".join(filter(None, [", ".join(own[:-1]), own[-1]])) for own in (less, more) if own
    ]
    return f": {', but '.join(parts)}" if parts else ""


def differs(before: Figures, after: Figures, key: str) -> bool:
    """Whether a figure changes by more than its noise."""
    old, new = getattr(before, key), getattr(after, key)
    widths = ((figures.ci95 or {}).get(key, 0.0) for figures in (before, after))
    return None not in (old, new) and abs(new - old) > max(
        hypot(*widths), NOISE * abs(old), LEAST_S
    )


def _share(old: float, new: float) -> str:
    size = f"{abs(new / old - 1):.0%}" if old > 1 and new >= 0 else f"{abs(new - old):.0f} s"
    return f"{size} {'less' if new < old else 'more'}"
