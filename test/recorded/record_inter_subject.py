"""Decoding between subjects after Procrustes alignment to a template, by SciPy and scikit-learn."""

import numpy as np
from made_up import noise_matrix
from scipy.linalg import orthogonal_procrustes
from sklearn.linear_model import RidgeClassifierCV
from sklearn.model_selection import LeaveOneGroupOut
from sklearn.svm import LinearSVC

VOXELS = 8
# Unequal classes, whose shares differ between the runs.
Y = np.array([int(digit) for digit in "001200120012" * 2 + "011201120112" * 2 + "000100020012" * 2])
RUNS = np.arange(len(Y)) // 24


def subject(seed):
    """As in test/alignment/evaluation.test.ts."""
    mixing = np.eye(VOXELS) + 0.7 * noise_matrix(VOXELS, VOXELS, 30 + seed)
    task = noise_matrix(3, VOXELS, 77)[Y] @ mixing + 3 * noise_matrix(len(Y), VOXELS, 10 + seed)
    return 10 * task, noise_matrix(40, VOXELS, 99) @ mixing + noise_matrix(40, VOXELS, 20 + seed)


def procrustes(source, target):
    rotation, trace = orthogonal_procrustes(source, target)
    return rotation * trace / np.square(source).sum()


def classifier(make, is_scaled, X, y):
    mean = X.mean(0) if is_scaled else 0
    norm = np.sqrt(np.square(X - mean).sum() / len(X)) if is_scaled else 1
    model = make().fit((X - mean) / norm, y)
    return lambda new: model.predict((new - mean) / norm)


def accuracies(tasks, ys, folds, make, is_scaled):
    """A fold is each subject's data to align on, the training samples or None, and the test samples."""
    results = []
    for left, (task, y) in enumerate(zip(tasks, ys)):
        others = [other for other in range(len(tasks)) if other != left]
        y_others = np.concatenate([ys[other] for other in others])
        hits, tested = dict(aligned=[], unaligned=[], withinSubject=[]), []
        for data, train, test in folds:
            template = np.mean([data[other] for other in others], axis=0)
            for _ in range(2):
                weights = {other: procrustes(data[other], template) for other in others}
                template = np.mean([data[other] @ weights[other] for other in others], axis=0)
            predict = classifier(make, is_scaled, np.vstack([tasks[other] @ weights[other] for other in others]), y_others)
            hits["aligned"].extend(predict(task[test] @ procrustes(data[left], template)) == y[test])
            predict = classifier(make, is_scaled, np.vstack([tasks[other] for other in others]), y_others)
            hits["unaligned"].extend(predict(task[test]) == y[test])
            if train is not None:
                hits["withinSubject"].extend(classifier(make, is_scaled, task[train], y[train])(task[test]) == y[test])
            tested.extend(y[test])
        results.append({name: np.mean(each) if each else None for name, each in hits.items()} | dict(chance=np.bincount(tested).max() / len(tested)))
    return results


def record():
    tasks, films = zip(*(subject(seed) for seed in range(4)))
    splits = list(LeaveOneGroupOut().split(Y, groups=RUNS))
    by_run = [([task[train] for task in tasks], train, test) for train, test in splits]
    svc = lambda C=1: LinearSVC(C=C, dual=False, tol=1e-12, max_iter=100_000)
    ends = (72, 60, 24, 18)
    return dict(
        y=Y,
        byRun=accuracies(tasks, [Y] * 4, by_run, svc, True),
        firstRun=accuracies(tasks, [Y] * 4, by_run[:1], svc, True),
        ridge=accuracies(tasks, [Y] * 4, by_run, RidgeClassifierCV, True),
        unscaled=accuracies(tasks, [Y] * 4, by_run, lambda: svc(0.01), False),
        onFilm=accuracies([task[:end] for task, end in zip(tasks, ends)], [Y[:end] for end in ends], [(films, None, slice(None))], svc, True),
    )
