import type { Monitor } from '../core/monitor.js';
import type { Series } from './series.js';

function addTo(totals: Float64Array, frame: ArrayLike<number>): void {
  for (let element = 0; element < totals.length; element++) totals[element] += frame[element];
}

/** The mean over time. An element that is ever NaN is NaN. */
export async function meanFrame(series: Series, monitor: Monitor): Promise<Float64Array> {
  const totals = new Float64Array(series.space.size);
  for await (const [index, frame] of series.volumes()) {
    addTo(totals, frame);
    await monitor.report('averaging', index + 1, series.length);
  }
  return totals.map((total) => total / series.length);
}
