// A decoder on each kind of input, and what its maps mean.
import { expect, it } from 'vitest';
import {
  CiftiImage,
  Decoder,
  DecoderRegressor,
  indexImg,
  load,
  NiftiLabelsMasker,
  NiftiMapsMasker,
  NiftiMasker,
  NiftiSpheresMasker,
  SurfaceImage,
  SurfaceLabelsMasker,
} from '../../src/index.js';
import {
  expectClose,
  image,
  noise,
  noiseMatrix,
  recorded,
  scaling,
  study,
  temporaryFile,
  warnings,
} from '../support/index.js';
import { onRings } from '../support/shapes.js';

const { bold, mask, y } = study();
const halves = y.slice(0, 24);
const planted = noiseMatrix(96, 24).apply(function (vertex, sample) {
  this.set(vertex, sample, this.get(vertex, sample) + 0.5 * Number(vertex % 7 === halves[sample]));
});
const atlas = image([7, 6, 5], (x, y, z) => 1 + ((x + 7 * y + 42 * z) % 11), scaling(25));

it('decodes surfaces as nilearn does', async () => {
  const decoder = await new Decoder({ cv: 3 }).fit(onRings(planted), halves);
  expectClose(decoder.coef_, recorded('estimators').surface, 1e-5);
  expect(decoder.patternImg_[1]).toBeInstanceOf(SurfaceImage);
  expect(await decoder.predict(onRings(planted))).toEqual(halves);
});

it('decodes CIFTI as it decodes the same values on a surface', async () => {
  const brainModels = [{ structure: 'CIFTI_STRUCTURE_CORTEX_LEFT', vertices: [...Array(96).keys()], vertexCount: 100 }];
  const decoder = await new Decoder({ cv: 3 }).fit(new CiftiImage({ brainModels, data: planted.transpose() }), halves);
  expectClose(decoder.coef_, recorded('estimators').surface, 1e-5);
  expect(decoder.coefImg_[0]).toBeInstanceOf(CiftiImage);
});

it.each([
  ['labels', () => new NiftiLabelsMasker({ labelsImg: atlas, standardize: true }), bold, y],
  [
    'maps',
    () => new NiftiMapsMasker({ mapsImg: image([7, 6, 5, 4], noise(840).map(Math.abs), scaling(25)), detrend: true }),
    bold,
    y,
  ],
  [
    'spheres',
    () =>
      new NiftiSpheresMasker({
        seeds: [
          [25, 0, 0],
          [100, 100, 50],
        ],
        radius: 26,
        standardize: 'psc',
      }),
    bold,
    y,
  ],
  [
    'surface labels',
    () => new SurfaceLabelsMasker({ labelsImg: onRings((vertex) => vertex % 7) }),
    onRings(planted),
    halves,
  ],
])('takes a masker of %s as its mask', async (_, make, imgs, labels) => {
  const masker = make();
  const signals = await make().fitTransform(imgs);
  const decoder = await new Decoder({ mask: masker, cv: 3 }).fit(imgs, labels);
  const plain = await new Decoder({ cv: 3, standardize: false }).fit(signals, labels);
  expectClose(decoder.coef_, plain.coef_, 1e-9);
  expectClose(await decoder.decisionFunction(imgs), await plain.decisionFunction(signals), 1e-9);
  expect(decoder.coefImg_[0]).toEqual(decoder.masker_.inverseTransform(decoder.coef_.data));
  expect(masker.isFitted).toBe(false);

  const path = temporaryFile('decoder.vxl');
  await decoder.save(path);
  expect(await (await load(path)).decisionFunction(imgs)).toEqual(await decoder.decisionFunction(imgs));
});

it('refuses new images that lack one of its regions', async () => {
  const slabs = image([7, 6, 5], (x) => 1 + x, scaling(25));
  const decoder = await new Decoder({ mask: new NiftiLabelsMasker({ labelsImg: slabs }), cv: 3 }).fit(bold, y);
  await expect(decoder.predict(image([6, 6, 5, 2], noise(360), scaling(25)))).rejects.toThrow("they differ in '7'");
});

