import { expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { expectClose, noiseMatrix, temporaryFile } from '../support/index.js';

const names = ['V1', 'NA', '01'];
const structure = 'CIFTI_STRUCTURE_CORTEX_LEFT';
const parcels = names.map((name, vertex) => ({
  name,
  surfaces: [{ structure, vertices: Int32Array.of(vertex), vertexCount: 3 }],
}));
const series = [1, 2, 3, 4].map((seed) => noiseMatrix(12, 3, seed, Float32Array));
const images = series.map(
  (data) => new vl.CiftiImage({ data, parcels, series: { start: 0, step: 2, unit: 'SECOND' } }),
);
const measure = () => new vl.ConnectivityMeasure({ kind: 'correlation' });

async function saved(write, value, name) {
  const path = temporaryFile(name);
  await write(value, path);
  return path;
}

it('takes parcellated CIFTI as series, with its names', async () => {
  const path = await saved(vl.saveCifti, images[0], 'a.ptseries.nii');
  const matrices = await measure().fitTransform([path, ...images.slice(1)]);
  expectClose(matrices, await measure().fitTransform(series));
  expect(matrices[0].names).toEqual(names);
  expectClose(
    (await new vl.LedoitWolf().fit(path)).covariance_,
    (await new vl.LedoitWolf().fit(series[0])).covariance_,
  );
  expect((await new vl.CiftiMasker({ detrend: true }).fitTransform(path)).names).toEqual(names);
  await expect(measure().fit(['a.dtseries.nii'])).rejects.toThrow('CiftiMasker');
});

it('takes a cohort in one array file, or in one for each subject', async () => {
  const expected = await measure().fitTransform(series);
  expectClose(await measure().fitTransform(await saved(vl.writeArray, series, 'all.npy')), expected);
  const paths = await Promise.all(series.map((one) => saved(vl.writeArray, one, 'one.npy')));
  expectClose(await measure().fitTransform(paths), expected);
});

it('compares connectomes in files, whatever their diagonals hold', async () => {
  const groups = [0, 1, 0, 1];
  const matrices = await measure().fitTransform(series);
  const { stat } = await vl.compareEdges(matrices, groups);
  const pconns = matrices.map((data) => new vl.CiftiImage({ data, parcels, rowParcels: parcels }));
  for (const source of [
    await saved(vl.writeArray, matrices, 'all.npy'),
    await saved(vl.writeArray, vl.symMatrixToVec(matrices, { discardDiagonal: true }), 'edges.npy'),
    await Promise.all(matrices.map((one) => saved(vl.writeTable, one, 'one.tsv'))),
    await Promise.all(pconns.map((one) => saved(vl.saveCifti, one, 'one.pconn.nii'))),
    matrices.map((one) =>
      temporaryFile(
        'one.tsv',
        [['Node', ...names], ...names.map((name, row) => [name, ...one.getRow(row)])]
          .map((cells) => cells.join('\t'))
          .join('\n'),
      ),
    ),
    matrices.map((one) => one.clone().set(0, 0, Infinity).set(1, 1, NaN)),
  ])
    expectClose((await vl.compareEdges(source, groups)).stat, stat, 1e-5);
  await expect(measure().fit(pconns)).rejects.toThrow('a connectome already');
  await expect(vl.compareEdges(images, groups)).rejects.toThrow('Give a .pconn');
});
