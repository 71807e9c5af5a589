// An atlas in the space of the images: the elements of each label there, and what resampling and the mask remove.
import * as v from 'valibot';
import { type NumericArray } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import { choice, flag, option, type Resolved } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { count, showList } from '../../core/wording.js';
import { loadAtlas } from '../../image/atlas.js';
import { layerOf, loadMask, resampleLayer, resampleMask, imageOf, type Layer } from '../../image/mask.js';
import type { AnyImage, LoadedImage } from '../../image/image-types.js';
import { resamplerBetween, type Located } from '../../image/resample-series.js';
import type { ExtractionPlan } from '../extraction.js';
import { matchRegions, type Layout, type LayoutHistory } from '../layout.js';
import { imageOption } from '../options.js';
import { unmaskRegions, type Signals } from '../unmask.js';
import { lowestShares, VALID, warnOfZeros } from './coverage.js';
import { labelsOf, separateHemispheres, sharedLabels, warnOfMerged } from './hemispheres.js';
import { countsWith, pooled, STATISTICS, zeroShares, type Pooled, type Statistic } from './pooled.js';
import { lookupRows, nameOptions, readNames, type LookupRow } from './region-names.js';

export const parcelOptions = {
  /** The atlas: an image of integers. */
  labelsImg: imageOption,
  ...nameOptions,
  /** The label of what belongs to no region. */
  backgroundLabel: option(v.pipe(v.number(), v.integer()), 0, 'a whole number'),
  /** A mask. Only the parts of the regions that are inside it count. */
  maskImg: imageOption,
  /** The statistic of a region's values that is its signal. */
  strategy: choice(Object.keys(STATISTICS) as Statistic[], 'mean'),
  /** Keep a column, of NaN, for each region that is lost to the mask or to resampling. */
  keepMaskedLabels: flag(false),
};

type Settings = Resolved<typeof parcelOptions> & { readonly separateHemispheres?: boolean };

export interface ParcelState {
  /** The atlas and the mask, on their own grids. */
  readonly atlas: LoadedImage;
  readonly mask: LoadedImage | null;
  readonly background: number;
  /** Every region of `atlas`. */
  readonly lut: LookupRow[];
  /** The atlas in the space of `fit`. */
  readonly labelsImg: LoadedImage;
  /** The remaining fields describe the latest images: the masked atlas on their grid, and each column's label and coverage. */
  readonly regionAtlas: LoadedImage;
  readonly labels: number[];
  readonly coverage: Float64Array;
}

interface ResampledAtlas {
  readonly space: Located['space'];
  readonly masked: NumericArray;
  readonly inside: NumericArray | null;
  readonly members: Map<number, number[]>;
  /** How many elements each label would have without the mask and the edges of the images. */
  readonly sizes: Map<number, number>;
}

/** Calls `visit` for each run of equal labels. Atlases are mostly such runs, so this spares most look-ups. */
function forEachRun(frame: NumericArray, visit: (label: number, start: number, end: number) => void): void {
  for (let start = 0, end = 1; start < frame.length; start = end++) {
    while (end < frame.length && frame[end] === frame[start]) end++;
    visit(frame[start], start, end);
  }
}

function countLabels(frame: NumericArray): Map<number, number> {
  const counts = new Map<number, number>();
  forEachRun(frame, (label, start, end) => counts.set(label, (counts.get(label) ?? 0) + end - start));
  return counts;
}

function membersByLabel(frame: NumericArray, background: number): Map<number, number[]> {
  const members = new Map<number, number[]>();
  forEachRun(frame, (label, start, end) => {
    if (label === background) return;
    const elements = members.get(label) ?? [];
    for (let element = start; element < end; element++) elements.push(element);
    members.set(label, elements);
  });
  return members;
}

function withoutOutside(
  frame: NumericArray,
  isOutside: (element: number) => boolean,
  background: number,
): NumericArray {
  const masked = frame.slice();
  for (let element = 0; element < masked.length; element++) if (isOutside(element)) masked[element] = background;
  return masked;
}

function resampleAtlas(
  { atlas: image, mask, background }: Pick<ParcelState, 'atlas' | 'mask' | 'background'>,
  target: Located,
): ResampledAtlas {
  const atlas = layerOf(image, 'the labels image');
  const { frame } = resampleLayer(atlas, target, background);
  const inside = mask && resampleMask(layerOf(mask, 'the mask'), target).frame;
  const masked = inside ? withoutOutside(frame, (element) => inside[element] === 0, background) : frame;
  const sizes = countLabels(frame);
  if (!atlas.space.equals(target.space)) {
    const { nearest } = resamplerBetween(target, atlas, {
      interpolation: 'nearest',
      fill: 0,
      dtype: 'uint8',
      margin: 0.5,
    });
    // A region's size on the target's grid is scaled up by the part of it that lies beyond that grid.
    const whole = countLabels(atlas.frame);
    const seen = countLabels(withoutOutside(atlas.frame, (element) => nearest[element] < 0, background));
    for (const [label, size] of sizes)
      sizes.set(label, (size * (whole.get(label) ?? size)) / (seen.get(label) ?? size));
  }
  const members = membersByLabel(masked, background);
  if (members.size === 0) {
    throw new DataError(
      `No region of the labels image is left on ${target.name}${mask ? ' inside the mask' : ''}: they do not overlap. Check that all are in one space.`,
    );
  }
  return { space: target.space, masked, inside, members, sizes };
}

function warnOfLost(lost: LookupRow[], consequence: string): void {
  if (lost.length === 0) return;
  const names = showList(lost.map(({ index, name }) => (name === String(index) ? index : `${index} ${name}`)));
  warn(
    'VOXLEARN_LOST_REGIONS',
    `The mask or the resampling leaves nothing of ${count(lost.length, 'region')} (${names}). ${consequence}.`,
  );
}

