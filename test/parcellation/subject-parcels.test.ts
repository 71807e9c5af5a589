import { describe, expect, it } from 'vitest';
import { profilesOf } from '../../src/parcellation/connectivity/profiles.js';
import {
  AgglomerativeClustering,
  connectivityOf,
  ConnectivityParcellation,
  gram,
  indexImg,
  IndividualParcels,
  KMeans,
  Matrix,
} from '../../src/index.js';
import { expectClose, image, noiseMatrix, recorded, scaling, warnings } from '../support/index.js';
import { onRings, ring } from '../support/shapes.js';
import { correlation, onGreyordinates, parcelSignals, parcelsRun, SHAPE } from './planted.js';
import { BOX, expectSamePartition } from './support.js';

const peer = recorded('networks');
const manhattan = (a, b) => a.reduce((total, value, at) => total + Math.abs(value - b[at]), 0);
const agreement = (a, b) => a.filter((label, at) => label === b[at]).length / a.length;

describe('individual parcels', () => {
  const quarters = (atX, atY) =>
    image(
      SHAPE,
      (x, y) =>
        [
          [30, 7],
          [12, 500],
        ][Number(x >= atX)][Number(y >= atY)],
      scaling(4),
    );
  const labelsImg = quarters(5, 4);
  const truth = quarters(7, 3);

  it.each([1, 2, 3])(
    'recover shifted borders, and explain more held-out variance than the group (seed %i)',
    async (seed) => {
      const model = await new IndividualParcels({ labelsImg }).fit(
        [seed, seed + 10].map((run) => parcelsRun(truth, run, { volumes: 40 })),
      );
      expect(agreement(labelsImg.data, truth.data)).toBe(0.7);
      expect(agreement(model.labelsImg_.data, truth.data)).toBeGreaterThan(0.98);
      const { individual, group } = await model.explainedVariance(parcelsRun(truth, seed + 20));
      expect(individual).toBeGreaterThan(group + 0.1);
      expect(model.getParcelsTable().map(({ index }) => index)).toEqual([7, 12, 30, 500]);
      expect(warnings()).toEqual([]);
    },
  );

  it('leave borders that are right, and move none further than maxShift', async () => {
    expect((await new IndividualParcels({ labelsImg }).fit(parcelsRun(labelsImg, 1))).movedShare_).toBe(0);
    const limited = await new IndividualParcels({ labelsImg, maxShift: 4 }).fit(parcelsRun(quarters(8, 4), 1));
    expect([...limited.labelsImg_.data]).toEqual([...quarters(6, 4).data]);
  });

  it('say when no border can move', async () => {
    await new IndividualParcels({ labelsImg, maxShift: 3 }).fit(parcelsRun(quarters(8, 4), 1));
    const apart = image(SHAPE, (x) => (x < 3 ? 1 : x > 5 ? 2 : 0), scaling(4));
    await new IndividualParcels({ labelsImg: apart }).fit(parcelsRun(labelsImg, 1));
    expect(warnings('VOXLEARN_EMPTY_RESULT')).toEqual([
      expect.stringContaining('maxShift is 3 mm, but one step across a border is at least 4 mm'),
      expect.stringContaining('No two parcels touch'),
    ]);
  });

  it('keep every parcel, and a column for one that the mask lacks', async () => {
    const swallowed = await new IndividualParcels({ labelsImg, maxShift: 50, smoothness: 20 }).fit(
      parcelsRun(quarters(10, 8), 1),
    );
    expect(Math.min(...swallowed.getParcelsTable().map(({ size }) => size))).toBeGreaterThanOrEqual(30);

    const mask = image(SHAPE, (x, y) => Number(x < 5 || y >= 4), scaling(4));
    const model = await new IndividualParcels({ labelsImg, mask, labels: [...'abcd'] }).fit(parcelsRun(labelsImg, 1));
    const signals = await model.transform(labelsImg);
    expectClose(signals, [7, NaN, 30, 500]);
    expect(signals.names).toEqual([...'abcd']);
    expect(warnings()).toEqual(['VOXLEARN_LOST_REGIONS']);
  });

  it('move borders along a mesh, which CIFTI must be given', async () => {
    const halves = (border) =>
      Array.from({ length: 96 }, (_, vertex) => 1 + Number(vertex % 48 >= border) + 2 * Number(vertex >= 48));
    const signals = parcelSignals(halves(30), 1);
    const surface = await new IndividualParcels({
      labelsImg: onRings((vertex) => halves(24)[vertex]),
      maxShift: 20,
    }).fit(onRings(Matrix.from(signals.transpose())));
    expect(Object.values(surface.labelsImg_.data).flatMap(({ data }) => [...data])).toEqual(halves(30));

    const cifti = new IndividualParcels({ labelsImg: onGreyordinates([halves(24)]), maxShift: 20 });
    await expect(cifti.fit(onGreyordinates(signals))).rejects.toThrow('set mesh');
    await expect(cifti.setParams({ mesh: { left: ring(14) } }).fit(onGreyordinates(signals))).rejects.toThrow(
      'CORTEX_RIGHT',
    );
    await cifti
      .setParams({ mesh: { left: ring(14), right: ring(9) }, labels: [...'abcd'] })
      .fit(onGreyordinates(signals));
    expectClose(cifti.labelsImg_.data, halves(30), 0);
    expect(cifti.labelsImg_.labelTables[0].map(({ name }) => name)).toEqual([...'abcd']);
    expect(surface.labelsImg_.labels.right.map(({ index }) => index)).toEqual([1, 2, 3, 4]);
  });

  it('refuse what has no correlations', async () => {
    const model = new IndividualParcels({ labelsImg });
    await expect(new IndividualParcels().fit(BOX)).rejects.toThrow('Set labelsImg');
    await expect(model.fit(BOX)).rejects.toThrow('have 1 volume');
    await expect(model.fit(image([...SHAPE, 5], (x) => x, scaling(4)))).rejects.toThrow('does not vary over time');
  });
});

