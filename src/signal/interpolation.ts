// A filter needs evenly spaced volumes, so censored ones are replaced by a cubic spline through the others.
import type { Workspace } from '../linalg/workspace.js';
import { addRow, newTile, type Step, type Tile } from './tile.js';

/** The second derivatives at the knots, of the not-a-knot spline: one cubic over its first two pieces, and one over its last two. */
function curvatures(workspace: Workspace, values: Tile, gaps: number[]): Tile {
  const last = gaps.length;
  const result = newTile(workspace, last + 1, values.columns);
  const add = (factor: number, from: number, to: number, source = result): void =>
    addRow(workspace, factor, [source, from], [result, to]);
  if (last < 2) return result;

  // One equation for each inner knot. The outer knots' curvatures continue their neighbours' in a straight line.
  const lower = [0, ...gaps];
  const upper = [...gaps];
  const diagonal = gaps.map((gap, knot) => 2 * (gap + lower[knot]));
  const [headRatio, tailRatio] = last === 2 ? [0, 0] : [gaps[0] / gaps[1], gaps[last - 1] / gaps[last - 2]];
  diagonal[1] += gaps[0] * (1 + headRatio);
  upper[1] -= gaps[0] * headRatio;
  diagonal[last - 1] += gaps[last - 1] * (1 + tailRatio);
  lower[last - 1] -= gaps[last - 1] * tailRatio;

  for (let knot = 1; knot < last; knot++) {
    if (knot > 1) diagonal[knot] -= (lower[knot] * upper[knot - 1]) / diagonal[knot - 1];
    const [before, after] = [gaps[knot - 1], gaps[knot]].map((gap) => 6 / gap / diagonal[knot]);
    add(before, knot - 1, knot, values);
    add(-before - after, knot, knot, values);
    add(after, knot + 1, knot, values);
    if (knot > 1) add(-lower[knot] / diagonal[knot], knot - 1, knot);
  }
  for (let knot = last - 2; knot > 0; knot--) add(-upper[knot] / diagonal[knot], knot + 1, knot);
  for (const [end, inward, ratio] of [
    [0, 1, headRatio],
    [last, -1, tailRatio],
  ]) {
    add(1 + ratio, end + inward, end);
    add(-ratio, end + 2 * inward, end);
  }
  return result;
}

/** From the rows at `times` to a row for each of the `length` times from 0 on. */
export function interpolateCensored(times: Int32Array, length: number): Step {
  const gaps = Array.from(times.subarray(1), (time, piece) => time - times[piece]);
  return (workspace, tile) => {
    const secondDerivatives = curvatures(workspace, tile, gaps);
    const filled = newTile(workspace, length, tile.columns);
    for (let time = 0, piece = 0; time < length; time++) {
      if (piece < gaps.length - 1 && time >= times[piece + 1]) piece++;
      const along = (time - times[piece]) / gaps[piece];
      for (const [knot, weight] of [
        [piece, 1 - along],
        [piece + 1, along],
      ]) {
        if (weight === 0) continue;
        addRow(workspace, weight, [tile, knot], [filled, time]);
        if (weight !== 1)
          addRow(workspace, ((weight ** 3 - weight) * gaps[piece] ** 2) / 6, [secondDerivatives, knot], [filled, time]);
      }
    }
    return filled;
  };
}

export function selectRows(rows: Int32Array): Step {
  return (workspace, tile) => {
    const selected = newTile(workspace, rows.length, tile.columns);
    rows.forEach((row, index) => addRow(workspace, 1, [tile, row], [selected, index]));
    return selected;
  };
}
