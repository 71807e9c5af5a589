import type { OptionTable } from '../../core/options.js';
import { SearchLight } from '../../searchlight/index.js';
import { acrossSubjectsOptions, rsaStudyOptions } from '../../study/rsa-study.js';
import type { Command } from '../command.js';
import { DECODING_HELP, decodingFlags, labelsFlag } from '../decode/flags.js';
import { meshFlag } from '../inputs.js';
import { analyseFolder } from '../rsa/bids.js';
import { analyseImages, distanceFlags, imageFlags, readingTable } from '../rsa/images.js';
import { MODEL_HELP, modelFlags } from '../rsa/models.js';
import { isStudyFolder, STUDY_HELP, studyFlags } from '../study-input.js';

const { labelColumn, runColumn, classes } = decodingFlags;
const { task, mask, atlas, lut, trialMethod } = rsaStudyOptions;

export const rsa: Command = {
  name: 'rsa',
  description:
    "Compute the distances between the conditions' patterns, and compare them with models: in a whole BIDS study, or in one subject's images.",
  arguments: '<folder-or-images...>',
  options: {
    ...{ ...labelsFlag, labelColumn, runColumn, task, classes },
    ...{ ...modelFlags, ...distanceFlags, mask, atlas, lut, ...imageFlags, ...meshFlag },
  },
  help: {
    ...STUDY_HELP,
    ...DECODING_HELP,
    ...MODEL_HELP,
    labels: `${DECODING_HELP.labels}; for a BIDS folder, the names of the regions of --atlas`,
    labelColumn: 'the column of the conditions; by default one with a name such as label, condition or trial_type',
    runColumn: 'the column of the runs; by default one with a name such as run, chunks or session',
    classes: 'the conditions, between commas; by default all but rest',
    method: 'the distance: correlation, euclidean, mahalanobis or crossnobis',
    noise: 'for mahalanobis and crossnobis, how to estimate the noise: diag, shrinkage_diag, shrinkage_eye or full',
    removeMean: "subtract each pattern's mean first",
    atlas: 'compute an RDM within each region of this image of labels',
    searchlight: 'compare the models in a searchlight around each voxel or vertex; a number is its radius',
    radius: 'the radius of a searchlight, in millimetres',
    permutations: 'for images, test each model against so many shuffles of its conditions',
    residuals: 'for images, the residuals of their first-level model, from which --noise is estimated',
    trialMethod: STUDY_HELP.method,
    generalizeTo: "what the tests are to hold for: new 'subjects', new 'conditions', or 'both'",
    modelCorrection: 'the correction for the number of models and regions: holm, bonferroni, fdr or null',
    correction: "the correction of a searchlight's maps: max, cluster or tfce",
  },
  aliases: { nPermutations: 'permutations', maskImg: 'mask' },
  tables: (): Record<string, OptionTable> => ({
    'For images': { ...readingTable(), processMaskImg: new SearchLight().optionTable.processMaskImg },
    'For a BIDS folder, across subjects': acrossSubjectsOptions,
    'For a BIDS folder, of the trial maps': { trialMethod, ...studyFlags },
  }),
  out: 'results',
  run: async (context) => ((await isStudyFolder(context)) ? analyseFolder(context) : analyseImages(context)),
};
