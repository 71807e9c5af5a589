import type { ExplorerData } from './data.js';
import { find } from './dom.js';
import { SliceView } from './explorer/slice-view.js';
import { maxAbs, Model } from './explorer/model.js';
import { addressOf, stateOf, type State } from './explorer/state.js';
import { barsIn, treeIn, type Update } from './explorer/weights.js';
import { onTypedPoint, pageData, pointOf, showColorbar, showPoint, voxelAt, formatValue } from './volumes.js';

const part = (name: string): HTMLElement => find(`#${name}`, HTMLElement);
const search = find('#search', HTMLInputElement);
const hide = find('#hide', HTMLInputElement);
const regions = find('#region', HTMLSelectElement);

/** Weights under this fraction of a map's largest are transparent, so that the anatomy shows. */
const MIN_VISIBLE_FRACTION = 0.1;

/** Colours a map, and draws its colour bar. */
function shadesOf(model: Model, feature: number | null): Int16Array {
  const { colors, features, overviewName } = model.data;
  const map = model.mapOf(feature);
  const values = feature === null ? map.map((value) => Math.max(0, value)) : map;
  const largest = maxAbs(values);
  const shadeOf = (value: number): number =>
    value !== 0 && Math.abs(value) >= MIN_VISIBLE_FRACTION * largest
      ? Math.round(((1 + value / largest) / 2) * (colors.length - 1))
      : -1;
  showColorbar(feature === null ? 0 : -largest, largest, (value) => colors[shadeOf(value)] ?? null);
  part('shown').textContent =
    (feature === null ? overviewName : features[feature]) + (largest === 0 ? ': nothing to show' : '');
  return Int16Array.from(values, shadeOf);
}

class Explorer {
  #state: State;
  #drawn: { feature: number | null; shades: Int16Array; point: string } | null = null;
  #match = 0;
  readonly #slices: SliceView[];
  readonly #bars: Update;
  readonly #tree: Update | null;

  constructor(private readonly model: Model) {
    const { features, tree, atlas } = model.data;
    const choose = (feature: number): void =>
      this.#change({ feature: feature === this.#state.feature ? null : feature });
    this.#slices = [0, 1, 2].map((axis) => new SliceView(model, axis, (point, isLast) => this.#go(point, isLast)));
    this.#bars = barsIn(part('bars'), features, choose);
    this.#tree = tree && treeIn(part('tree'), tree, choose);
    part('cuts').prepend(...this.#slices.map(({ root }) => root));
    for (const name of atlas?.names ?? []) regions.add(new Option(name));

    const start = model.peakOf(null, -1);
    const fromAddress = (): State => stateOf(location.hash, features, start, tree !== null);
    this.#state = fromAddress();
    window.onpopstate = () => this.#change(fromAddress(), 'leave');
    this.#listen();
    this.#draw();
    this.#showMatch(0);
  }

  #listen(): void {
    const { model } = this;
    onTypedPoint((point) => this.#go(point, true));
    regions.onchange = () => regions.selectedIndex > 0 && this.#go(model.middleOf(regions.selectedIndex - 1), true);
    part('peak').onclick = () => this.#go(model.peakOf(this.#state.feature, -1), true);
    part('region-peak').onclick = () => this.#go(model.peakOf(this.#state.feature, regions.selectedIndex - 1), true);
    search.oninput = () => {
      this.#change({ search: search.value }, 'replace');
      this.#showMatch(0);
    };
    search.onkeydown = ({ key }) => {
      if (key === 'Enter') this.#showMatch(this.#match + 1);
    };
    hide.oninput = () => this.#change({ hide: hide.valueAsNumber }, 'leave');
    hide.onchange = () => this.#change({}, 'replace');
    for (const view of ['bars', 'tree'] as const) {
      part(`show-${view}`).onclick = () => {
        this.#change({ view });
        this.#showMatch(0);
      };
    }
  }

  /** Scrolls to one of the tree's nodes that match the search. */
  #showMatch(match: number): void {
    const found = part('tree').querySelectorAll('.found');
    this.#match = match % found.length || 0;
    if (found.length > 0) found[this.#match].scrollIntoView({ block: 'nearest' });
  }

  /** Moves to the centre of the voxel at a point, and says whether the point is in the field of view. */
  #go(point: readonly number[], isLast: boolean): boolean {
    const { columns, bounds } = this.model.data;
    const voxel = voxelAt(columns, point);
    if (voxel < 0 && point.some((coordinate, axis) => coordinate < bounds.low[axis] || coordinate > bounds.high[axis]))
      return false;
    this.#change({ point: voxel < 0 ? point : pointOf(columns, voxel) }, isLast ? 'push' : 'leave');
    return true;
  }

  /** Only finished gestures are written to the URL, so that Back undoes a whole drag. */
  #change(changes: Partial<State>, address: 'push' | 'replace' | 'leave' = 'push'): void {
    this.#state = { ...this.#state, ...changes };
    this.#draw();
    const hash = addressOf(this.#state, this.model.data.features);
    if (address !== 'leave' && hash !== location.hash) history[`${address}State`](null, '', hash);
  }

  #draw(): void {
    const { model } = this;
    const state = this.#state;
    const { point, feature, view } = state;
    const { atlas, overviewName, features } = model.data;
    const { column, region } = model.locate(point);
    if (this.#drawn?.feature !== feature || this.#drawn.point !== point.join()) {
      const shades = this.#drawn?.feature === feature ? this.#drawn.shades : shadesOf(model, feature);
      for (const slice of this.#slices) slice.draw({ point, shades, region });
      this.#drawn = { feature, shades, point: point.join() };
    }
    showPoint(point);
    regions.selectedIndex = region + 1;
    search.value = state.search;
    hide.valueAsNumber = state.hide;
    find('#region-peak', HTMLButtonElement).disabled = region < 0;

    const weights = model.weightsAt(column);
    part('location').textContent = weights === null ? 'Outside the mask' : (atlas?.names[region] ?? 'This voxel');
    part('score').textContent =
      weights === null
        ? 'There is no model here, but a click on a name shows its map.'
        : `${overviewName}: ${formatValue(model.mapOf(null)[column])}`;
    for (const name of ['bars', 'tree']) {
      part(name).hidden = name !== view;
      part(`show-${name}`).ariaPressed = String(name === view);
    }
    const update = view === 'tree' && this.#tree ? this.#tree : this.#bars;
    part('count').textContent = update(weights ?? features.map(() => NaN), state);
  }
}

void Model.load(pageData() as ExplorerData).then((model) => {
  new Explorer(model);
  document.body.classList.add('ready');
});
