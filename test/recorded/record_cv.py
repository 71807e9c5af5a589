"""scikit-learn's folds and scores."""

import numpy as np
from made_up import noise
from scipy.special import expit
from sklearn import metrics, model_selection


def record():
    y = np.array(list("cab"))[((noise(37) + 1) ** 2 * 0.75).astype(int)]
    groups = ((noise(37, 2) + 1) * 3.5).astype(int) * 5
    folds = {
        f"{name} {count}": [test for _, test in getattr(model_selection, name)(count).split(y, y, groups)]
        for name in ("KFold", "StratifiedKFold", "GroupKFold")
        for count in (2, 3, 5)
    }
    left_out = [test for _, test in model_selection.LeaveOneGroupOut().split(y, y, groups)]

    truth, values = (noise(40, 3) > 0.2).astype(int), np.round(noise(40, 4) + noise(40, 3), 1)
    many, table = np.arange(40) % 3, np.round(noise(120, 5), 1).reshape(40, 3)
    names = ("accuracy", "balanced_accuracy", "f1", "precision", "recall")
    two = {name: getattr(metrics, f"{name}_score")(truth, values > 0) for name in names}
    three = {
        name: getattr(metrics, f"{name}_score")(many, table.argmax(1), **({} if "accuracy" in name else dict(average="macro")))
        for name in names
    }
    two["roc_auc"], three["roc_auc"] = metrics.roc_auc_score(truth, values), metrics.roc_auc_score(np.eye(3)[many], table)
    for scores, actual, guessed, odds in ((two, truth, values > 0, np.c_[-values, values]), (three, many, table.argmax(1), table)):
        scores.update({f"{name}_macro": getattr(metrics, f"{name}_score")(actual, guessed, average="macro") for name in names[2:]})
        scores.update({f"{name}_weighted": getattr(metrics, f"{name}_score")(actual, guessed, average="weighted") for name in names[2:]})
        scores["f1_micro"] = metrics.f1_score(actual, guessed, average="micro")
        scores["neg_log_loss"] = -metrics.log_loss(actual, expit(odds) / expit(odds).sum(1, keepdims=True))

    ages, guesses = 50 + 20 * noise(40, 3), 53 + 10 * values
    errors = {f"neg_{name}_error": -getattr(metrics, f"{name}_error")(ages, guesses) for name in ("mean_absolute", "mean_squared", "root_mean_squared")}
    errors.update(r2=metrics.r2_score(ages, guesses), explained_variance=metrics.explained_variance_score(ages, guesses))
    return dict(
        values=dict(truth=ages, decisions=guesses[:, None], scores=errors),
        y=y, groups=groups, folds=folds, leftOut=left_out,
        two=dict(truth=truth, decisions=values[:, None], scores=two),
        three=dict(truth=many, decisions=table, scores=three),
    )
