import fc from 'fast-check';
import { agnes } from 'ml-hclust';
import { kmeans } from 'ml-kmeans';
import { describe, expect, it } from 'vitest';
import {
  adjustedRandScore,
  AgglomerativeClustering,
  connectivityOf,
  HierarchicalKMeans,
  KMeans,
  Matrix,
  NiftiMasker,
  ReNA,
} from '../../src/index.js';
import { expectClose, image, noise, noiseMatrix, recorded, warnings } from '../support/index.js';
import { countComponents, expectSamePartition } from './support.js';

const peer = recorded('parcellation');
const LINKAGES = ['ward', 'complete', 'average', 'single'];
const box = image([5, 4, 3], () => 1);
const grid = await connectivityOf(box);
const problems = [fc.integer({ min: 8, max: 60 }), fc.integer({ min: 1, max: 11 }), fc.integer({ min: 1, max: 999 })];
const QUICK = { seed: 5, numRuns: 25 };

function inertiaOf(rows, labels) {
  let total = 0;
  for (const label of new Set(labels)) {
    const members = rows.filter((_, row) => labels[row] === label);
    for (const column of rows[0].keys()) {
      const mean = members.reduce((sum, row) => sum + row[column], 0) / members.length;
      total += members.reduce((sum, row) => sum + (row[column] - mean) ** 2, 0);
    }
  }
  return total;
}

describe('AgglomerativeClustering', () => {
  it.each(LINKAGES)("gives scikit-learn's tree by %s linkage, with and without a graph", async (linkage) => {
    for (const [connectivity, expected] of [
      [null, peer.free],
      [grid, peer.connected],
    ]) {
      const tree = await new AgglomerativeClustering({ nClusters: 7, linkage, connectivity }).fit(noiseMatrix(60, 4));
      expectSamePartition(tree.labels_, expected[linkage].labels);
      expectClose(tree.distances_, expected[linkage].distances);
    }
  });

  it.each(LINKAGES)("gives ml-hclust's tree by %s linkage on random points", async (linkage) => {
    const check = async (rows, columns, seed) => {
      const points = noiseMatrix(rows, columns, seed);
      const oracle = agnes(points.to2DArray(), { method: linkage === 'ward' ? 'ward2' : linkage });
      const tree = await new AgglomerativeClustering({ linkage }).fit(points);
      const heights = [];
      const labels = [];
      oracle.traverse((node) => node.isLeaf || heights.push(node.height));
      oracle.group(5).children.forEach((group, label) => group.indices().forEach((row) => (labels[row] = label)));
      expectClose(
        tree.distances_,
        heights.sort((a, b) => a - b),
      );
      expectSamePartition(tree.cut(5), labels);
    };
    await fc.assert(fc.asyncProperty(...problems, check), QUICK);
  });

  it('builds the free Ward tree when every pair is connected', async () => {
    const connectivity = new Matrix(60, 60, new Float64Array(3600).fill(1));
    const tree = await new AgglomerativeClustering({ connectivity }).fit(noiseMatrix(60, 4));
    expectClose(tree.distances_, peer.free.ward.distances);
  });

  it('lists the merges as scikit-learn does', async () => {
    const tree = await new AgglomerativeClustering({ linkage: 'single' }).fit([[0], [10], [1], [13]]);
    expect(tree.children_.to2DArray()).toEqual([
      [0, 2],
      [1, 3],
      [4, 5],
    ]);
    expect([...tree.distances_]).toEqual([1, 3, 9]);
  });

  it('never joins the pieces of a graph, and says how many there are', async () => {
    const connectivity = { nNodes: 5, from: [0, 2], to: [1, 3] };
    const points = [[0], [9], [0], [9], [0]];
    const tree = await new AgglomerativeClustering({ nClusters: 3, connectivity }).fit(points);
    expect([...tree.labels_]).toEqual([0, 0, 1, 1, 2]);
    expect(tree.nConnectedComponents_).toBe(3);
    expect(() => tree.cut(2)).toThrow('is 2, but X is in 3 pieces');
    await expect(tree.setParams({ nClusters: 2 }).fit(points)).rejects.toThrow('nClusters is 2, but X is in 3 pieces');
  });

  it.each([
    [{ nClusters: 9 }, noiseMatrix(4, 2), 'nClusters is 9, but X has only 4 rows'],
    [{ connectivity: grid }, noiseMatrix(4, 2), 'connectivity has 60 nodes, but X has 4 rows'],
    [{ connectivity: { nNodes: 4, from: [0], to: [4] } }, noiseMatrix(4, 2), 'connectivity has the node 4'],
    [{}, noiseMatrix(4, 2).set(2, 1, NaN), 'NaN'],
    [{}, new Matrix(20_001, 1), 'the limit is 20000'],
  ])('refuses bad input %#', async (options, X, message) => {
    await expect(new AgglomerativeClustering(options).fit(X)).rejects.toThrow(message);
  });
});

