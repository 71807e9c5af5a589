// The classWeight option, and the weights that it gives the samples.
import * as v from 'valibot';
import { isRecord, sum } from '../core/arrays.js';
import { DataError, OptionError } from '../core/errors.js';
import type { Label } from '../core/labels.js';
import { optional, positiveNumber } from '../core/options.js';
import { show, showList } from '../core/wording.js';
import type { Dataset } from '../cv/dataset.js';
import type { Targets } from '../cv/targets.js';
import type { TrainingSet } from '../solvers/formulation.js';
import { trainingSetsOf } from './linear/solve.js';

type WeightByClass = Readonly<Record<string, number>>;
export type ClassWeight = 'balanced' | WeightByClass | null;

export const classWeightOption = optional<'balanced' | WeightByClass>(
  v.union([
    v.literal('balanced'),
    v.custom<WeightByClass>(
      (value) => isRecord(value) && Object.values(value).every((weight) => v.is(positiveNumber, weight)),
    ),
  ]),
  "'balanced', a positive weight for each class such as { face: 2, house: 1 }",
);

const namesClasses = (weights: WeightByClass, classes: readonly Label[]): boolean =>
  Object.keys(weights).every((name) => classes.some((label) => String(label) === name));

function unknownClasses(classWeight: ClassWeight, classes: readonly Label[]): OptionError {
  return new OptionError(
    `classWeight is ${show(classWeight)}, but the classes are ${showList(classes)}. Use those as its keys.`,
  );
}

/** Refuses a decoder's `classWeight` if its keys are not classes. */
export function checkClassWeight(classWeight: ClassWeight, classes: readonly Label[]): void {
  if (classWeight === null || classWeight === 'balanced') return;
  // nilearn takes only 1 and -1, for the class that is set against the rest and for the rest.
  if (namesClasses(classWeight, classes) || namesClasses(classWeight, [1, -1])) return;
  throw unknownClasses(classWeight, classes);
}

/** The training set of one class against the rest; or, for `positive: null`, of the targets' own values. */
export function trainingSetOf(
  { classes, values }: Targets,
  positive: number | null,
  train: Int32Array,
  classWeight: ClassWeight = null,
): TrainingSet {
  const targets = new Float64Array(train.length);
  const weights = new Float64Array(train.length).fill(1);
  for (let index = 0; index < train.length; index++) {
    const value = values[train[index]];
    targets[index] = positive === null ? value : value === positive ? 1 : -1;
  }
  if (classWeight === null || classes === null) return { train, targets, weights };
  if (classWeight === 'balanced') {
    const positives = targets.filter((target) => target > 0).length;
    return {
      train,
      targets,
      weights: targets.map((target) => train.length / 2 / (target > 0 ? positives : train.length - positives)),
    };
  }
  const byLabel = namesClasses(classWeight, classes);
  const weightOf = (name: string): number => (Object.hasOwn(classWeight, name) ? classWeight[name] : 1);
  return {
    train,
    targets,
    weights: targets.map((target, index) => weightOf(String(byLabel ? classes[values[train[index]]] : target))),
  };
}

/** The weight of each class. `'balanced'` gives all classes the same total of sample weights. */
export function classWeightsOf(classWeight: ClassWeight, { y, sampleWeight }: Dataset): Float64Array {
  const classes = y.classes ?? [];
  const totals = new Float64Array(classes.length);
  y.values.forEach((code, sample) => (totals[code] += sampleWeight?.[sample] ?? 1));
  const empty = totals.indexOf(0);
  if (empty >= 0) {
    throw new DataError(
      `Every sample of the class ${show(classes[empty])} has a sampleWeight of 0. Give it a weight, or leave the class out.`,
    );
  }
  if (classWeight === null) return totals.fill(1);
  if (classWeight === 'balanced') return totals.map((total) => sum(totals) / classes.length / total);
  if (!namesClasses(classWeight, classes)) throw unknownClasses(classWeight, classes);
  return Float64Array.from(classes, (label) =>
    Object.hasOwn(classWeight, String(label)) ? classWeight[String(label)] : 1,
  );
}

/** Each class against the rest. As in liblinear, "the rest" has a class weight only if it is a single class. */
export function oneVsRestSets(classWeight: ClassWeight, dataset: Dataset): TrainingSet[] {
  const classWeights = classWeightsOf(classWeight, dataset);
  return trainingSetsOf(dataset, (code, positive) =>
    code === positive || classWeights.length === 2 ? classWeights[code] : 1,
  );
}
