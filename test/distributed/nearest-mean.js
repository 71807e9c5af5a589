// Stands for another package, which registers a classifier and a task.
import { BaseClassifier, Matrix, register } from 'voxlearn';

export class NearestMean extends BaseClassifier {
  constructor(options = {}) {
    super({}, options);
  }

  learn({ X, y }) {
    const rows = Matrix.from(X).to2DArray();
    const meanOf = (code) => Matrix.from(rows.filter((_, sample) => y.values[sample] === code)).mean('column');
    return { means: y.classes.map((_, code) => meanOf(code)) };
  }

  decide({ means }, X) {
    const distance = (row, mean) => Math.hypot(...row.map((value, feature) => value - mean[feature]));
    return Matrix.from(
      Matrix.from(X)
        .to2DArray()
        .map((row) => means.map((mean) => -distance(row, mean))),
    );
  }
}

/** Fits the model without one sample. Gives the fitted model, and the process that fitted it. */
export const leaveOneOutTask = {
  name: 'leaveOneOut',
  async run({ model, X, y }, sample) {
    return { fitted: await model.clone().fit(X.toSpliced(sample, 1), y.toSpliced(sample, 1)), pid: process.pid };
  },
};

register(NearestMean, { module: import.meta.url, tasks: [leaveOneOutTask] });
