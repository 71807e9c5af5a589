"""scikit-learn's metrics, and the folds of its less common splitters."""

import itertools

import numpy as np
from made_up import noise, noise_matrix, python_names
from scipy.special import softmax
from sklearn import metrics, model_selection


def draw(values, length, seed):
    """Some of the values, the first more often than the last."""
    return np.array(values)[(((noise(length, seed) + 1) / 2) ** 1.5 * len(values)).astype(int)]


def record():
    weights = np.round(noise(30, 9) + 1, 1) * (np.arange(30) != 0)
    two, three = draw(["house", "face"], 30, 1), draw(list("cab"), 30, 2)
    # The constant target is 0: scikit-learn's weighted mean of any other constant is off by rounding, and its R² is then -1e28.
    values = [50, 50, 0] + noise_matrix(30, 3, 3) * [1, 10, 0]
    data = dict(
        two=two, twoPred=np.where(noise(30, 4) > -0.3, two, draw(["face", "house"], 30, 5)),
        three=three, threePred=np.where((noise(30, 4) > 0) & (three != "b"), three, draw(list("acd"), 30, 6)),
        decisions=np.round(noise(30, 7) + 0.5 * (two == "house"), 1),
        probability=np.round(noise(30, 7) / 2 + 0.5, 1),
        probabilities=softmax(np.round(noise_matrix(30, 3, 8) + (three[:, None] == list("abc"))), axis=1).round(4),
        values=values, valuesPred=values + 0.3 + noise_matrix(30, 3, 10),
    )
    data["probabilities"][:, 2] = (1 - data["probabilities"][:, :2].sum(1)).round(4)
    data.update(column=values[:, 1], columnPred=data["valuesPred"][:, 1])

    averages = [dict(average=average) for average in ("micro", "macro", "weighted", None)]
    per_class = [
        *averages,
        *({**average, "labels": list("cbz")} for average in averages),
        *({**average, "zeroDivision": value} for average in averages for value in (1, np.nan)),
    ]
    outputs = [dict(multioutput=how) for how in ("uniform_average", "raw_values", [1, 2, 4])]
    class_metrics, shares = ("precisionScore", "recallScore", "f1Score"), ("r2Score", "explainedVarianceScore")
    errors = ("meanAbsoluteError", "meanSquaredError", "rootMeanSquaredError")
    calls = [
        (["accuracyScore"], "three", "threePred", [{}, dict(normalize=False)]),
        (["balancedAccuracyScore"], "three", "threePred", [{}, dict(adjusted=True)]),
        (["confusionMatrix"], "three", "threePred", [dict(normalize=how, labels=labels) for how in (None, "true", "pred", "all") for labels in (None, list("cza"))]),
        (class_metrics, "two", "twoPred", [dict(posLabel="face"), dict(posLabel="house")]),
        (class_metrics, "three", "threePred", per_class),
        (["rocAucScore"], "two", "decisions", [{}, dict(maxFpr=0.3), dict(maxFpr=0.75)]),
        (["rocAucScore"], "three", "probabilities", [{**average, "multiClass": "ovr"} for average in averages]),
        (["rocAucScore"], "three", "probabilities", [{**average, "multiClass": "ovo"} for average in averages[1:3]]),
        (["logLoss"], "two", "probability", [{}]),
        (["logLoss"], "three", "probabilities", [{}, dict(normalize=False)]),
        (shares + errors, "column", "columnPred", [{}]),
        (shares + errors, "values", "valuesPred", outputs),
        (shares, "values", "valuesPred", [dict(multioutput="variance_weighted")]),
    ]
    cases = []
    for names, truth, predicted, settings in calls:
        for name, options, weighted in itertools.product(names, settings, (False, True)):
            if weighted and options.get("multiClass") == "ovo":
                continue
            metric = getattr(metrics, *python_names({name: None}))
            result = metric(data[truth], data[predicted], sample_weight=weights if weighted else None, **python_names(options))
            cases.append([name, truth, predicted, options, weighted, result])

    splits = []
    for seed, (classes, groups, folds) in enumerate([(2, 6, 2), (2, 9, 3), (3, 7, 3), (3, 12, 5), (4, 10, 4), (2, 20, 4), *[(8, 12, 4), (9, 15, 5), (3, 24, 5)] * 3, (2, 16, 5)]):
        y, group = draw(range(classes), 48, 20 + seed), draw(range(groups), 48, 40 + seed)
        tests = [test for _, test in model_selection.StratifiedGroupKFold(folds).split(y, y, group)]
        splits.append(["StratifiedGroupKFold", dict(nSplits=folds), y, group, tests])
    y, group = noise(11), draw(list("dbeac"), 11, 3)
    for name, options in [
        ("LeaveOneOut", {}),
        *(("LeavePGroupsOut", dict(nGroups=count)) for count in (1, 2, 3)),
        ("PredefinedSplit", dict(testFold=[10, -1, 2, 2, 0, -1, 10, 0, 2, 10, 2])),
    ]:
        tests = [test for _, test in getattr(model_selection, name)(**python_names(options)).split(y, y, group)]
        splits.append([name, options, y, group, tests])
    return dict(data=data, weights=weights, cases=cases, splits=splits)
