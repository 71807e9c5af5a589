import type { Monitor } from '../core/monitor.js';
import { voxelCount } from './grid.js';
import type { Series } from './series.js';

function addTo(totals: Float64Array, volume: ArrayLike<number>): void {
  for (let voxel = 0; voxel < totals.length; voxel++) totals[voxel] += volume[voxel];
}

/** The mean over time. A voxel that is ever NaN is NaN. */
export async function meanVolume(series: Series, monitor: Monitor): Promise<Float64Array> {
  const totals = new Float64Array(voxelCount(series.grid));
  for await (const [place, volume] of series.volumes()) {
    addTo(totals, volume);
    await monitor.report('averaging', place + 1, series.length);
  }
  return totals.map((total) => total / series.length);
}