describe('KMeans', () => {
  it("reaches scikit-learn's clusters from the same start", async () => {
    const points = noiseMatrix(200, 3);
    const model = await new KMeans({ nClusters: 6, init: points.to2DArray().slice(0, 6) }).fit(points);
    expect([...model.labels_]).toEqual(peer.kMeans.labels);
    expectClose(model.clusterCenters_, peer.kMeans.centres);
    expectClose(model.inertia_, peer.kMeans.inertia);
    expect(await model.predict(points)).toEqual(model.labels_);
  });

  it('is never worse than ml-kmeans from the same start', async () => {
    const check = async (count, columns, seed) => {
      const rows = noiseMatrix(5 * count, columns, seed).to2DArray();
      const init = rows.slice(0, 2 + (seed % 7));
      const model = await new KMeans({ nClusters: init.length, init }).fit(rows);
      const oracle = kmeans(rows, init.length, { initialization: structuredClone(init) });
      expectClose(model.inertia_, inertiaOf(rows, model.labels_));
      expect(model.inertia_).toBeLessThanOrEqual(inertiaOf(rows, oracle.clusters) * (1 + 1e-12));
    };
    await fc.assert(fc.asyncProperty(...problems, check), QUICK);
  });

  it('is not disturbed by a large mean in float32', async () => {
    const values = Float32Array.from(noise(600), (value) => value + 1000);
    const fit = (data) => new KMeans({ nClusters: 5, randomState: 1 }).fitPredict(new Matrix(200, 3, data));
    expect(await fit(values)).toEqual(await fit(Float64Array.from(values)));
  });

  it('leaves no cluster empty when points repeat', async () => {
    const rows = Array.from({ length: 20 }, (_, row) => [row % 2, 0]);
    expect(new Set(await new KMeans({ nClusters: 5, randomState: 0 }).fitPredict(rows)).size).toBe(5);
  });

  it('warns when it stops early, and refuses centres of another shape', async () => {
    await new KMeans({ maxIter: 1, randomState: 0 }).fit(noiseMatrix(99, 2));
    expect(warnings()).toEqual(['VOXLEARN_NOT_CONVERGED']);
    await expect(new KMeans({ init: [[1, 2]] }).fit(noiseMatrix(9, 2))).rejects.toThrow(
      'init is 1 × 2, but nClusters is 8',
    );
  });
});

describe.each([
  ['ReNA', (options) => new ReNA({ maskImg: box, ...options })],
  ['HierarchicalKMeans', (options) => new HierarchicalKMeans(options)],
])('%s', (_, make) => {
  const X = noiseMatrix(6, 60);

  it('gives exactly as many clusters as were asked, even of equal features', async () => {
    for (const nClusters of [1, 2, 3, 7, 16, 31, 59, 60]) {
      for (const samples of [X, new Matrix(2, 60)]) {
        const { labels_, sizes_ } = await make({ nClusters }).fit(samples);
        expect([...new Set(labels_)].sort((a, b) => a - b)).toEqual([...Array(nClusters).keys()]);
        expect(sizes_).toHaveLength(nClusters);
      }
    }
  });

  it('reduces to means, and goes back to the same projection with and without scaling', async () => {
    const plain = await make({ nClusters: 9 }).fit(X);
    const scaled = await make({ nClusters: 9, scaling: true }).fit(X);
    const members = X.to2DArray()[2].filter((_, feature) => plain.labels_[feature] === 4);
    expectClose(plain.transform(X).get(2, 4), members.reduce((sum, value) => sum + value) / members.length);
    const projected = plain.inverseTransform(plain.transform(X));
    expectClose(scaled.inverseTransform(scaled.transform(X)), projected);
    expectClose(Math.hypot(...scaled.transform(X).data), Math.hypot(...projected.data));
  });

  it('says when a matrix seems transposed', async () => {
    const model = await make({ nClusters: 9 }).fit(X);
    expect(() => model.transform(noiseMatrix(60, 6))).toThrow('It seems to be transposed');
  });
});

describe('ReNA', () => {
  it('gives connected clusters, from a mask, a masker or a graph alike', async () => {
    const masker = await new NiftiMasker({ maskImg: box }).fit();
    const check = async (nClusters, rows, seed) => {
      const fit = (options) => new ReNA({ nClusters, ...options }).fitPredict(noiseMatrix(rows, 60, seed));
      const labels = await fit({ maskImg: box });
      expect(countComponents(labels, grid)).toBe(nClusters);
      expect([await fit({ maskImg: masker }), await fit({ connectivity: grid })]).toEqual([labels, labels]);
    };
    await fc.assert(fc.asyncProperty(...problems, check), QUICK);
  });

  it('needs neighbours, for as many features as it is given', async () => {
    await expect(new ReNA().fit(noiseMatrix(3, 60))).rejects.toThrow('Set either maskImg or connectivity');
    await expect(new ReNA({ maskImg: box }).fit(noiseMatrix(3, 61))).rejects.toThrow('61 columns, but there are 60');
  });
});

it("adjustedRandScore gives scikit-learn's number", () => {
  const [first, second] = [0, 1].map((share) =>
    noise(50).map((value, item) => Math.floor(3 * value + share * noise(50, 2)[item])),
  );
  expectClose(adjustedRandScore(first, second), peer.rand);
  expect(() => adjustedRandScore([1, 2], [1])).toThrow('a has 2 labels, but b has 1');
});
