// The largest statistic, cluster and enhanced score of each rearrangement of a group.
import { magnitude } from '../../core/arrays.js';
import type { Adjacency } from '../../image/mask-graph.js';
import type { Task } from '../../parallel/executor.js';
import { statOfRatio, sweepRatios, type Draws, type NullData } from '../../stats/max-statistic.js';
import { rearrangedRows } from '../../stats/rearrangements.js';
import { clustersOver, tfceScores } from '../clusters/measures.js';

export interface ClusterNull extends NullData {
  readonly adjacency: Adjacency;
  /** The statistic that forms clusters. */
  readonly height: number | null;
  readonly tfce: boolean;
}

export type Maxima = Record<'t' | 'size' | 'mass' | 'tfce', number>;

/** Each holds a whole map. */
export const DRAWS_PER_TASK = 32;

export const clusterMaximaTask: Task<ClusterNull, Draws, Maxima[]> = {
  name: 'clusterMaxima',
  async run(shared, { first, count }, monitor) {
    const { model, residuals, twoSided, adjacency, height, tfce } = shared;
    const maps = Array.from({ length: count }, () => new Float64Array(residuals.columns));
    await sweepRatios(shared, rearrangedRows(model, first, count), true, monitor, (set, _, ratios, start) =>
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
