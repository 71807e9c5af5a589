// The contract's last check: an option that changes the result changes the record of the fit, and the methods paragraph.
// Each option is changed in turn. An estimator without a report is described as it would be within a pipeline.
import { isDeepStrictEqual } from 'node:util';
import { beforeEach, expect, it, vi } from 'vitest';
import { encodeModel } from '../src/core/saved-values.js';
import * as voxlearn from '../src/index.js';
import * as blocks from '../src/reports/blocks.js';
import { describeEstimator } from '../src/reports/estimators/model-description.js';
import * as imageFigures from '../src/reports/image-figures.js';
import { EXAMPLES } from './support/estimator-examples.js';

// Only the text is read, so nothing is drawn.
beforeEach(() => {
  for (const name of ['figure', 'gallery']) vi.spyOn(blocks, name).mockReturnValue(null);
  for (const name of ['drawMap', 'drawRegions']) vi.spyOn(imageFigures, name).mockReturnValue(null);
  vi.spyOn(imageFigures, 'chooseUnderlay').mockReturnValue({});
  return () => vi.restoreAllMocks();
});

/** These name a place to run or to write, and the contract suite checks that they change no result. */
const PLACES = ['executor', 'nJobs', 'memory', 'verbose', 'saveTemplate'];

/** An estimator with another value of one option, if one of a few guesses is valid. */
function changed(name, option) {
  const estimator = new voxlearn[name](optionsOf(name));
  const value = estimator.getParams()[option];
  const named = [...estimator.optionTable[option].expects.matchAll(/'([^']+)'/g)].map(([, choice]) => choice);
  const guesses = typeof value === 'number' ? [value + 1, value / 2, ...named] : [...named, !value, 2, 0.07];
  for (const guess of guesses.filter((one) => one !== value)) {
    try {
      return estimator.setParams({ [option]: guess });
    } catch (error) {
      if (!(error instanceof voxlearn.OptionError)) throw error;
    }
  }
  return null;
}

/** `null` if this value does not suit the example's data. */
async function fitted(estimator, data) {
  try {
    return await estimator.fit(...data);
  } catch (error) {
    if (error instanceof voxlearn.VoxlearnError) return null;
    throw error;
  }
}

/** The numbers that a fit gives: those of its attributes, and of each way to use it. */
async function resultOf(estimator, uses, data) {
  const names = [];
  for (let owner = estimator; owner !== Object.prototype; owner = Object.getPrototypeOf(owner))
    names.push(...Object.getOwnPropertyNames(owner).filter((name) => /[a-z]_$/.test(name)));
  const outputs = [];
  for (const read of [...names.map((name) => () => estimator[name]), ...Object.values(uses)])
    outputs.push(await (async () => read(estimator, ...data))().catch(() => null));
  return outputs.map((output) => (output === null || typeof output === 'function' ? null : encodeModel(output).arrays));
}

const paragraphOf = async (estimator) =>
  'generateReport' in estimator
    ? (await estimator.generateReport('cvParams_' in estimator ? { evaluation: false } : {})).methods
    : describeEstimator(estimator, () => '');

/** An estimator may treat these in its own way. It hands the masker's other options on, so those are tried on maskers. */
const OWN_MASKING = ['smoothingFwhm', 'standardize', 'highPass', 'tr'];
const HANDED_ON = Object.keys(new voxlearn.NiftiMasker().getParams()).filter((name) => !OWN_MASKING.includes(name));
/** Quicker than the example's. */
const OPTIONS = {
  SearchLight: { estimator: 'gaussian_nb', nPermutations: 0 },
  CanICA: { nInit: 1 },
  ConnectivityParcellation: { nInit: 1 },
  IndividualParcels: { maxIter: 2 },
  TemplateAlignment: { nIter: 1, nBags: 1 },
  CPM: { nPermutations: 0 },
};
const optionsOf = (name) => ({ ...EXAMPLES[name].options, ...OPTIONS[name] });

/** Estimators that inherit one report share the words for the options that they share, so those are tried once. */
const tried = new Map();
function isFirstTry(estimator, option) {
  if (!('generateReport' in estimator)) return true;
  if (HANDED_ON.includes(option) && !/Masker$/.test(estimator.constructor.name)) return false;
  if (!tried.has(estimator.generateReport)) tried.set(estimator.generateReport, new Set());
  const options = tried.get(estimator.generateReport);
  return !options.has(option) && options.add(option).size > 0;
}

it.each(Object.keys(EXAMPLES))('%s tells of every option that changes its result', async (name) => {
  const { uses } = EXAMPLES[name];
  const data = EXAMPLES[name].data(1);
  const plain = await new voxlearn[name](optionsOf(name)).fit(...data);
  const paragraph = await paragraphOf(plain);
  const untold = [];
  let result;
  for (const option of Object.keys(plain.getParams())) {
    const other = !PLACES.includes(option) && isFirstTry(plain, option) && changed(name, option);
    // Without a report, the description needs no fit.
    if (!other || (!('generateReport' in other) && (await paragraphOf(other)) !== paragraph)) continue;
    if ((await fitted(other, data)) === null) continue;
    expect(other.fitRecord().options[option]).toEqual(other.getParams()[option]);
    if ((await paragraphOf(other)) !== paragraph) continue;
    result ??= await resultOf(await plain.clone().fit(...data), uses, data);
    // What only one of the fits has kept, such as residuals, is no difference in the result.
    const differs = (output, index) => output && result[index] && !isDeepStrictEqual(output, result[index]);
    if ((await resultOf(other, uses, data)).some(differs)) untold.push(option);
  }
  expect(paragraph).not.toMatch(/undefined|\[object|NaN/);
  expect(untold).toEqual([]);
});
