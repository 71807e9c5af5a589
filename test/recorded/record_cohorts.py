"""Writes cohorts.json: neuroCombat's harmonisation and scikit-learn's learning curve, on made-up inputs."""

import json
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from made_up import noise
from neuroCombat import neuroCombat
from sklearn.linear_model import Ridge
from sklearn.model_selection import learning_curve

# neuroCombat 0.2.12 still uses this alias.
np.int = int

site = np.arange(18) % 3
age = noise(18, 2)
X = noise(18 * 6, 1).reshape(18, 6) * (1 + site[:, None]) + 0.5 * site[:, None] + age[:, None]
table = pd.DataFrame({"site": site, "age": age, "sex": np.arange(18) % 2})
OPTIONS = {
    "default": {},
    "meanOnly": {"mean_only": True},
    "nonParametric": {"parametric": False},
    "noBayes": {"eb": False},
    "reference": {"ref_batch": 1},
}
combat = {
    name: neuroCombat(X.T, table, "site", categorical_cols=["sex"], continuous_cols=["age"], **options)["data"].T.round(8).tolist()
    for name, options in OPTIONS.items()
}
features = noise(43 * 4, 3).reshape(43, 4)
curve = learning_curve(Ridge(), features, features[:, 0] + 0.5 * noise(43, 4), cv=3, train_sizes=[0.2, 0.55, 1.0])
recorded = {
    "versions": {name: version(name) for name in ("neuroCombat", "scikit-learn")},
    "combat": combat,
    "curve": dict(zip(("trainSizes", "trainScores", "testScores"), (part.tolist() for part in curve))),
}
Path(__file__).with_name("cohorts.json").write_text(json.dumps(recorded) + "\n")
