// The linear model of a comparison between groups: an intercept, the groups, and what is adjusted for.
import * as v from 'valibot';
import { DataError, OptionError } from '../core/errors.js';
import { labelsSchema, membersOf, type Label, type Labels } from '../core/labels.js';
import { optional, type Resolved } from '../core/options.js';
import { show, showList } from '../core/wording.js';
import { checkOneEach, isContinuous } from '../cv/targets.js';
import { Matrix } from '../linalg/matrix.js';
import { rowOf, stackRows, transposed } from '../linalg/rearrange.js';
import { categoriesOf, columnsOption, covariatesOption, indicators, readCovariates } from '../stats/covariates.js';
import { contrastWeights, aliasedColumns, factorDesign, type Design } from '../stats/design.js';

export const designOptions = {
  /** What to adjust for, such as age, motion and site: a table with a row for each subject. Text stands for categories. */
  covariates: covariatesOption,
  /** The columns of `covariates` to use. Without it, all but the subjects' labels and any remarks. */
  covariateColumns: columnsOption,
  /** The group that the others are compared with. Without it, the first in sorted order. */
  reference: optional<Label>(v.union([v.string(), v.number(), v.boolean()]), 'the label of a group'),
  /** The site, or for paired scans the person, of each connectome. Each gets a mean, and permutations stay within it. */
  blocks: optional(labelsSchema, 'an array with one label per connectome'),
};

const ROLES = { role: 'covariates', option: 'covariateColumns' };

export interface GroupDesign {
  /** The reference comes first. */
  readonly groups: Label[];
  readonly design: Design;
  /** The contrast: one row for each group but the reference. */
  readonly weights: Matrix;
  readonly blocks: Int32Array[] | null;
}

export async function groupDesign(
  y: Labels,
  subjects: number,
  options: Resolved<typeof designOptions>,
): Promise<GroupDesign> {
  const labels = categoriesOf(y, 'groups');
  const blocks = options.blocks && categoriesOf(options.blocks, 'blocks');
  const cohort = { name: 'connectomes', length: subjects, item: 'subject' };
  checkOneEach(cohort, labels.codes, 'groups');
  if (blocks !== null) checkOneEach(cohort, blocks.codes, 'blocks');
  const { classes } = labels;
  if (classes.length < 2 || classes.length > subjects / 2 || isContinuous(classes)) {
    throw new DataError(
      `groups has the values ${showList(classes)} for ${subjects} subjects. Give the label of each subject's group, for at least two groups of several subjects.`,
    );
  }
  const reference = classes.indexOf(options.reference ?? classes[0]);
  if (reference < 0)
    throw new OptionError(`reference is ${show(options.reference)}, but the groups are ${showList(classes)}.`);
  const tested = indicators('group', labels, reference);
  const columns = [
    ...tested,
    { name: 'intercept', values: new Float64Array(subjects).fill(1) },
    ...(await readCovariates(options.covariates, options.covariateColumns, subjects, ROLES)),
    ...(blocks === null ? [] : indicators('block', blocks)),
  ];
  const matrix = transposed(stackRows(columns.map(({ values }) => values)));
  const design = factorDesign(Object.assign(matrix, { names: columns.map(({ name }) => name) }));
  const contrast = new Matrix(tested.length, columns.length);
  for (let row = 0; row < contrast.rows; row++) {
    const entangled = aliasedColumns(design, rowOf(contrast.set(row, row, 1), row));
    if (entangled.length === 0) continue;
    throw new DataError(
      `The difference between the groups is not estimable: the columns ${showList(entangled)} say the same thing. Remove the covariate or the blocks that coincide with the groups; covariateColumns chooses among a table's.`,
    );
  }
  return {
    groups: [classes[reference], ...classes.filter((_, code) => code !== reference)],
    design,
    weights: contrastWeights(design, contrast),
    blocks: blocks && membersOf(blocks),
  };
}
