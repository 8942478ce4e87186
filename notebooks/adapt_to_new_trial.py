# ---
# jupyter:
#   jupytext:
#     text_representation: {extension: .py, format_name: percent}
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Adapting the workflow to a new trial
#
# From an untidy export to a report, by editing one configuration file. The trial here is
# simulated, and unlike the default one: 12 wards alternate over four periods, and the outcome is a
# quality-of-life score that only survivors can give. To use your own export, skip the cell that
# writes this one and change `EXPORT`.

# %%
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from IPython.display import Image

WORK = Path("../reports/new_trial")
EXPORT = WORK / "export.csv"
WORK.mkdir(parents=True, exist_ok=True)


def crxo_sace(*arguments):
    """Runs the command as a terminal in WORK would, and gives its status and its output."""
    command = [sys.executable, "-m", "crxo_sace", *arguments]
    finished = subprocess.run(command, cwd=WORK, capture_output=True, text=True)
    return finished.returncode, finished.stdout + finished.stderr


# %% [markdown]
# ## The export
#
# It has semicolons, decimal commas, a capped age, a code for a missing score, and some patients
# who withdrew consent. Early mobilisation raises the score by 4 points.

# %%
rng = np.random.default_rng(3)
size = 1200
ward, quarter = rng.integers(12, size=size), rng.integers(1, 5, size=size)
early = (ward + quarter) % 2 == 0
age = rng.normal(68, 12, size).round()
frailty = rng.random(size) + 0.004 * (age - 68)
alive = frailty < np.where(early, 0.85, 0.75)
score = 60 + 4 * early - 0.3 * (age - 68) - 20 * (frailty > 0.75)
score += rng.normal(0, 2, 12)[ward] + rng.normal(0, 8, size)

export = pd.DataFrame(
    {
        "Study ID": np.arange(1001, 1001 + size),
        "Ward": [f"Ward {each + 1}" for each in ward],
        "Quarter": [f"Q{each}" for each in quarter],
        "Care": np.where(early, "Early mobilisation", "Usual care"),
        "Age": np.where(age > 89, "> 89", age.astype(int).astype(str)),
        "Consent": np.where(rng.random(size) < 0.03, "Withdrawn", "Given"),
        "Day 90": np.where(alive, "Alive", "Died"),
        "Score": np.where(alive & (rng.random(size) > 0.02), score.round(1), -99),
    }
)
export.to_csv(EXPORT, sep=";", decimal=",", index=False)
export.head()

# %% [markdown]
# ## 1. Draft a configuration
#
# `init` suggests a role for each column. It never guesses which arm is active or which code means
# dead, since a wrong guess would reverse the result without any sign.

# %%
print(crxo_sace("init", EXPORT.name)[1])

# %% [markdown]
# ## 2. Edit it, and check it
#
# A first attempt. `scale: identity` asks for a difference in means, which suits a score.

# %%
configuration = f"""
title: Early mobilisation and quality of life in a simulated trial
data: {EXPORT.name}
simulated: true
columns:
  patient: Study ID
  cluster: Ward
  period: Quarter
  treatment: {{column: Care, active: Early mobilisation, control: Usual care}}
  survival: {{column: Day 90, alive: Alive, dead: Died}}
  outcome: {{column: Score, label: quality of life, unit: points, scale: identity}}
  covariates: [Age]
"""
(WORK / "trial.yaml").write_text(configuration)
status, message = crxo_sace("check", "trial.yaml")
print(message)

# %% [markdown]
# `check` stops at the text among the ages. It cannot know that −99 is a code and not a score, or
# who is eligible: read the trial's data dictionary. Stating each rule in the configuration leaves
# the export untouched, and has every exclusion counted.

# %%
configuration += """
recode:
  Age: {"> 89": 90}
  Score: {-99: null}
keep:
  Consent: [Given]
"""
(WORK / "trial.yaml").write_text(configuration)
status, message = crxo_sace("check", "trial.yaml")
print(message)
assert status == 0

# %% [markdown]
# ## 3. Run it
#
# The chains are cut short here to keep the notebook quick, so the Bayesian model may fail its
# convergence check, and the report then leads with the weighting estimate. For a real analysis,
# leave these three lines out.

# %%
configuration += """
mcmc: {chains: 2, iterations: 1000, burn_in: 400}
bootstrap: {replicates: 100}
sensitivity: []
"""
(WORK / "trial.yaml").write_text(configuration)
status, log = crxo_sace("run", "trial.yaml", "--out", "results", "--cores", "2")
assert status == 0, log

summary = json.loads((WORK / "results" / "summary.json").read_text(encoding="utf-8"))
print("Difference: {estimate:.1f} ({lower:.1f} to {upper:.1f})".format(**summary["answer"]))
print(summary["answer"]["reason"])
Image(WORK / "results" / "figures" / "estimates.png", width=700)

# %% [markdown]
# ## 4. Share it
#
# Open `results/report.html`, or `report.docx` beside it. Everything in `results/` can be shared but
# for `patient_level/`. Whoever receives the folder can check it against its provenance record.

# %%
status, message = crxo_sace("verify", "results")
print(message)
assert status == 0

# %% [markdown]
# If `recode` and `keep` cannot express your cleaning, replace the cleaning rule and keep the rest:
# `docs/workflow.md` shows how. To fit a DataFrame directly, see `docs/api.md`.
