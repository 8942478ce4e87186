# ---
# jupyter:
#   jupytext:
#     text_representation: {extension: .py, format_name: percent}
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Why comparing survivors misleads
#
# A treatment that saves lives changes who survives. The patients it saves are frail and stay
# long, and they are counted in its arm alone. Here we simulate such a trial, with **no effect at
# all** on any patient's length of stay, and watch the usual analysis find one.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import crxo_sace

rng = np.random.default_rng(2)
UNITS, PATIENTS = 20, 4000

unit = rng.integers(UNITS, size=PATIENTS)
period = rng.integers(1, 3, size=PATIENTS)
active = (unit + period) % 2 == 0  # half of the units start on the new treatment
severity = rng.normal(size=PATIENTS)

# %% [markdown]
# ## What no real trial shows
#
# Each patient belongs to a *principal stratum*, which is fixed before treatment:
#
# | Stratum | With the new treatment | With usual care |
# | --- | --- | --- |
# | always-survivor | lives | lives |
# | protected | lives | dies |
# | never-survivor | dies | dies |
#
# Protected patients stay longer than their recorded severity explains. Treatment appears nowhere
# in the length of stay, so the true effect among always-survivors is exactly zero.

# %%
log_odds = np.column_stack([1.5 - 0.8 * severity, 0.1 - 0.1 * severity, np.zeros(PATIENTS)])
drawn = np.argmax(log_odds + rng.gumbel(size=log_odds.shape), axis=1)  # a multinomial logit
stratum = np.array(["always", "protected", "never"])[drawn]
survived = (stratum == "always") | ((stratum == "protected") & active)

log_stay = (
    1.8
    + 0.2 * severity
    + 1.2 * (stratum == "protected")
    + rng.normal(0, 0.15, UNITS)[unit]
    + rng.normal(0, 0.05, (UNITS, 2))[unit, period - 1]
    + rng.normal(0, 0.5, PATIENTS)
)
TRUTH = 0.0

figure, panels = plt.subplots(1, 2, figsize=(9, 3), sharex=True, sharey=True)
for panel, title, in_arm in zip(
    panels, ["Usual care", "New treatment"], [~active, active], strict=True
):
    groups = [log_stay[in_arm & survived & (stratum == name)] for name in ("always", "protected")]
    panel.hist(groups, bins=30, stacked=True, color=["#0072B2", "#E69F00"])
    panel.set(title=f"{title}: survivors (simulated)", xlabel="Log length of stay")
panels[0].legend(["Always-survivors", "Protected"])
plt.show()

# %% [markdown]
# The blue patients fare the same in both arms. The orange ones exist only on the right, and pull
# that arm's mean up. A real trial sees the two outlines, without the colours.
#
# ## The analysis, from what a trial does see

# %%
observed = pd.DataFrame(
    {
        "unit": unit,
        "period": period,
        "arm": np.where(active, "new", "usual"),
        "severity": severity,
        "status": np.where(survived, "alive", "dead"),
        "stay": np.where(survived, np.exp(log_stay), np.nan),
    }
)
summary = crxo_sace.fit(
    observed,
    columns={
        "cluster": "unit",
        "period": "period",
        "treatment": {"column": "arm", "active": "new", "control": "usual"},
        "survival": {"column": "status", "alive": "alive", "dead": "dead"},
        "outcome": {"column": "stay", "unit": "days"},
        "covariates": ["severity"],
    },
    simulated=True,
    mcmc={"chains": 2, "iterations": 1500, "burn_in": 500},  # short; keep the defaults for a paper
    bootstrap={"replicates": 200},
    sensitivity=[],
).summary

survivors, sace = summary["survivor_lmm"]["ldiff"], summary["posterior"]["ldiff"]
weighted, bounds = summary["weighting"]["ldiff"], summary["bounds"]["ldiff"]
results = pd.DataFrame(
    [
        ("Survivors compared", survivors["estimate"], survivors["lower"], survivors["upper"]),
        ("SACE model", sace["mean"], sace["lower"], sace["upper"]),
        ("Weighting", weighted["estimate"], weighted["lower"], weighted["upper"]),
        ("Bounds, with no model", np.nan, bounds["interval_lower"], bounds["interval_upper"]),
    ],
    columns=["analysis", "estimate", "lower", "upper"],
).set_index("analysis")
results["holds the truth"] = (results.lower <= TRUTH) & (results.upper >= TRUTH)
print(results.round(3))
print({name: check["status"] for name, check in summary["checks"].items()})

# %%
figure, panel = plt.subplots(figsize=(7, 2.5))
panel.hlines(results.index, results.lower, results.upper, color="#0072B2")
panel.plot(results.estimate, results.index, "o", color="#0072B2")
panel.axvline(TRUTH, color="#D55E00", linestyle="--", label="Truth")
panel.set(xlabel="Difference in mean log stay, with 95% interval (simulated)", ylim=(3.5, -0.5))
panel.legend()
plt.show()

# %% [markdown]
# ## What to take from it
#
# - The survivors' comparison is adjusted for severity, period and clustering, and is still
#   wrong. It makes a treatment that saves lives look as if it prolongs stays. More patients would
#   only shorten the interval around the wrong value.
# - The SACE model separates the two kinds of survivor, and its interval holds the truth. It could
#   do so because this simulation obeys its assumptions: nobody is harmed, and log stays are normal
#   within each stratum. Real stays are often not, so read the report's checks.
# - Weighting needs no such shape, but assumes that protected patients stay as long as
#   always-survivors of the same severity. Here they do not, so it misses too. No data can reveal
#   that, which is why the report gives the gap between them that would change the conclusion.
# - The bounds assume only that nobody is harmed. Their width shows how much of the SACE model's
#   precision comes from its other assumptions.
#
# One trial is an anecdote. `crxo-sace plan` repeats a scenario many times, and gives the bias and
# coverage of each analysis.
