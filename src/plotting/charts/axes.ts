import { nice } from 'd3-array';
import { LIGHT, line, moved, type Drawing } from '../drawing/layout.js';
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
  /** In place of round numbers. */
  readonly ticks?: readonly { readonly at: number; readonly label: string }[];
  readonly isWhole?: boolean;
}

/** From values to places on the page. */
export interface Plane {
  x(value: number): number;
  y(value: number): number;
  readonly width: number;
  readonly height: number;
}

const SMALL = { size: 11 };

/** Round limits around the finite values. */
export function axisFor(label: string, values: ArrayLike<number>, count = 5): Axis {
  const [least, most] = extentOf(values) ?? [0, 1];
  const room = least === most ? Math.abs(least) / 10 || 1 : 0;
  const [low, high] = nice(least - room, most + room, count);
  return { low, high, label };
}

function ticksOf(axis: Axis, count: number): NonNullable<Axis['ticks']> {
  if (axis.ticks) return axis.ticks;
  const values = roundNumbers(axis.low, axis.high, count).filter((value) => !axis.isWhole || Number.isInteger(value));
  return numerals(values).map((label, place) => ({ at: values[place], label }));
}

/** Marks between two axes. `width` and `height` are those of the area inside. */
export function chart(across: Axis, up: Axis, width: number, height: number, draw: (plane: Plane) => Content): Drawing {
  const plane: Plane = {
    x: (value) => (width * (value - across.low)) / (across.high - across.low),
    y: (value) => (height * (up.high - value)) / (up.high - up.low),
    width,
    height,
  };
  const xTicks = ticksOf(across, Math.max(2, width / 70));
  const yTicks = ticksOf(up, Math.max(2, height / 40));
  const [xRoom, yRoom] = [xTicks, yTicks].map((own) =>
    widest(
      own.map(({ label }) => label),
      SMALL,
    ),
  );
  const left = yRoom + (up.label === '' ? 8 : 28);
  const top = 18;
  const body = [
    yTicks.map(({ at, label }) => [
      !up.ticks && line(0, plane.y(at), width, plane.y(at), LIGHT.faint, 0.7),
      text(-6, plane.y(at), label, { ...SMALL, anchor: 'end' }),
    ]),
    xTicks.map(({ at, label }) => [
      line(plane.x(at), height, plane.x(at), height + 4, LIGHT.muted, 0.7),
      text(plane.x(at), height + 12, label, { ...SMALL, anchor: 'middle' }),
    ]),
    draw(plane),
    line(0, height, width, height, LIGHT.muted, 0.7),
    text(width / 2, height + 30, shortened(across.label, width), { anchor: 'middle' }),
    text(7 - left, height / 2, shortened(up.label, height + top), { anchor: 'middle', turn: 90 }),
  ];
  return { width: left + width + Math.max(8, xRoom / 2), height: top + height + 38, body: moved(left, top, body) };
}
