// The flags that say what to decode in labelled images, and how to test it.
import * as v from 'valibot';
import { flag, integerFrom, optional } from '../../core/options.js';
import { pathOption } from '../common-options.js';
import { COLUMN_HELP, columnOptions } from '../labels-table.js';

export const labelsFlag = { labels: pathOption };
export const LABELS_HELP = 'a table with a row for each volume';

export const decodingFlags = {
  ...columnOptions,
  regression: flag(false),
  frem: flag(false),
  folds: optional(integerFrom(2), 'a whole number, 2 or more'),
  groupFolds: optional(integerFrom(2), 'a whole number, 2 or more'),
  permutations: optional(integerFrom(1), 'a whole number, 1 or more'),
  blocks: optional(v.boolean(), 'true or false'),
};

export const DECODING_HELP = {
  ...COLUMN_HELP,
  labels: LABELS_HELP,
  regression: 'predict a number; implied by labels with decimals or many whole numbers, or by an estimator such as svr',
  mask: 'an image; by default one is computed',
  cv: 'the folds within each fit, if there are no runs',
  frem: 'cluster the voxels in each fold, for smoother maps',
  folds: 'how many folds to test on, whatever the runs; by default each run in turn, or 5 without runs',
  groupFolds: 'hold out whole runs or subjects in so many folds, not one by one, in the test and within each fit',
  permutations: 'test the score against so many shuffles of the labels',
  blocks: 'shuffle whole stretches of one label, as a block design needs',
};
