// Fits that share a process share its threads, its WebAssembly memory and its warnings, and must not notice.
import { expect, it, vi } from 'vitest';
import { encodeModel } from '../../src/core/saved-values.js';
import * as vl from '../../src/index.js';
import { EXAMPLES } from '../support/estimator-examples.js';
import { image, scaling, study } from '../support/index.js';

/** Each example with both of its sets of data: the first inline, the second on threads. */
const exampleFits = Object.entries(EXAMPLES).flatMap(([name, { options, data, uses }]) =>
  [1, 2].map((variant) => async (run) => {
    const estimator = new vl[name](options);
    if (variant === 2 && 'executor' in estimator.getParams()) estimator.setParams({ executor: vl.threadExecutor() });
    await estimator.fit(...data(variant), run);
    return [estimator, (await Object.values(uses)[0]?.(estimator, ...data(variant))) ?? null];
  }),
);

/** These all give the same warning, and most of them give it once however often they meet its cause. */
const { bold, y, groups } = study({ samples: 32 });
const mask = image([6, 5, 4], () => 1, scaling(27));
const warningFits = [2, 3].flatMap((cv) => [
  () => new vl.Decoder({ mask, cv }).fit(bold, y),
  () => new vl.SearchLight({ maskImg: mask, radius: 30, cv }).fit(bold, y),
  async () =>
    (await vl.evaluateDecoder(new vl.Decoder({ mask, cv }), bold, y, { groups })).folds.map(({ score }) => score),
]);

const fits = [...warningFits, ...exampleFits];
const frozen = (value) => structuredClone(encodeModel(value));

function takeWarnings() {
  const given = vi.mocked(process.emitWarning).mock.calls.map(([message, { code }]) => `${code} ${message}`);
  vi.mocked(process.emitWarning).mockClear();
  return given.sort();
}

it('gives the same bits and warnings to fifty fits at once as one by one, while others fail', async () => {
  expect(fits.length).toBeGreaterThanOrEqual(50);
  const alone = [];
  for (const fit of fits) alone.push(frozen(await fit({})));
  const expected = takeWarnings();
  expect(expected.length).toBeGreaterThanOrEqual(warningFits.length);

  const quiet = study({ samples: 32 });
  const aborted = ['masking', 'fitting'].map((stage) => {
    const controller = new AbortController();
    const onProgress = (report) => report.stage === stage && report.done > 0 && controller.abort(new Error('enough'));
    const decoder = new vl.Decoder({
      mask: quiet.mask,
      cv: 4,
      screeningPercentile: 100,
      executor: vl.threadExecutor(),
    });
    return decoder.fit(quiet.bold, quiet.y, { signal: controller.signal, onProgress }).catch((error) => error.message);
  });
  // Waiting at each report makes the fits take turns as finely as they can.
  const onProgress = () => new Promise(setImmediate);
  const together = await Promise.all(fits.map((fit) => fit({ onProgress })));

  expect(await Promise.all(aborted)).toEqual(['enough', 'enough']);
  together.forEach((result, place) => expect(frozen(result)).toEqual(alone[place]));
  expect(takeWarnings()).toEqual(expected);
});
