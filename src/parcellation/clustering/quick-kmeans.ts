// k-means for a whole brain, flat or in two levels. Most iterations run on a sample of the points.
import { argmax, range, sum } from '../../core/arrays.js';
import { membersOf } from '../../core/labels.js';
import type { Monitor } from '../../core/monitor.js';
import type { Random } from '../../core/random.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { takeRows } from '../../linalg/rearrange.js';
import { Assigner } from './assigner.js';
import { lloyd, type Partition } from './lloyd.js';
import { seedCentres, someRows, type Seeding } from './seeding.js';

export interface QuickSettings {
  readonly seeding: Seeding;
  /** How many starts to compare on the sample. */
  readonly starts: number;
  /** The least size of that sample. */
  readonly sample: number;
  readonly random: Random;
}

const MIN_POINTS_PER_SEED = 4;
/** k-means++ passes over the sample once for each centre. Past this many distances, it would cost more than it gains. */
const MAX_SEEDING_DISTANCES = 3e7;
/** Further starts gain little where there are many centres, so they share a smaller allowance. */
const MAX_RESTART_DISTANCES = 5e6;
/** How many centres a point chooses among, between looks at all of them. */
const MIN_LISTED = 4;
const MAX_LISTED_IN_ALL = 5e4;
const ON_SAMPLE = { oneByOne: true, mostIterations: 10, gain: 0.03 };
/** The parcels are then about as tight as they will get, while labels may go on changing for long. */
const ON_ALL = { oneByOne: true, mostIterations: 100, gain: 0.015 };
/** Where a look at all centres is dear, the last few are not worth the 3% of the sum of squares that they gain. */
const ON_MANY = { ...ON_ALL, gain: 0.04, leastPairs: 5e6 };

function assignerOf(points: MatrixData, clusters: number): Assigner {
  return new Assigner(
    points,
    clusters,
    Math.min(clusters, Math.max(MIN_LISTED, Math.floor(MAX_LISTED_IN_ALL / points.rows))),
  );
}

export async function quickKMeans(
  points: MatrixData,
  clusters: number,
  settings: QuickSettings,
  monitor: Monitor,
): Promise<Int32Array> {
  const { random } = settings;
  const size = Math.max(settings.sample, MIN_POINTS_PER_SEED * clusters);
  const sample = size < points.rows ? someRows(points, size, random) : points;
  const distances = sample.rows * clusters * (2 + Math.log(clusters));
  const seeding = distances <= MAX_SEEDING_DISTANCES ? settings.seeding : 'random';
  const trial = assignerOf(sample, clusters);
  const quiet = monitor.quiet();
  const starts: Partition[] = [];
  while (starts.length < Math.max(1, Math.min(settings.starts, Math.floor(MAX_RESTART_DISTANCES / distances)))) {
    const seeds = await seedCentres(sample, clusters, seeding, random, quiet);
    starts.push(await lloyd(trial, seeds, ON_SAMPLE, quiet));
  }
  const { centres } = starts[argmax(starts.map(({ inertia }) => -inertia))];
  const schedule = points.rows * clusters < ON_MANY.leastPairs ? ON_ALL : ON_MANY;
  return (await lloyd(assignerOf(points, clusters), centres, schedule, monitor)).labels;
}

/** How many of `total` clusters each group gets: at least 1, and otherwise in proportion to its size. */
function shareOut(sizes: number[], total: number): number[] {
  const shares = sizes.map(() => 1);
  const due = sizes.map((size) => (size * total) / sum(sizes));
  for (let given = sizes.length; given < total; given++)
    shares[argmax(due.map((share, group) => share - shares[group]))]++;
  return shares;
}

/** √k clusters, each of which is then cut into its share of the k. */
export async function hierarchicalKMeans(
  points: MatrixData,
  clusters: number,
  settings: QuickSettings,
  monitor: Monitor,
): Promise<Int32Array> {
  const coarse = Math.floor(Math.sqrt(clusters));
  const codes = await quickKMeans(points, coarse, settings, monitor.quiet());
  const groups = membersOf({ classes: Array.from(range(coarse)), codes });
  const shares = shareOut(
    groups.map(({ length }) => length),
    clusters,
  );
  const labels = new Int32Array(points.rows);
  for (const [group, members] of groups.entries()) {
    const fine = await quickKMeans(takeRows(points, members), shares[group], settings, monitor.quiet());
    const first = sum(shares.slice(0, group));
    members.forEach((point, place) => (labels[point] = first + fine[place]));
    await monitor.report('clustering', group + 1, coarse);
  }
  return labels;
}