describe('metrics', () => {
  const X = noiseMatrix(30, 5);

  it.each(peer.linkages)(
    "give scikit-learn's $linkage linkage under the $metric distance",
    async ({ metric, linkage, labels, distances }) => {
      const tree = await new AgglomerativeClustering({
        nClusters: 5,
        linkage,
        metric: metric === 'manhattan' ? manhattan : metric,
      }).fit(X);
      expectSamePartition(tree.labels_, labels);
      expectClose(tree.distances_, distances, 1e-8);
    },
  );

  it('apply along a connectivity graph', async () => {
    const connectivity = await connectivityOf(image([5, 3, 2], () => 1));
    const tree = new AgglomerativeClustering({ nClusters: 5, linkage: 'complete', metric: 'cosine', connectivity });
    expectSamePartition(await tree.fitPredict(X), peer.connected.labels);
  });

  it('let k-means group rows by their shapes, whatever their scales and offsets', async () => {
    const shapes = noiseMatrix(3, 8, 4).to2DArray();
    const rows = (offset) =>
      noiseMatrix(30, 8)
        .to2DArray()
        .map((row, at) =>
          row.map((value, column) => offset * at + (1 + at) ** 2 * (shapes[at % 3][column] + 0.1 * value)),
        );
    const planted = Array.from({ length: 30 }, (_, at) => at % 3);
    for (const [metric, points] of [
      ['cosine', rows(0)],
      ['correlation', rows(500)],
    ]) {
      const model = await new KMeans({ nClusters: 3, metric, randomState: 0 }).fit(points);
      expectSamePartition(model.labels_, planted);
      expect([...(await model.predict(points))]).toEqual([...model.labels_]);
    }
  });

  it('give Euclidean k-means under a function for it, and leave no cluster empty', async () => {
    const options = { nClusters: 4, init: X.to2DArray().slice(0, 4) };
    const squared = (a, b) => a.reduce((total, value, at) => total + (value - b[at]) ** 2, 0);
    const [own, custom] = await Promise.all(
      ['euclidean', squared].map((metric) => new KMeans({ ...options, metric }).fit(X)),
    );
    expectClose(custom.clusterCenters_, own.clusterCenters_, 1e-6);
    expectClose(custom.inertia_, own.inertia_, 1e-6);
    const far = await new KMeans({ nClusters: 3, metric: manhattan, init: [[0], [1], [99]] }).fitPredict([
      [0],
      [1],
      [3],
      [4],
    ]);
    expect(new Set(far).size).toBe(3);
  });

  it('refuse what they do not define', async () => {
    await expect(new AgglomerativeClustering({ metric: 'cosine' }).fit(X)).rejects.toThrow("Ward's linkage");
    await expect(
      new KMeans({ nClusters: 1, metric: 'correlation' }).fit([
        [1, 2],
        [3, 3],
      ]),
    ).rejects.toThrow('Row 1 of X is constant');
    await expect(new KMeans({ metric: () => NaN }).fit(X)).rejects.toThrow('metric gave NaN');
    const tree = new AgglomerativeClustering({ metric: 'cosine', linkage: 'single' });
    await expect(tree.fit(noiseMatrix(4001, 2))).rejects.toThrow('the limit is 4000');
  });
});

