"""A blinded run's results owe nothing to the real allocation but its kind of design."""

import numpy as np
import pandas as pd
import pytest

import crxo_sace
from crxo_sace.errors import InputError
from data import registry

COLUMNS = {
    "cluster": "unit",
    "period": "period",
    "treatment": {"column": "arm", "active": "1", "control": "0"},
    "survival": {"column": "alive", "alive": "1", "dead": "0"},
    "outcome": {"column": "stay"},
}
UNIT, PERIOD = np.divmod(np.repeat(np.arange(12 * 4), 15), 4)
ALLOCATIONS = {
    "crossover": ((UNIT + PERIOD) % 2, ((UNIT < 5) + PERIOD // 2) % 2),
    "parallel": (UNIT % 2, UNIT < 4),
    "stepped_wedge": (PERIOD > UNIT % 3, PERIOD > UNIT // 4),
}


def trial(arm):
    rng = np.random.default_rng(3)
    stay, alive, adhered = rng.lognormal(size=UNIT.size), *(rng.random((2, UNIT.size)) < 0.8)
    found = {"arm": arm * 1, "stay": stay, "alive": alive * 1, "adhered": adhered * 1}
    return pd.DataFrame({"unit": UNIT, "period": PERIOD, **found})


def summary(frame, columns=COLUMNS, blind=True, **keys):
    return crxo_sace.fit(frame, columns, estimators=["weighting"], blind=blind, **keys).summary


@pytest.mark.parametrize("kind", ALLOCATIONS)
def test_any_allocation_of_one_kind_gives_the_same_results(kind):
    keep = {"adhered": [1]}
    first, second = (summary(trial(arm), keep=keep) for arm in ALLOCATIONS[kind])
    real = summary(trial(ALLOCATIONS[kind][0]), keep=keep, blind=False)
    assert first == second
    assert first["design"]["kind"] == real["design"]["kind"] == kind
    assert first["cohort"]["excluded"] == real["cohort"]["excluded"]
    assert first["answer"]["estimate"] not in (None, real["answer"]["estimate"])
    assert (first["blind"], real["blind"]) == (True, False)
    assert not any(cluster["patients"] for cluster in first["design"]["clusters"])


def test_neither_the_schedule_s_arms_nor_the_export_s_show():
    schedule, patients = registry.schedule(), registry.registry()
    columns = registry.COLUMNS | {"treatment": registry.COLUMNS["treatment"] | {"column": "given"}}
    found = []
    for arms, given in (({}, "PPI"), ({"PPI": "H2RB", "H2RB": "PPI"}, "H2RB")):
        plan = registry.SCHEDULE | {"data": schedule.replace(arms)}
        frame = patients.assign(given=np.where(patients["icu"] < "ICU 3", given, "PPI"))
        found.append(summary(frame, columns, schedule=plan, keep=registry.KEEP))
    assert found[0] == found[1]


def test_patients_cannot_be_selected_by_their_arm():
    with pytest.raises(InputError, match="would give the arms away"):
        summary(trial(UNIT % 2), keep={"ARM": [0, 1]})


def test_a_mistake_in_the_arms_is_told_without_them():
    frame = trial(UNIT % 2)
    frame.loc[0, "arm"] = 1
    with pytest.raises(InputError, match="both arms in 1 cluster-period: a check without --blind"):
        summary(frame)
