// An atlas on the space of the data: which elements each label has there, and what has been lost on the way.
import * as v from 'valibot';
import { isRecord, type NumericArray } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import { choice, flag, option, optional, type Resolved } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { count, showList } from '../../core/wording.js';
import { loadAtlas } from '../../image/atlas.js';
import { layerOf, loadMask, moveLayer, moveMask, imageOf, type Layer } from '../../image/mask.js';
import type { AnyImage, LoadedImage } from '../../image/image-types.js';
import { resamplerBetween, type Located } from '../../image/resample-series.js';
import type { Arrangement } from '../extraction.js';
import { imageOption } from '../options.js';
import { paintRegions, type Signals } from '../paint.js';
import { pooled, STATISTICS, validCounts, type Pooled, type Statistic } from './pooled.js';
import { nameRegions, type LookupRow } from './region-names.js';

export const parcelOptions = {
  /** The atlas: an image of integers. */
  labelsImg: imageOption,
  /** The regions' names, in the order of their labels, with or without a first one for the background. */
  labels: optional<readonly string[]>(v.pipe(v.array(v.string()), v.nonEmpty()), 'a list of names'),
  /** The regions' names as a table with the columns `index` and `name`. */
  lut: optional<string | readonly Record<string, unknown>[]>(
    v.union([v.string(), v.array(v.custom<Record<string, unknown>>(isRecord))]),
    'the path of a table, row objects',
  ),
  backgroundLabel: option(v.pipe(v.number(), v.integer()), 0, 'a whole number'),
  /** Only what is inside counts. */
  maskImg: imageOption,
  strategy: choice(Object.keys(STATISTICS) as Statistic[], 'mean'),
  /** Keep a column, of NaN, for each region that is lost to the mask or to resampling. */
  keepMaskedLabels: flag(false),
};

type Settings = Resolved<typeof parcelOptions>;

export interface ParcelState {
  /** As they were given. */
  readonly atlas: LoadedImage;
  readonly mask: LoadedImage | null;
  readonly background: number;
  /** Every region of `atlas`. */
  readonly lut: LookupRow[];
  /** The atlas in the space of `fit`. */
  readonly labelsImg: LoadedImage;
  /** The rest is about the latest images: the masked atlas on them, and each column's label and coverage. */
  readonly regionAtlas: LoadedImage;
  readonly labels: number[];
  readonly coverage: Float64Array;
}

interface Placement {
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
    const own = members.get(label) ?? [];
    for (let element = start; element < end; element++) own.push(element);
    members.set(label, own);
  });
  return members;
}

function withoutOutside(
  frame: NumericArray,
  isOutside: (element: number) => boolean,
  background: number,
): NumericArray {
  const kept = frame.slice();
  for (let element = 0; element < kept.length; element++) if (isOutside(element)) kept[element] = background;
  return kept;
}

function place(
  { atlas: picture, mask, background }: Pick<ParcelState, 'atlas' | 'mask' | 'background'>,
  target: Located,
): Placement {
  const atlas = layerOf(picture, 'the labels image');
  const { frame } = moveLayer(atlas, target, background);
  const inside = mask && moveMask(layerOf(mask, 'the mask'), target).frame;
  const masked = inside ? withoutOutside(frame, (element) => inside[element] === 0, background) : frame;
  const sizes = countLabels(frame);
  if (!atlas.space.equals(target.space)) {
    const { nearest } = resamplerBetween(target, atlas, {
      interpolation: 'nearest',
      fill: 0,
      dtype: 'uint8',
      reach: 0.5,
    });
    const [whole, seen] = [atlas.frame, withoutOutside(atlas.frame, (element) => nearest[element] < 0, background)].map(
      countLabels,
    );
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

function warnOfLost(lost: LookupRow[], fate: string): void {
  if (lost.length === 0) return;
  const names = showList(lost.map(({ index, name }) => (name === String(index) ? index : `${index} ${name}`)));
  warn(
    'VOXLEARN_LOST_REGIONS',
    `The mask or the resampling leaves nothing of ${count(lost.length, 'region')} (${names}). ${fate}.`,
  );
}

/** All targets get the same columns. A region that only some of them lack is NaN there. */
export function arrangeParcels(
  state: ParcelState,
  targets: readonly Located[],
  settings: Settings,
): Arrangement<ParcelState> {
  const distinct: Placement[] = [];
  const placements = targets.map(
    (target) =>
      distinct.find(({ space }) => space.equals(target.space)) ?? distinct[distinct.push(place(state, target)) - 1],
  );
  const columns = state.lut.filter(
    ({ index }) => settings.keepMaskedLabels || distinct.some(({ members }) => members.has(index)),
  );
  const labels = columns.map(({ index }) => index);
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
  const planOf = (placement: Placement): { regions: Pooled } & (typeof plans)[number] =>
    plans[distinct.indexOf(placement)];
  function after(missing: (Uint8Array | undefined)[]): ParcelState {
    if (missing.length > 0 && !settings.keepMaskedLabels) {
      const patchy = columns.filter(({ index }) => distinct.some(({ members }) => !members.has(index)));
      warnOfLost(patchy, 'That is so for some of the images only, where they are NaN');
    }
    const shares = placements.map((placement, subject) =>
      validCounts(planOf(placement).regions, missing[subject]).map((valid, column) =>
        Math.min(1, valid / (placement.sizes.get(labels[column]) ?? 1)),
      ),
    );
    const coverage = shares.reduce((least, own) => least.map((share, column) => Math.min(share, own[column])));
    return {
      ...state,
      labels,
      coverage,
      regionAtlas: imageOf({ space: distinct[0].space, frame: distinct[0].masked }),
    };
  }
  return { plans: placements.map(planOf), names: columns.map(({ name }) => name), after };
}

/** `targetsFor` says where the signals will be taken, given the atlas. */
export async function learnParcels(
  labelsImg: AnyImage,
  settings: Settings,
  targetsFor: (atlas: Layer, mask: Layer | null) => Located[],
  monitor: Monitor,
): Promise<ParcelState> {
  const { maskImg, backgroundLabel: background } = settings;
  const atlas = await loadAtlas(labelsImg, background, monitor);
  const labels = [...countLabels(atlas.frame).keys()].filter((label) => label !== background).sort((a, b) => a - b);
  if (labels.length === 0)
    throw new DataError(
      `${atlas.name} has no region: every value is the background, ${background}. Give an atlas with labels.`,
    );
  const lut = await nameRegions(labels, settings, atlas.space.labelTable);
  const mask = maskImg === null ? null : await loadMask(maskImg, monitor);
  const targets = targetsFor(atlas, mask);
  const [whole, moved] = [atlas, moveLayer(atlas, targets[0], background)].map(imageOf);
  const state = {
    atlas: whole,
    mask: mask && imageOf(mask),
    background,
    lut,
    labelsImg: moved,
    regionAtlas: moved,
    labels,
    coverage: new Float64Array(0),
  };
  return arrangeParcels(state, targets, settings).after([]);
}

/** Each region's elements get its signal, in the space of `fit`. */
export function paintParcels(signals: Signals, { labelsImg, mask, background, labels }: ParcelState): LoadedImage {
  const atlas = layerOf(labelsImg, 'the labels image');
  const inside = mask && moveMask(layerOf(mask, 'the mask'), atlas).frame;
  const members = membersByLabel(
    withoutOutside(atlas.frame, (element) => inside?.[element] === 0, background),
    background,
  );
  return paintRegions(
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
  const kept = new Set(labels);
  return lut.filter(({ index }) => kept.has(index));
}
