// Another package's alignment methods. Threads run the built package, so this side does too.
import {
  GroupAlignment,
  load,
  Matrix,
  NiftiImage,
  PairwiseAlignment,
  TemplateAlignment,
  threadExecutor,
} from 'voxlearn';
import { describe, expect, it } from 'vitest';
import { expectClose, noise, scaling, temporaryFile } from '../support/index.js';
import { DoubledProcrustes, MeanShift } from '../support/registered-estimators.js';

const labels = [0, 1, 2, 0, 1, 2];
const subject = (seed) => new Matrix(10, 6, noise(60, seed));
const shifted = (factor) => subject(1).addRowVector(labels.map((label) => factor * label));
const imageOf = (shape, data) => new NiftiImage({ shape, affine: scaling(2), data });

async function reloaded(model) {
  const path = temporaryFile('model.vxl');
  await model.save(path);
  return load(path);
}

describe('a registered alignment method', () => {
  it('is fitted to each parcel on threads, with its options, and is saved with its fits', async () => {
    const method = new MeanShift({ factor: 3 });
    const pair = await new PairwiseAlignment({ method, labels, executor: threadExecutor() }).fit(
      subject(1),
      shifted(1),
    );
    expect(pair.fit_.map((fitted) => fitted.wasOnMainThread_)).toEqual([false, false, false]);
    expectClose(await pair.transform(subject(1)), shifted(3));
    const loaded = await reloaded(pair);
    expect(loaded.fit_[0]).toBeInstanceOf(MeanShift);
    expectClose(await loaded.transform(subject(1)), shifted(3));
  });

  it("may be a subclass of the library's, whose own transform is then called", async () => {
    const subjects = [1, 2, 3].map(subject);
    const options = { labels, nIter: 1 };
    const group = new GroupAlignment({ ...options, method: new DoubledProcrustes(), executor: threadExecutor() });
    const plain = await new GroupAlignment({ ...options, method: 'procrustes' }).fitTransform(subjects);
    const loaded = await reloaded(await group.fit(subjects));
    expectClose(
      await loaded.transform(subjects),
      plain.map((aligned) => aligned.mul(2)),
    );
    expect(loaded.fit_[0][0]).toBeInstanceOf(DoubledProcrustes);
  });

  it('predicts a new subject from a loaded template', async () => {
    const imgs = [1, 2].map((seed) => imageOf([3, 2, 1, 4], noise(24, seed)));
    const mask = imageOf([3, 2, 1], new Uint8Array(6).fill(1));
    const aligner = new TemplateAlignment({ alignmentMethod: new MeanShift(), mask, executor: threadExecutor() });
    const loaded = await reloaded(await aligner.fit(imgs));
    const template = loaded.template_.data;
    const newcomer = imageOf(
      [3, 2, 1, 2],
      template.slice(0, 12).map((value) => value + 5),
    );
    expectClose(
      (await loaded.transform(newcomer, [0, 1], [2, 3])).data,
      template.slice(12).map((value) => value + 5),
    );
  });

  it('is copied by the fit, so that changing it later changes no prediction', async () => {
    const method = new MeanShift();
    const group = await new GroupAlignment({ method, labels }).fit([subject(1)]);
    method.setParams({ factor: 9 });
    expectClose(await group.predictSubject([subject(1)], shifted(1)), shifted(1));
  });

  it('stays on the main thread, and cannot be saved, once it is subclassed again', async () => {
    class Unregistered extends MeanShift {}
    const pair = new PairwiseAlignment({ method: new Unregistered(), executor: threadExecutor() });
    expect((await pair.fit(subject(1), shifted(1))).fit_[0].wasOnMainThread_).toBe(true);
    await expect(reloaded(pair)).rejects.toThrow('its option method is an instance of Unregistered');
  });
});
