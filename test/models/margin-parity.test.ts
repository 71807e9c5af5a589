// Support vector machines and logistic regressions against scikit-learn.
import { describe, expect, it } from 'vitest';
import { LeaveOneGroupOut, LinearSVC, LogisticRegression, LogisticRegressionCV, SVC, SVR } from '../../src/index.js';
import { expectClose, recorded, warnings } from '../support/index.js';
import { samples } from './margin-data.js';

const expected = recorded('margin_models');
// libsvm holds its kernel in float32.
const TOLERANCES = { LinearSVC: 1e-6, SVC: 1e-5, SVR: 1e-5, LogisticRegression: 1e-6, LogisticRegressionCV: 1e-6 };

describe.each(Object.entries({ LinearSVC, SVC, SVR, LogisticRegression, LogisticRegressionCV }))(
  '%s',
  (name, Model) => {
    it.each(Object.entries(expected[name]))(
      '%s',
      async (_, { data, options, attributes, methods, predict, scores }) => {
        const { X, y, newX, sampleWeight } = samples(data);
        const groups = data.grouped ? y.map((_, row) => Math.floor(row / 20)) : null;
        const model = new Model({ ...options, ...(groups && { cv: new LeaveOneGroupOut() }) });
        await model.fit(X, y, { sampleWeight, groups });
        const firstRows = (count) => newX.to2DArray().slice(0, count);
        for (const [attribute, values] of Object.entries(attributes))
          expectClose(model[attribute], values, TOLERANCES[name]);
        for (const [method, values] of Object.entries(methods))
          expectClose(await model[method](firstRows(3)), values, TOLERANCES[name]);
        expectClose(await model.predict(firstRows(predict.length)), predict, TOLERANCES[name]);
        expect(Object.keys(model.scores_ ?? {})).toEqual(Object.keys(scores));
        // The fits that only compare hyperparameters stop at about four digits.
        for (const [label, values] of Object.entries(scores)) expectClose(model.scores_[label], values, 5e-4);
        expect(warnings()).toEqual([]);
      },
    );
  },
);

it('has recorded ties, which breakTies settles otherwise', () => {
  expect(expected.SVC['ties broken'].predict).not.toEqual(expected.SVC['four classes'].predict);
});
