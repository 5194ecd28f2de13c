"""When the verdict that a plan was solved with still applies."""

from helpers import plain_corridor

import busband
from busband import Figures, Plan
from busband.data.settings import Settings
from busband.studies.comparison import recorded


def test_a_recorded_verdict_outlasts_reworded_warnings_but_not_a_changed_corridor():
    corridor = plain_corridor({})
    predicted = busband.evaluate(corridor).figures.replace(warnings=["Worded as it once was."])
    verdict = {"status": "better", "text": "It won.", "today": Figures(), "measured": Figures()}
    plan = Plan.today(corridor).replace(predicted=predicted, verdict=verdict)
    assert recorded(corridor, plan, Settings()).verdict.text == "It won."
    busier = plain_corridor({}, car={"flow_vph": 400})
    assert recorded(busier, plan, Settings()).verdict.status == "unconfirmed"
