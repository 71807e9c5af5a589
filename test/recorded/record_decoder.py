"""nilearn's Decoder, with liblinear run to a tolerance that leaves the exact solution."""

from made_up import python_names, study
from nilearn.decoding import Decoder
from nilearn.image import index_img

CASES = {
    "two classes, screened": (dict(), dict(cv=3), False),
    "three classes, by group": (dict(classes=3), dict(screeningPercentile=40), True),
    "far more voxels than samples": (dict(samples=24), dict(screeningPercentile=None, cv=2), False),
    "far more samples than voxels": (dict(shape=(3, 2, 2), samples=120), dict(cv=4, scoring="f1"), False),
    "a grid of its own": (dict(), dict(paramGrid=[dict(C=[0.01, 1e-4]), dict(C=[0.1])], scoring="accuracy", smoothingFwhm=30), True),
}


def run(data, options, grouped):
    bold, mask, y, groups = study(**data)
    decoder = Decoder(mask=mask, estimator_args=dict(tol=1e-12, max_iter=10**6), **python_names(options))
    decoder.fit(bold, y, groups=groups if grouped else None)
    batch = index_img(bold, slice(12))
    return dict(
        data=data, options=options, grouped=grouped,
        coef=decoder.coef_, stdCoef=decoder.std_coef_, intercept=decoder.intercept_, scores=decoder.cv_scores_,
        params=decoder.cv_params_, percentile=decoder.screening_percentile_, lastImage=decoder.coef_img_[y.max()],
        decisions=decoder.decision_function(batch), predictions=decoder.predict(batch),
        score=decoder.score(batch, y[:12]) if y.max() == 1 else None,
    )


def record():
    return dict(cases={name: run(*case) for name, case in CASES.items()})
