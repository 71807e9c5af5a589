// Optimal transport between all voxels of a parcel.
import { dtypeOf, range } from '../../core/arrays.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { copyOut, staged, transposeOf } from '../../linalg/resident.js';
import { inWorkspace, type Workspace } from '../../linalg/workspace.js';
import { squaredDistances } from './distances.js';
import { sinkhorn, type TransportProblem, type SinkhornSettings } from './sinkhorn.js';
import type { AlignmentSolver } from './solver.js';

/** Under this, float32's rounding of the distances would show in the plan. */
const MIN_REG_IN_FLOAT32 = 2e-3;

/** The costs of all pairs, by source and by target. `costs` is float64, and in the workspace. */
export function allPairs(workspace: Workspace, costs: MatrixData): Pick<TransportProblem, 'bySource' | 'byTarget'> {
  const { rows: voxels, data } = costs;
  const starts = workspace.copyIntegers(range(voxels + 1).map((voxel) => voxel * voxels));
  const reversed = transposeOf(workspace, costs).data;
  return { bySource: { starts, partners: null, values: data }, byTarget: { starts, partners: null, values: reversed } };
}

export const transport: AlignmentSolver<SinkhornSettings> = {
  cost: ({ samples, voxels, bytesPerValue }) => ({
    workingBytes: 8 * voxels * (5 * voxels + 4 * samples),
    resultBytes: bytesPerValue * voxels * voxels,
    operations: voxels * voxels * (4 * samples + 1000),
  }),
  fit(source, target, settings) {
    const precision = dtypeOf(source.data);
    return inWorkspace((workspace) => {
      const usesFloat32 = precision === 'float32' && settings.reg >= MIN_REG_IN_FLOAT32;
      const { distances, max } = squaredDistances(workspace, source, target, usesFloat32 ? 'float32' : 'float64');
      const costs = usesFloat32 ? staged(workspace, distances, 'float64') : distances;
      const problem = { ...allPairs(workspace, costs), maxCost: max, blocks: [] };
      const { weights, ...stats } = sinkhorn(workspace, problem, {
        ...settings,
        reg: settings.reg * (max || 1),
      });
      return {
        factors: [copyOut(workspace, transposeOf(workspace, { ...costs, data: weights }), precision)],
        ...stats,
      };
    });
  },
};
