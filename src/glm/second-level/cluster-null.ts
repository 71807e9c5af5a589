// The null distributions of cluster inference: the maximum statistic, cluster size, cluster mass and TFCE score of each
// permutation.
import { magnitude } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import type { Adjacency } from '../../image/mask-graph.js';
import type { Task } from '../../parallel/executor.js';
import { fDistribution, inverseSf, tDistribution } from '../../stats/distributions.js';
import { mapDraws, statOfRatio, sweepRatios } from '../../stats/max-statistic.js';
import type { Draws, MaxStatisticPlan, NullData } from '../../stats/max-statistic.js';
import { permutationPValues } from '../../stats/multiple-testing.js';
import { permutedRows, type NullModel } from '../../stats/permutation-null.js';
import { clustersOver, tfceScores } from '../clusters/measures.js';

export interface ClusterNull extends NullData {
  readonly adjacency: Adjacency;
  /** The cluster-forming threshold, on the scale of the statistic. */
  readonly height: number | null;
  readonly tfce: boolean;
  /** The most that a statistic counts for in a cluster's mass or in TFCE. */
  readonly ceiling: number;
}

export type Maxima = Record<'t' | 'size' | 'mass' | 'tfce', number>;

/** A task holds a whole map in memory for each of its permutations. */
const DRAWS_PER_TASK = 32;

const clipped = (stat: number, ceiling: number): number => Math.max(-ceiling, Math.min(ceiling, stat));

export const clusterMaximaTask: Task<ClusterNull, Draws, Maxima[]> = {
  name: 'clusterMaxima',
  async run(shared, { first, count }, monitor) {
    const { model, residuals, twoSided, adjacency, height, tfce, ceiling } = shared;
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
        stat[column] = clipped(stat[column], ceiling);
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

/** The statistic whose upper tail is `p`. */
function criticalValue({ effects, dof }: NullModel, p: number, twoSided: boolean): number {
  const [{ sf }, level] = effects > 1 ? [fDistribution(effects, dof), p] : [tDistribution(dof), twoSided ? p / 2 : p];
  return inverseSf(sf, level);
}

export interface ClusterPlan extends Pick<ClusterNull, 'adjacency' | 'tfce' | 'ceiling'> {
  /** The uncorrected p-value that forms clusters. */
  readonly threshold: number | null;
}

export interface ClusterTest {
  readonly name: keyof Maxima;
  /** The measure at each voxel, and its familywise p-value. */
  readonly values: Float64Array;
  readonly pValues: Float64Array;
}

/** Tests the statistic, then with a `threshold` the size and the mass of clusters, and last TFCE. */
export async function testByClusters(
  { shared, stat }: { shared: NullData; stat: Float64Array },
  { threshold, ...measures }: ClusterPlan,
  plan: MaxStatisticPlan,
  monitor: Monitor,
): Promise<ClusterTest[]> {
  const { twoSided } = plan;
  const { adjacency, tfce, ceiling } = measures;
  const height = threshold && criticalValue(shared.model, threshold, twoSided);
  const clusterNull = { ...shared, ...measures, height, ceiling: Math.max(ceiling, 2 * (height ?? 0)) };
  const maxima = (await mapDraws(clusterMaximaTask, clusterNull, plan, DRAWS_PER_TASK, monitor)).flat();
  const bounded = stat.map((value) => clipped(value, clusterNull.ceiling));
  const observed: [keyof Maxima, Float64Array][] = [['t', stat]];
  if (height !== null) {
    const { labels, sizes, masses } = clustersOver(bounded, height, twoSided, adjacency);
    const perVoxel = (values: ArrayLike<number>): Float64Array =>
      Float64Array.from(labels, (label) => (label === 0 ? 0 : values[label - 1]));
    observed.push(['size', perVoxel(sizes)], ['mass', perVoxel(masses)]);
  }
  if (tfce) observed.push(['tfce', tfceScores(bounded, twoSided, adjacency)]);
  return observed.map(([name, values]) => {
    const nulls = maxima.map((draw) => draw[name]);
    return { name, values, pValues: permutationPValues(twoSided ? values.map(Math.abs) : values, nulls) };
  });
}
