import { mean } from '../core/arrays.js';
import { within } from '../core/errors.js';
import type { Labels } from '../core/labels.js';
import { resolveOptions, wholeNumber, withDefault, type Options } from '../core/options.js';
import { randomStateOption } from '../core/random.js';
import { permutationPValues } from '../stats/multiple-testing.js';
import type { Validatable } from './own-estimator.js';
import { blocksOption, shuffler, warnOfUndefinedPermutations } from './shuffling.js';
import { scoredOptions, validating, type FoldResult } from './validation.js';

const permutationOptions = {
  nPermutations: wholeNumber(1, 100),
  /** Samples that keep one label between them, such as the volumes of a stimulus block. */
  blocks: blocksOption,
  randomState: withDefault(randomStateOption, 0),
  ...scoredOptions,
};

export type PermutationOptions = Options<typeof permutationOptions>;

export interface PermutationTest {
  /** The mean over folds, with the real labels. */
  readonly score: number;
  readonly permutationScores: Float64Array;
  readonly pValue: number;
}

/** Rounds bound the memory. Their size is fixed, so that a test that is started again has the same tasks. */
const PER_ROUND = 250;

const meanScore = (results: FoldResult[]): number => mean(results.map(({ score }) => score));

/** Repeats the whole cross-validation on shuffled labels (Ojala and Garriga 2010, JMLR 11:1833). */
export async function permutationTestScore<Input>(
  estimator: Validatable<Input>,
  X: NoInfer<Input>,
  y: Labels,
  options: PermutationOptions = {},
): Promise<PermutationTest> {
  const settings = resolveOptions('permutationTestScore', permutationOptions, options);
  return validating(estimator, X, y, settings, async (validation, monitor) => {
    const shuffled = shuffler(validation.targets, settings);
    const score = meanScore((await validation.run([validation.targets], monitor))[0]);
    const total = settings.nPermutations;
    const permutationScores = new Float64Array(total);
    for (let first = 0; first < total; first += PER_ROUND) {
      const variants = Array.from({ length: Math.min(PER_ROUND, total - first) }, (_, next) => shuffled(first + next));
      const round = monitor.partOf('permutations', first, variants.length, total);
      const results = await within('With shuffled labels', () => validation.run(variants, round));
      permutationScores.set(results.map(meanScore), first);
      await monitor.report('permutations', first + variants.length, total);
    }
    warnOfUndefinedPermutations(permutationScores);
    return { score, permutationScores, pValue: permutationPValues([score], permutationScores)[0] };
  });
}
