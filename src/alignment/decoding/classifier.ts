// The classifier that is trained on some subjects and tested on another.
import * as v from 'valibot';
import { dot, dtypeOf, isList, range } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import type { Label } from '../../core/labels.js';
import { optional } from '../../core/options.js';
import { show } from '../../core/wording.js';
import type { Validatable } from '../../cv/own-estimator.js';
import { encodeTargets } from '../../cv/targets.js';
import { checkProblemSize } from '../../decoding/candidates.js';
import { centredOn } from '../../encoding/features.js';
import { trainEnsemble, warnOfDoubts } from '../../decoding/ensemble.js';
import { recipeOf } from '../../decoding/learners/recipe.js';
import { Classifier } from '../../decoding/models.js';
import type { Training } from '../../decoding/training.js';
import { allocateMatrix, type Matrix } from '../../linalg/matrix.js';
import type { Running } from '../running.js';

export const decoderOption = optional(
  v.custom<Validatable<Matrix>>((value) =>
    v.is(v.object({ clone: v.function(), fit: v.function(), predict: v.function() }), value),
  ),
  'a Decoder, an object with clone, fit and predict',
);

export interface Lesson {
  readonly samples: Matrix;
  readonly y: readonly Label[];
  /** The subject of each sample; or its run, within one subject. */
  readonly groups: readonly Label[] | null;
}

export type Predictor = (samples: Matrix) => Promise<Label[]>;

/** Centres any samples on the mean of these, and gives these a mean squared norm of 1. */
function scalerOf(samples: Matrix): (X: Matrix) => Matrix {
  const { centred, means } = centredOn(samples, range(samples.rows));
  const norm = Math.sqrt(dot(centred.data, centred.data) / samples.rows) || 1;
  return ({ rows, columns, data }) => {
    const scaled = allocateMatrix(rows, columns, dtypeOf(data));
    for (let row = 0; row < rows; row++)
      for (let voxel = 0; voxel < columns; voxel++)
        scaled.data[row * columns + voxel] = (data[row * columns + voxel] - means[voxel]) / norm;
    return scaled;
  };
}

/** Methods shrink the data by different amounts, so a fixed C on unscaled data would favour some of them. */
async function trainSvc({ samples: raw, y }: Lesson, { parallel, monitor }: Running): Promise<Predictor> {
  checkProblemSize(raw.rows, raw.columns);
  const scale = scalerOf(raw);
  const samples = scale(raw);
  const targets = encodeTargets(y, 'classifier');
  const all = range(samples.rows);
  const training: Training = {
    recipe: recipeOf({ estimator: 'svc', estimatorArgs: null, paramGrid: {} }),
    screening: { percentile: 100, by: null, kept: samples.columns },
    scoring: 'accuracy',
  };
  // The grid has one point, so the fold's test samples choose nothing.
  const { ensemble, doubts } = await trainEnsemble(
    { samples, targets, folds: [{ train: all, test: all.slice(0, 1) }] },
    training,
    parallel,
    monitor,
  );
  warnOfDoubts(doubts);
  const model = new Classifier(ensemble, targets.classes ?? []);
  return (X) => Promise.resolve(model.predict(scale(X)));
}

/** Without a decoder, one linear SVC with C = 1 on all voxels. */
export async function train(decoder: Validatable<Matrix> | null, lesson: Lesson, running: Running): Promise<Predictor> {
  if (decoder === null) return trainSvc(lesson, running);
  const model = decoder.clone();
  const groups = new Set(lesson.groups).size > 1 ? lesson.groups : null;
  await model.fit(lesson.samples, lesson.y, { groups });
  return async (X) => {
    const predicted: unknown = await model.predict(X);
    if (isList(predicted) && predicted.length === X.rows) return Array.from(predicted) as Label[];
    throw new DataError(
      `The decoder's predict gave ${show(predicted)}. It must give a label for each of the ${X.rows} samples.`,
    );
  };
}
