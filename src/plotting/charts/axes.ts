import { nice } from 'd3-array';
import { LIGHT, line, translated, type Drawing } from '../drawing/layout.js';
import type { Content } from '../drawing/markup.js';
import { extentOf, numerals, roundNumbers } from '../drawing/numbers.js';
import { shortened, text, widest } from '../drawing/text.js';

export const BLUE = '#2b6cb0';
export const PALE_BLUE = '#b9d2ea';
export const RED = '#c5302b';

export interface Axis {
  readonly low: number;
  readonly high: number;
  readonly label: string;
  /** Ticks to use instead of round numbers. */
  readonly ticks?: readonly { readonly at: number; readonly label: string }[];
  /** Whether ticks must be integers. */
  readonly isWhole?: boolean;
}

/** Maps data coordinates to pixels within the axes. */
export interface Plane {
  x(value: number): number;
  y(value: number): number;
  readonly width: number;
  readonly height: number;
}

const SMALL = { size: 11 };

/** An axis with round limits that hold the finite values. */
export function axisFor(label: string, values: ArrayLike<number>, count = 5): Axis {
  const [min, max] = extentOf(values) ?? [0, 1];
  const padding = min === max ? Math.abs(min) / 10 || 1 : 0;
  const [low, high] = nice(min - padding, max + padding, count);
  return { low, high, label };
}

function ticksOf(axis: Axis, count: number): NonNullable<Axis['ticks']> {
  if (axis.ticks) return axis.ticks;
  const values = roundNumbers(axis.low, axis.high, count).filter((value) => !axis.isWhole || Number.isInteger(value));
  return numerals(values).map((label, index) => ({ at: values[index], label }));
}

/** Axes with their ticks and labels, around what `draw` gives. `width` and `height` are those of the plotting area. */
export function chart(
  xAxis: Axis,
  yAxis: Axis,
  width: number,
  height: number,
  draw: (plane: Plane) => Content,
): Drawing {
  const plane: Plane = {
    x: (value) => (width * (value - xAxis.low)) / (xAxis.high - xAxis.low),
    y: (value) => (height * (yAxis.high - value)) / (yAxis.high - yAxis.low),
    width,
    height,
  };
  const xTicks = ticksOf(xAxis, Math.max(2, width / 70));
  const yTicks = ticksOf(yAxis, Math.max(2, height / 40));
  const [xLabelWidth, yLabelWidth] = [xTicks, yTicks].map((ticks) =>
    widest(
      ticks.map(({ label }) => label),
      SMALL,
    ),
  );
  const left = yLabelWidth + (yAxis.label === '' ? 8 : 28);
  const top = 18;
  const body = [
    yTicks.map(({ at, label }) => [
      !yAxis.ticks && line(0, plane.y(at), width, plane.y(at), LIGHT.faint, 0.7),
      text(-6, plane.y(at), label, { ...SMALL, anchor: 'end' }),
    ]),
    xTicks.map(({ at, label }) => [
      line(plane.x(at), height, plane.x(at), height + 4, LIGHT.muted, 0.7),
      text(plane.x(at), height + 12, label, { ...SMALL, anchor: 'middle' }),
    ]),
    draw(plane),
    line(0, height, width, height, LIGHT.muted, 0.7),
    text(width / 2, height + 30, shortened(xAxis.label, width), { anchor: 'middle' }),
    text(7 - left, height / 2, shortened(yAxis.label, height + top), { anchor: 'middle', rotation: 90 }),
  ];
  return {
    width: left + width + Math.max(8, xLabelWidth / 2),
    height: top + height + 38,
    body: translated(left, top, body),
  };
}
