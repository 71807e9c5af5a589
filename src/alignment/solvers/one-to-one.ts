// The methods in which each voxel goes to one voxel.
import { range } from '../../core/arrays.js';
import { rowOf } from '../../linalg/rearrange.js';
import { copyOut } from '../../linalg/resident.js';
import { inWorkspace } from '../../linalg/workspace.js';
import { oneToOne } from '../transformation.js';
import { squaredDistances } from './distances.js';
import type { FitCost, ParcelSize, AlignmentSolver } from './solver.js';

const linearCost = ({ samples, voxels }: ParcelSize): FitCost => ({
  workingBytes: 0,
  resultBytes: 16 * voxels,
  operations: 20 * samples * voxels,
});

export const identity: AlignmentSolver<null> = {
  cost: linearCost,
  fit: ({ columns }) => oneToOne(range(columns)),
};

/** Least squares for each voxel by itself. A voxel that is always 0 gets the weight 0. */
export const diagonal: AlignmentSolver<null> = {
  cost: linearCost,
  fit({ columns, data }, target) {
    const products = new Float64Array(columns);
    const sumsOfSquares = new Float64Array(columns);
    for (let index = 0; index < data.length; index++) {
      products[index % columns] += data[index] * target.data[index];
      sumsOfSquares[index % columns] += data[index] * data[index];
    }
    return oneToOne(
      range(columns),
      products.map((product, voxel) => (sumsOfSquares[voxel] > 0 ? product / sumsOfSquares[voxel] : 0)),
    );
  },
};

/** The matching with the minimum sum of Euclidean distances, by the Hungarian algorithm. */
export const permutation: AlignmentSolver<null> = {
  cost: ({ samples, voxels }) => ({
    workingBytes: 8 * voxels * (2 * voxels + 4 * samples),
    resultBytes: 16 * voxels,
    operations: voxels * voxels * (2 * samples + 4 * voxels),
  }),
  async fit(source, target) {
    const { munkres } = await import('munkres');
    const costs = inWorkspace((workspace) =>
      copyOut(workspace, squaredDistances(workspace, source, target, 'float64').distances),
    );
    const rows = Array.from(range(costs.rows), (row) => rowOf(costs, row));
    for (let index = 0; index < costs.data.length; index++) costs.data[index] = Math.sqrt(costs.data[index]);
    const targets = new Int32Array(costs.rows);
    for (const [from, to] of munkres(rows)) targets[from] = to;
    return oneToOne(targets);
  },
};
