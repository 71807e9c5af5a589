// What the page shows, and how the URL's fragment holds it.
import { parsePoint } from '../volumes.js';

export interface State {
  /** In millimetres. */
  readonly point: readonly number[];
  /** The feature whose map is shown; `null` for the overview. */
  readonly feature: number | null;
  readonly search: string;
  readonly view: 'bars' | 'tree';
  /** Weights under this percentage of the voxel's largest are hidden. */
  readonly hide: number;
}

export function addressOf({ point, feature, search, view, hide }: State, features: readonly string[]): string {
  const more = new URLSearchParams({
    ...(feature !== null && { feature: features[feature] }),
    ...(search !== '' && { search }),
    ...(view === 'tree' && { view }),
    ...(hide > 0 && { hide: String(hide) }),
  }).toString();
  return `#at=${point.map((coordinate) => Number(coordinate.toFixed(2))).join(',')}${more === '' ? '' : `&${more}`}`;
}

/** Whatever the address lacks or has wrong takes its default. */
export function stateOf(
  address: string,
  features: readonly string[],
  start: readonly number[],
  hasTree: boolean,
): State {
  const fields = new URLSearchParams(address.slice(1));
  const feature = features.findIndex((name) => name === fields.get('feature'));
  return {
    point: parsePoint(fields.get('at') ?? '') ?? start,
    feature: feature < 0 ? null : feature,
    search: fields.get('search') ?? '',
    view: hasTree && fields.get('view') === 'tree' ? 'tree' : 'bars',
    hide: Math.min(100, Math.max(0, Number(fields.get('hide')) || 0)),
  };
}
