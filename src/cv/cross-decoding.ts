// The folds of cross-decoding, which trains in one domain (some conditions or sessions) and tests in another
// (Kaplan, Man and Greening 2015, Frontiers in Human Neuroscience 9:151).
import * as v from 'valibot';
import { groupBy, indicesWhere, pick } from '../core/arrays.js';
import { DataError, OptionError } from '../core/errors.js';
import { encodeLabels, labelsSchema, type Label, type Labels, type LabelsLike } from '../core/labels.js';
import { listOf, optional, type Option } from '../core/options.js';
import { show, showList } from '../core/wording.js';
import { scatter } from '../linalg/rearrange.js';
import { labelsAt } from './dataset.js';
import { foldsAmong, type Cv } from './folds.js';
import type { Fold } from './splitter.js';
import { encodeTargets, labelsOf, type Targets } from './targets.js';

type Domains = Label | readonly Label[];

const label = v.union([v.string(), v.number(), v.boolean()]);
const side = v.union([label, listOf(label)]);

export const domainOptions = {
  /** The condition or session of each sample. The model is trained in one and tested in the other, in both directions. */
  domains: optional(labelsSchema, 'an array with the condition or session of each sample') as Option<
    Labels | null,
    LabelsLike | null
  >,
  /** The two sides, each a domain or a list of them. It is needed if there are more than two; the others are left out. */
  between: optional<readonly [Domains, Domains]>(
    v.strictTuple([side, side]),
    "two domains or two lists of them, such as ['seen', 'imagined']",
  ),
};

export interface Side {
  readonly domains: Label[];
  readonly samples: Int32Array;
}

export function crossDecodingSides(domains: Labels, between: readonly [Domains, Domains] | null): [Side, Side] {
  const { classes: known } = encodeLabels(domains, 'domains');
  if (between === null && known.length !== 2) {
    const wayOut = known.length > 2 ? 'Name the two sides with between' : 'Give samples of two';
    throw new DataError(`Cross-decoding needs two domains, but domains has ${showList(known)}. ${wayOut}.`);
  }
  const [first, second] = (between ?? known).map((names: Domains): Side => {
    const own = [names].flat();
    const unknown = own.find((name) => !known.includes(name));
    if (unknown !== undefined)
      throw new OptionError(`between has ${show(unknown)}, but domains has only ${showList(known)}. Name those.`);
    return { domains: own, samples: indicesWhere(domains.length, (sample) => own.includes(domains[sample])) };
  });
  const shared = first.domains.find((name) => second.domains.includes(name));
  if (shared !== undefined)
    throw new OptionError(
      `between has ${show(shared)} on both sides, which would test on training samples. Keep it on one.`,
    );
  return [first, second];
}

function checkClasses({ classes, values }: Targets, samples: Int32Array, where: string): void {
  const present = new Set(pick(values, samples));
  const absent = classes?.find((_, code) => !present.has(code));
  if (absent === undefined) return;
  throw new DataError(
    `${where} has no sample of the class ${show(absent)}. Cross-decoding needs every class on both sides: give corresponding conditions the same label in y.`,
  );
}

/**
 * The folds from the first side to the second, and those back. Without `groups` or `cv`, a direction is one fold.
 * Otherwise each fold of `cv` trains on its training samples of one side, and tests its test samples of the other.
 */
export function crossDecodingFolds(
  [first, second]: readonly [Side, Side],
  y: Targets,
  cv: Cv,
  groups: Labels | null,
): [Fold[], Fold[]] {
  for (const { domains, samples } of [first, second]) checkClasses(y, samples, `The domain ${showList(domains)}`);
  const used = Int32Array.from([...first.samples, ...second.samples]).sort();
  const splits = cv === null && groups === null ? [{ train: used, test: used }] : foldsAmong(used, cv, groups)(y);

  function direction(from: Side, to: Side): Fold[] {
    const [trained, tested] = [from, to].map(({ samples }) => new Set(samples));
    const folds = splits
      .map(({ train, test }) => ({
        train: train.filter((sample) => trained.has(sample)),
        test: test.filter((sample) => tested.has(sample)),
      }))
      .filter(({ test }) => test.length > 0);
    if (folds.length === 0 || folds.some(({ train }) => train.length === 0)) {
      throw new DataError(
        `cv does not give folds that train on ${showList(from.domains)} and test on ${showList(to.domains)}. Leave cv out, or use one that keeps samples of both in training.`,
      );
    }
    for (const { train } of folds) checkClasses(y, train, `A fold's training set of ${showList(from.domains)}`);
    return folds;
  }
  return [direction(first, second), direction(second, first)];
}

/** With only the classes that the used samples have. The other samples are in no fold, so their codes do not matter. */
export function targetsAmongUsed(all: Targets, used: Int32Array): Targets {
  const { classes, values: ofUsed } = encodeTargets(
    labelsAt(labelsOf(all), used),
    all.classes === null ? 'regressor' : 'classifier',
  );
  const values = new Float64Array(all.values.length).fill(ofUsed[0]);
  scatter(ofUsed, used, values);
  return { classes, values };
}

/** Labels are shuffled within each group and domain; but a subject with one label keeps one in both domains. */
export function strataOf({ values }: Targets, used: Int32Array, groups: Labels | null, domains: Labels): Labels {
  if (groups === null) return domains;
  const members = groupBy([...used], (sample) => groups[sample]);
  const haveOneLabel = members.every((own) => own.every((sample) => values[sample] === values[own[0]]));
  return haveOneLabel
    ? groups
    : Array.from(groups as ArrayLike<Label>, (group, sample) => JSON.stringify([group, domains[sample]]));
}