describe('a region divided by its connectivity', () => {
  // The slab z = 2 is the region. Each third of it shares a signal with a third of the rest, and one border varies.
  const thirds = (border) =>
    image(SHAPE, (x, _, z) => 1 + Number(x >= (z === 2 ? border : 3)) + Number(x >= 7), scaling(4));
  const roiImg = image(SHAPE, (x, y, z) => Number(z === 2), scaling(4));
  const inRegion = ({ data }) => Array.from(data, (label, voxel) => label * roiImg.data[voxel]);
  const subjects = [3, 3, 4].map((border, subject) => parcelsRun(thirds(border), subject));
  const options = { roiImg, mask: BOX, nParcels: 3, nInit: 2 };

  it.each([{}, { clustering: 'average' }, { clustering: 'ward', metric: 'euclidean' }, { metric: manhattan }])(
    'has the parts of each subject, and of most subjects, with %o',
    async (more) => {
      const model = await new ConnectivityParcellation({ ...options, ...more }).fit(subjects);
      expect([...model.labelsImg_.data]).toEqual(inRegion(thirds(3)));
      expect([...model.subjectLabelsImgs_[2].data]).toEqual(inRegion(thirds(4)));
      expect([...model.agreement_].map((index) => index === 1)).toEqual([true, true, false]);
      expectClose(
        [0, 1, 2].map((part) => model.probabilityImg_.data[480 * part + 163]),
        [1 / 3, 2 / 3, 0],
        1e-6,
      );
    },
  );

  it('compares short rows that have the correlations of the whole profiles', () => {
    const signals = noiseMatrix(9, 40);
    const columns = { region: Int32Array.of(0, 1, 2), targets: Int32Array.from({ length: 37 }, (_, at) => at + 3) };
    const profiles = [0, 1, 2].map((voxel) =>
      Array.from(columns.targets, (target) => correlation(signals.getColumn(voxel), signals.getColumn(target))),
    );
    const { points, metric } = profilesOf(signals, columns, 'correlation', 'the run');
    const products = gram(points);
    expect([points.columns, metric]).toEqual([8, 'cosine']);
    expectClose(
      products.get(0, 2) / Math.sqrt(products.get(0, 0) * products.get(2, 2)),
      correlation(profiles[0], profiles[2]),
      1e-4,
    );
    expectClose(gram(profilesOf(signals, columns, 'euclidean', 'the run').points), gram(profiles), 1e-5);
  });

  it('takes its region from an atlas, and refuses one that cannot be divided', async () => {
    const fit = async (more, imgs = subjects[0]) =>
      new ConnectivityParcellation({ ...options, ...more }).fit(await imgs);
    const { labelsImg_ } = await fit({ roiImg: thirds(3), roiLabels: [1, 2], nParcels: 2 });
    expect([...labelsImg_.data]).toEqual([...thirds(3).data.map((label) => label % 3)]);
    await expect(fit({ roiImg: thirds(3), roiLabels: [9] })).rejects.toThrow('roiLabels has 9');
    await expect(fit({ mask: roiImg })).rejects.toThrow('0 voxels outside the region');
    await expect(fit({ nParcels: 81 })).rejects.toThrow('the region has only 80 voxels');
    await expect(fit({ clustering: 'ward' })).rejects.toThrow('Set clustering');
    await expect(fit({}, indexImg(subjects[0], [0, 1]))).rejects.toThrow('needs at least 3');
    await expect(
      fit(
        {},
        image([...SHAPE, 4], (x, y, z, t) => t * x, scaling(4)),
      ),
    ).rejects.toThrow('constant at 8');
  });
});
