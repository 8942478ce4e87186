"""The methods say how long the chains really ran."""

import json

from crxo_sace.report.sections.model import chains
from crxo_sace.report.view import View
from crxo_sace.results.summary import Summary


def test_chains_that_stopped_early_are_not_given_their_cap(checkout):
    stored = json.loads((checkout / "tests/workflow/stored/format_1/summary.json").read_text())

    def said():
        summary = Summary.model_validate(stored)
        return chains(View(summary), summary.sampling)

    assert f"of {stored['settings']['mcmc']['iterations']:,} iterations" in said()
    stored["settings"]["mcmc"] |= {"target_ess": 1000, "iterations": 10_000}
    stored["sampling"] |= {"iterations": [3200, 4100], "reached_target_ess": True}
    assert "of 3,200 to 4,100 iterations" in said()
    assert "size of 1,000 for every quantity, which was reached" in said()