it('cleans a matrix as it cleans images, and draws maps if it is told the mask', async () => {
  const rows = await new NiftiMasker({ maskImg: mask }).fitTransform(bold);
  const before = rows.clone();
  const options = { mask, cv: 3, screeningPercentile: 50 };
  const ofImages = await new Decoder(options).fit(bold, y);
  const ofRows = await new Decoder(options).fit(rows, y);
  expect(ofRows.coefImg_).toEqual(ofImages.coefImg_);
  for (const input of [rows, bold])
    expect(await ofRows.decisionFunction(input)).toEqual(await ofImages.decisionFunction(bold));
  expect(rows).toEqual(before);
  await expect(new Decoder(options).fit(noiseMatrix(48, 9), y)).rejects.toThrow(
    'X has 9 columns, but the mask has 205',
  );
});

it('says what a matrix without a mask cannot do', async () => {
  const decoder = await new Decoder({ cv: 3, smoothingFwhm: 4 }).fit(noiseMatrix(48, 400), y);
  expect(warnings('VOXLEARN_IGNORED_OPTION')).toEqual([
    expect.stringContaining('smoothingFwhm is 4, but it does not apply to a matrix'),
  ]);
  expect(decoder.screeningPercentile_).toBe(20);
  expect(() => decoder.coefImg_).toThrow('fitted to a matrix without a mask');
  await expect(decoder.predict(bold)).rejects.toThrow('cannot read the image');
  await expect(decoder.predict(noiseMatrix(3, 5))).rejects.toThrow('X has 5 columns, but the model has 400');
  await expect(decoder.fit(noiseMatrix(48, 9).set(4, 2, NaN), y)).rejects.toThrow('X holds NaN at row 4, column 2');
  await expect(decoder.fit(noiseMatrix(40, 9), y)).rejects.toThrow('X has 40 rows, but y has 48 labels');
});

it('refuses a mask of another kind than the images', async () => {
  await expect(new Decoder({ mask, cv: 3 }).fit(onRings(planted), halves)).rejects.toThrow('works on surface images');
  await expect(
    (await new Decoder({ cv: 3 }).fit(onRings(planted), halves)).predict(await indexImg(bold, [0, 1])),
  ).rejects.toThrow('works on surface images');
});

it.each([
  [Decoder, 'svc'],
  [Decoder, 'logistic'],
  [DecoderRegressor, 'ridge'],
])('gives a suppressor voxel a weight, and no pattern (%#)', async (Class, estimator) => {
  // Voxel 0 holds the signal and a distractor, voxel 1 the distractor alone, which is the same in both classes, and voxel 2 neither.
  const labels = Array.from({ length: 600 }, (_, sample) => sample % 2);
  const distractor = noise(300, 2);
  const own = noise(1800, 3);
  const valueAt = (x, y, z, t) =>
    [labels[t] + 2 * distractor[t >> 1], 2 * distractor[t >> 1], 0][x] + own[3 * t + x] / 2;
  const decoder = new Class({ estimator, mask: image([3, 1, 1], () => 1), standardize: false, cv: 3 });
  await decoder.fit(image([3, 1, 1, 600], valueAt), labels);
  const [weights, pattern] = [decoder.coefImg_, decoder.patternImg_].map((images) => Object.values(images)[0].data);
  expect(weights[1] / weights[0]).toBeLessThan(-0.9);
  expect(Math.abs(pattern[1] / pattern[0])).toBeLessThan(0.1);
  expect(Math.sign(pattern[0])).toBe(Math.sign(weights[0]));
});

it('has the pattern of its definition for each class', async () => {
  const three = study({ classes: 3, shape: [15, 14, 11], samples: 18, size: 8 });
  const decoder = await new Decoder({ mask: three.mask, cv: 2 }).fit(three.bold, three.y);
  const X = (await decoder.masker_.transform(three.bold)).center('column');
  const outputs = X.mmul(decoder.coef_.transpose());
  expectClose(
    decoder.pattern_,
    X.transpose().mmul(outputs).divRowVector(outputs.clone().pow(2).sum('column')).transpose(),
    1e-10,
  );
});
