import { DataError } from '../core/errors.js';
import { encodeLabels, type EncodedLabels, type Labels } from '../core/labels.js';
import { count, show } from '../core/wording.js';
import type { Fold } from '../cv/splitter.js';
import type { Samples } from '../signal/volumes.js';

export function checkOnePerVolume(samples: Samples, values: { length: number }, name: string): void {
  if (values.length === samples.length) return;
  throw new DataError(
    `${samples.name} has ${count(samples.length, 'volume')}, but ${name} has ${count(values.length, 'label')}. Give one label per volume, or select volumes with indexImg.`,
  );
}

export function encodeClasses(y: Labels, samples: Samples): EncodedLabels {
  const labels = encodeLabels(y, 'y');
  checkOnePerVolume(samples, y, 'y');
  const fraction = labels.classes.find((label) => typeof label === 'number' && !Number.isInteger(label));
  if (fraction !== undefined) {
    throw new DataError(
      `y holds ${show(fraction)}, so it looks continuous, and a classifier needs classes. Give strings or whole numbers.`,
    );
  }
  if (labels.classes.length < 2) {
    throw new DataError(
      `y has only one class, ${show(labels.classes[0])}. A classifier needs samples of at least two classes.`,
    );
  }
  return labels;
}

export function checkClassesInTraining({ classes, codes }: EncodedLabels, folds: readonly Fold[]): void {
  for (const [index, { train }] of folds.entries()) {
    const present = new Set(train.map((sample) => codes[sample]));
    const absent = classes.findIndex((_, code) => !present.has(code));
    if (absent < 0) continue;
    throw new DataError(
      `Fold ${index} has no training sample of the class ${show(classes[absent])}. Choose a cv that trains on every class, such as StratifiedKFold, or leave the class out.`,
    );
  }
}
