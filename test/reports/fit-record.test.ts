// A report describes the fit, whatever has been done to the estimator's options since.
import { isDeepStrictEqual } from 'node:util';
import { expect, it } from 'vitest';
import * as voxlearn from '../../src/index.js';
import { useCoarseBitmaps } from '../support/coarse-bitmaps.js';
import { EXAMPLES } from '../support/estimator-examples.js';
import { temporaryFile } from '../support/index.js';

useCoarseBitmaps();

const REPORTING = Object.keys(EXAMPLES).filter((name) => 'generateReport' in voxlearn[name].prototype);

/** These say how the work is run, and not what it computes. */
const NOT_OF_THE_MODEL = ['executor', 'nJobs', 'memory', 'verbose'];

function accepts(estimator, changes) {
  try {
    estimator.setParams(changes);
    return true;
  } catch (error) {
    if (error instanceof voxlearn.OptionError) return false;
    throw error;
  }
}

/** Sets each option to another value, where one of a few guesses is valid. Gives the names of those that changed. */
function changeEveryOption(estimator) {
  return Object.entries(estimator.getParams()).flatMap(([name, value]) => {
    if (NOT_OF_THE_MODEL.includes(name)) return [];
    const named = [...estimator.optionTable[name].expects.matchAll(/'([^']+)'/g)].map(([, choice]) => choice);
    const guesses = [...named, !value, 7, 0.07, [7], null, [new voxlearn.LinearSVC()]].filter(
      (guess) => !isDeepStrictEqual(guess, value),
    );
    return guesses.some((guess) => accepts(estimator, { [name]: guess })) ? name : [];
  });
}

async function savedAndLoaded(estimator) {
  const path = temporaryFile('model.vxl');
  await estimator.save(path);
  return voxlearn.load(path);
}

/** The report's text and numbers, a line for each element. */
async function reportLines(estimator) {
  const contrasts = estimator instanceof voxlearn.FirstLevelModel ? { contrasts: [[1]] } : {};
  return String(await estimator.generateReport(contrasts))
    .split(/<[^>]*>/)
    .filter((line) => line.trim() !== '');
}

it.each(REPORTING)('the report of %s is the same after setParams, save and load', async (name) => {
  const { options, data } = EXAMPLES[name];
  const estimator = await new voxlearn[name](options).fit(...data(1));
  const fitted = await reportLines(estimator);
  const loaded = await reportLines(await savedAndLoaded(estimator));
  const changed = changeEveryOption(estimator);
  expect(changed.length > 0).toBe(Object.keys(estimator.getParams()).some((key) => !NOT_OF_THE_MODEL.includes(key)));
  expect(await reportLines(estimator)).toEqual(fitted);
  expect(await reportLines(await savedAndLoaded(estimator))).toEqual(loaded);
});
