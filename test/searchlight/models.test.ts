// A searchlight scores a model exactly as crossValScore does on the searchlight's own voxels.
import { expect, it } from 'vitest';
import { mean } from '../../src/core/arrays.js';
import {
  applyMask,
  crossValScore,
  GaussianNB,
  GridSearchCV,
  LinearDiscriminantAnalysis,
  LinearSVC,
  LogisticRegression,
  NearestCentroid,
  Pipeline,
  Ridge,
  RidgeClassifier,
  SearchLight,
  StandardScaler,
  SVC,
  threadExecutor,
} from '../../src/index.js';
import { ages, expectClose, image, scaling, study } from '../support/index.js';

const data = study({ classes: 3, effect: 0.6 });
const bold = image(
  data.bold.shape,
  data.bold.data.map((value) => value - 100),
  data.bold.affine,
);
const { y, groups, mask } = data;
const centre = image([7, 6, 5], (x, y, z) => Number(x === 3 && y === 1 && z === 2), scaling(25));
const X = await applyMask(
  bold,
  image([7, 6, 5], (x, y, z) => Number(Math.hypot(x - 3, y - 1, z - 2) <= 1.5), scaling(25)),
);

async function expectAsCrossValScore(estimator, labels, scoring, more = {}) {
  const light = new SearchLight({ maskImg: mask, processMaskImg: centre, radius: 37.5, estimator, scoring, ...more });
  const wanted = mean(await crossValScore(estimator, X, labels, { groups, scoring }));
  expectClose((await light.fit(bold, labels, { groups })).maskedScores_, [wanted], 1e-6);
}

it.each([
  [new LinearSVC({ C: 0.1 }), 'roc_auc'],
  [new LinearSVC({ classWeight: { 0: 5 } }), 'roc_auc'],
  [new RidgeClassifier({ alpha: 5 }), 'roc_auc'],
  [new LogisticRegression(), 'neg_log_loss'],
  [new SVC(), 'accuracy'],
  [new GaussianNB(), 'accuracy'],
  [new GaussianNB(), 'roc_auc'],
  [new GaussianNB({ varSmoothing: 1 }), 'neg_log_loss'],
  [new LinearDiscriminantAnalysis({ solver: 'lsqr', shrinkage: 'auto' }), 'roc_auc'],
  [new NearestCentroid({ metric: 'correlation' }), 'accuracy'],
  [new Pipeline([new StandardScaler(), new LinearSVC()]), 'roc_auc'],
  [new GridSearchCV({ estimator: new LinearSVC(), paramGrid: { C: [0.01, 10] } }), 'roc_auc'],
])('with three classes, inline and on threads (%#)', async (estimator, scoring) => {
  await expectAsCrossValScore(estimator, y, scoring);
  await expectAsCrossValScore(estimator, y, scoring, { executor: threadExecutor() });
});

it('with a regressor, and with a scoring function that is given the fitted model', async () => {
  await expectAsCrossValScore(new Ridge({ alpha: 2 }), ages(data.bold), 'r2');
  await expectAsCrossValScore(new LinearSVC(), y, (model, rows, labels) => model.score(rows, labels));
});

it('points a scoring function from the shorthand for naive Bayes to the model', () => {
  expect(() => new SearchLight({ estimator: 'gaussian_nb', scoring: () => 1 })).toThrow('estimator: new GaussianNB()');
});
