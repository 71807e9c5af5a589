"""scikit-learn's folds and scores."""

import numpy as np
from made_up import noise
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
    return dict(
        y=y, groups=groups, folds=folds, leftOut=left_out,
        two=dict(truth=truth, decisions=values[:, None], scores=two),
        three=dict(truth=many, decisions=table, scores=three),
    )
