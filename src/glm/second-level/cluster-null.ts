// The null distributions of cluster inference: the maximum statistic, cluster size, cluster mass and TFCE score of each
// permutation.
import { magnitude } from '../../core/arrays.js';
import type { Adjacency } from '../../image/mask-graph.js';
import type { Task } from '../../parallel/executor.js';
import { statOfRatio, sweepRatios, type Draws, type NullData } from '../../stats/max-statistic.js';
import { permutedRows } from '../../stats/permutation-null.js';
import { clustersOver, tfceScores } from '../clusters/measures.js';

export interface ClusterNull extends NullData {
  readonly adjacency: Adjacency;
  /** The cluster-forming threshold, on the scale of the statistic. */
  readonly height: number | null;
  readonly tfce: boolean;
}

export type Maxima = Record<'t' | 'size' | 'mass' | 'tfce', number>;

/** A task holds a whole map in memory for each of its permutations. */
export const DRAWS_PER_TASK = 32;

export const clusterMaximaTask: Task<ClusterNull, Draws, Maxima[]> = {
  name: 'clusterMaxima',
  async run(shared, { first, count }, monitor) {
    const { model, residuals, twoSided, adjacency, height, tfce } = shared;
    const maps = Array.from({ length: count }, () => new Float64Array(residuals.columns));
    await sweepRatios(shared, permutedRows(model, first, count), true, monitor, (set, _, ratios, start) =>
      maps[set].set(ratios, start),
    );
    const maxima: Maxima[] = [];
    for (const stat of maps) {
      let t = -Infinity;
      for (let column = 0; column < stat.length; column++) {
        stat[column] = statOfRatio(model, stat[column]);
        t = Math.max(t, twoSided ? Math.abs(stat[column]) : stat[column]);
      }
      const { sizes, masses } =
        height === null ? { sizes: [], masses: [] } : clustersOver(stat, height, twoSided, adjacency);
      const score = tfce ? magnitude(tfceScores(stat, twoSided, adjacency)) : 0;
      maxima.push({ t, size: magnitude(sizes), mass: magnitude(masses), tfce: score });
      await monitor.yieldToEventLoop();
    }
    return maxima;
  },
};
