import { describe, expect, it } from 'vitest';
import { Decoder, KFold, LeaveOneGroupOut, loadImg, NiftiMasker } from '../../src/index.js';

describe('options', () => {
  it.each([
    [{ smoothingFwmh: 4 }, 'Did you mean smoothingFwhm?'],
    [{ screening_percentile: 4 }, 'Did you mean screeningPercentile?'],
    [{ maskImg: 'a.nii' }, 'Did you mean mask?'],
    [{ zebra: 1 }, 'Its options are estimator, scoring, standardizeOn'],
    [{ paramGrid: { c: [1] } }, "paramGrid for 'svc' has no option 'c'. Did you mean C?"],
    [{ paramGrid: { C: [1, -1] } }, "paramGrid for 'svc': C is -1, but it must be a positive number"],
    [{ paramGrid: { C: 1 } }, 'a list of values under each name'],
    [{ estimator: 'ridge_classifier', estimatorArgs: { alpha: 1 } }, 'Did you mean alphas?'],
    [{ estimator: 'svm' }, "estimator is 'svm', but it must be one of 'svc', 'svc_l2'"],
    [{ smoothingFwhm: NaN }, 'smoothingFwhm is NaN'],
    [{ cv: '5' }, "cv is '5'"],
    [{ cv: LeaveOneGroupOut }, 'cv is a function'],
    [{ mask: Promise.resolve() }, 'is an await missing?'],
    [JSON.parse('{"__proto__": 1}'), "no option '__proto__'"],
  ])('explains %o', (options, message) => {
    expect(() => new Decoder(options)).toThrow(message);
  });

  it('explains a positional argument', () => {
    expect(() => new KFold(5)).toThrow('KFold takes its options as one object, such as { nSplits: … }, not 5.');
    expect(() => new LeaveOneGroupOut({ nSplits: 2 })).toThrow('takes no options');
  });

  it('checks the trailing object of a call too', async () => {
    await expect(loadImg('a.nii', { onprogress: () => 0 })).rejects.toThrow('Did you mean onProgress?');
    await expect(new Decoder().fit('a.nii', [0, 1], [0, 1])).rejects.toThrow('{ groups: … }');
  });

  it('takes undefined as left out', () => {
    expect(new Decoder({ cv: undefined }).getParams().cv).toBe(10);
  });

  it('changes nothing when one of several changes is refused', () => {
    const masker = new NiftiMasker();
    expect(() => masker.setParams({ detrend: true, standardize: 'yes' })).toThrow('standardize');
    expect(masker.getParams().detrend).toBe(false);
  });

  it('is not reached by later changes to a list that it was given', () => {
    const C = [1, 2];
    const decoder = new Decoder({ paramGrid: { C } });
    C.push(3);
    expect(decoder.getParams().paramGrid).toEqual({ C: [1, 2] });
  });
});
