// Unbalanced transport, whose memory and time follow the number of pairs that are allowed.
import { groupBy, magnitude, type FloatArray } from '../../core/arrays.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { copyTransposed, gather } from '../../linalg/rearrange.js';
import { addressOf, inWorkspace, type Workspace } from '../../linalg/workspace.js';
import type { SparseWeights } from '../transformation.js';
import { squaredDistances } from './distances.js';
import { BYTES_PER_PAIR, pairsOf, reversedPairs, type Pairs, type Sparsity } from './pairs.js';
import { sinkhorn, type TransportProblem, type SinkhornSettings } from './sinkhorn.js';
import type { AlignmentSolver } from './solver.js';
import { allPairs } from './transport.js';

export interface SparseTransportSettings extends SinkhornSettings {
  readonly sparsity: Sparsity;
}

/** For estimates that are made before the pairs are counted. */
const TYPICAL_PARTNERS = 200;

/** The Euclidean distance between the two signals of each pair, in the workspace. */
function pairDistances(
  workspace: Workspace,
  source: MatrixData,
  target: MatrixData,
  { starts, partners }: Pairs,
): Float64Array {
  const { rows: samples, columns } = source;
  const kernels = workspace.kernels('float64');
  const distances = workspace.floats('float64', partners.length);
  workspace.scope(() => {
    const [from, to] = [source, target].map((matrix) => {
      const signals = workspace.floats('float64', matrix.data.length);
      copyTransposed(matrix, { firstColumn: 0, columns }, signals, samples);
      return signals;
    });
    for (let voxel = 0; voxel < columns; voxel++) {
      const signal = addressOf(from, voxel * samples);
      for (let pair = starts[voxel]; pair < starts[voxel + 1]; pair++)
        distances[pair] = Math.sqrt(kernels.squaredDistance(samples, signal, addressOf(to, partners[pair] * samples)));
    }
  });
  return distances;
}

function costsOf(
  workspace: Workspace,
  [source, target]: MatrixData[],
  pairs: Pairs,
  reversed: ReturnType<typeof reversedPairs>,
): Pick<TransportProblem, 'bySource' | 'byTarget'> {
  // Where the mask allows every pair of a parcel, products are several times quicker than pair after pair.
  if (pairs.partners.length === source.columns ** 2) {
    const { distances } = squaredDistances(workspace, source, target, 'float64');
    for (let pair = 0; pair < distances.data.length; pair++) distances.data[pair] = Math.sqrt(distances.data[pair]);
    return allPairs(workspace, distances);
  }
  const values = pairDistances(workspace, source, target, pairs);
  const [forward, backward] = [pairs, reversed].map(({ starts, partners }) => ({
    starts: workspace.copyIntegers(starts),
    partners: workspace.copyIntegers(partners),
  }));
  return {
    bySource: { ...forward, values },
    byTarget: { ...backward, values: gather(values, reversed.origins, workspace.floats('float64', values.length)) },
  };
}

/** The pairs whose weight is not 0. `origins` says which pair each of `reversedWeights` belongs to. */
function weightsOf(pairs: Pairs, origins: Int32Array, reversedWeights: FloatArray): SparseWeights {
  const starts = pairs.starts.slice();
  const targets = pairs.partners.slice();
  const weights = new Float64Array(reversedWeights.length);
  for (let index = 0; index < reversedWeights.length; index++) weights[origins[index]] = reversedWeights[index];
  let nonzero = 0;
  for (let voxel = 1, pair = 0; voxel < starts.length; starts[voxel++] = nonzero) {
    for (; pair < starts[voxel]; pair++) {
      targets[nonzero] = targets[pair];
      weights[nonzero] = weights[pair];
      if (weights[nonzero] > 0) nonzero++;
    }
  }
  return { starts, targets: targets.slice(0, nonzero), weights: weights.slice(0, nonzero) };
}

export const sparseTransport: AlignmentSolver<SparseTransportSettings> = {
  cost({ samples, voxels }, { sparsity }) {
    const isFull = Object.values(sparsity).every((rule) => rule === null);
    const pairs = voxels * (isFull ? voxels : Math.min(voxels, TYPICAL_PARTNERS));
    return {
      workingBytes: 32 * samples * voxels + (isFull ? BYTES_PER_PAIR * pairs : 0),
      resultBytes: 12 * pairs,
      operations: pairs * (8 * samples + 4000),
    };
  },
  fit(source, target, { sparsity, ...settings }, { voxels }) {
    const pairs = pairsOf(sparsity, voxels);
    const reversed = reversedPairs(pairs);
    const blocks = groupBy([...voxels.keys()], (index) => sparsity.groups?.[voxels[index]]);
    return inWorkspace((workspace) => {
      const costs = costsOf(workspace, [source, target], pairs, reversed);
      const problem = { ...costs, blocks, maxCost: magnitude(costs.bySource.values) };
      const { weights, ...stats } = sinkhorn(workspace, problem, settings);
      return { sparse: weightsOf(pairs, reversed.origins, weights), ...stats };
    });
  },
};