/** All targets get the same columns. A region that only some of them lack is NaN there. */
export function planParcels(
  state: ParcelState,
  targets: readonly Located[],
  settings: Settings,
): ExtractionPlan<ParcelState> {
  const distinct: ResampledAtlas[] = [];
  const atlases = targets.map(
    (target) =>
      distinct.find(({ space }) => space.equals(target.space)) ??
      distinct[distinct.push(resampleAtlas(state, target)) - 1],
  );
  const columns = state.lut.filter(
    ({ index }) => settings.keepMaskedLabels || distinct.some(({ members }) => members.has(index)),
  );
  const labels = columns.map(({ index }) => index);
  const names = columns.map(({ name }) => name);
  const before = new Set(state.labels);
  const now = new Set(labels);
  warnOfLost(
    state.lut.filter(({ index }) => before.has(index) && !now.has(index)),
    'They get no column; keepMaskedLabels would keep one, of NaN',
  );

  const plans = distinct.map(({ space, masked, inside, members }) => ({
    space,
    regions: pooled(
      labels.map((label) => members.get(label) ?? []),
      settings.strategy,
    ),
    inside: inside ?? Uint8Array.from(masked, (label) => Number(label !== state.background)),
  }));
  const planOf = (atlas: ResampledAtlas): { regions: Pooled } & (typeof plans)[number] =>
    plans[distinct.indexOf(atlas)];
  function stateAfter(missing: (Uint8Array | undefined)[]): ParcelState {
    if (missing.length > 0 && !settings.keepMaskedLabels) {
      const partlyLost = columns.filter(({ index }) => distinct.some(({ members }) => !members.has(index)));
      warnOfLost(partlyLost, 'That is so for some of the images only, where they are NaN');
    }
    const shares = atlases.map((atlas, subject) =>
      countsWith(VALID, planOf(atlas).regions, missing[subject]).map((valid, column) =>
        Math.min(1, valid / (atlas.sizes.get(labels[column]) ?? 1)),
      ),
    );
    const zeros = missing.flatMap((statuses, subject) =>
      statuses ? [zeroShares(planOf(atlases[subject]).regions, statuses)] : [],
    );
    warnOfZeros(zeros, names, distinct[0].space.unit);
    return {
      ...state,
      labels,
      coverage: lowestShares(shares),
      regionAtlas: imageOf({ space: distinct[0].space, frame: distinct[0].masked }),
    };
  }
  return { plans: atlases.map(planOf), names, stateAfter };
}

/** The atlas, and a row for each of its regions. */
async function loadNamedAtlas(
  labelsImg: AnyImage,
  settings: Settings,
  monitor: Monitor,
): Promise<{ atlas: Layer<Int32Array>; lut: LookupRow[] }> {
  const { backgroundLabel: background } = settings;
  const atlas = await loadAtlas(labelsImg, background, monitor);
  const labels = labelsOf(atlas.frame, background);
  if (labels.length === 0)
    throw new DataError(
      `${atlas.name} has no region: every value is the background, ${background}. Give an atlas with labels.`,
    );
  const names = await readNames(settings);
  const shared = sharedLabels(atlas, background);
  if (shared !== null && settings.separateHemispheres) return separateHemispheres(atlas, shared, names, background);
  if (shared !== null) warnOfMerged(shared);
  return { atlas, lut: lookupRows(labels, names, background, atlas.space.labelTable) };
}

/** `targetsFor` says where the signals will be taken, given the atlas. */
export async function learnParcels(
  labelsImg: AnyImage,
  settings: Settings,
  targetsFor: (atlas: Layer, mask: Layer | null) => Located[],
  monitor: Monitor,
): Promise<ParcelState> {
  const { maskImg, backgroundLabel: background } = settings;
  const { atlas, lut } = await loadNamedAtlas(labelsImg, settings, monitor);
  const mask = maskImg === null ? null : await loadMask(maskImg, monitor);
  const targets = targetsFor(atlas, mask);
  const resampled = imageOf(resampleLayer(atlas, targets[0], background));
  const state = {
    atlas: imageOf(atlas),
    mask: mask && imageOf(mask),
    background,
    lut,
    labelsImg: resampled,
    regionAtlas: resampled,
    labels: lut.map(({ index }) => index),
    coverage: new Float64Array(0),
  };
  return planParcels(state, targets, settings).stateAfter([]);
}

/** Each region's elements get its signal, in the space of `fit`. */
export function unmaskParcels(signals: Signals, state: ParcelState & LayoutHistory, layout?: Layout): LoadedImage {
  const { labelsImg, mask, background, lut } = state;
  const names = new Map(lut.map(({ index, name }) => [index, name]));
  const labels =
    layout?.regions ?? matchRegions(signals, state.labels, state, { names, keepOption: 'keepMaskedLabels' });
  const atlas = layerOf(labelsImg, 'the labels image');
  const inside = mask && resampleMask(layerOf(mask, 'the mask'), atlas).frame;
  const members = membersByLabel(
    withoutOutside(atlas.frame, (element) => inside?.[element] === 0, background),
    background,
  );
  return unmaskRegions(
    signals,
    atlas.space,
    pooled(
      labels.map((label) => members.get(label) ?? []),
      'mean',
    ),
  );
}

/** The rows of the lookup table for the columns. */
export function columnsOf({ lut, labels }: ParcelState): LookupRow[] {
  const present = new Set(labels);
  return lut.filter(({ index }) => present.has(index));
}
