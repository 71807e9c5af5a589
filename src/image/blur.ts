// Smoothing of frames that may have holes, or of which only a part counts.
import { ARRAY_TYPES, type FloatArray, type NumericArray, type Precision } from '../core/arrays.js';
import { copyFinite } from '../linalg/rearrange.js';
import { inWorkspace, type Workspace } from '../linalg/workspace.js';
import type { Smoother } from './smoothing.js';

/** The result is in the workspace. */
export type Blur = (workspace: Workspace, frame: NumericArray) => FloatArray;

/** As nilearn smooths: everything counts, and what is not finite counts as 0. */
export function plainBlur(smoother: Smoother, precision: Precision): Blur {
  return (workspace, frame) => {
    const values = workspace.floats(precision, frame.length);
    copyFinite(frame, values);
    return smoother(workspace, values);
  };
}

/**
 * Averages over the finite elements that are `inside` alone, by dividing by the smoothed weights
 * (Knutsson and Westin 1993). Every other element comes out as NaN.
 */
export function selectiveBlur(smoother: Smoother, precision: Precision, inside: ArrayLike<number>): Blur {
  const usualWeights = new ARRAY_TYPES[precision](inside.length);
  inWorkspace((workspace) => usualWeights.set(smoother(workspace, workspace.copy(precision, inside))));
  return (workspace, frame) => {
    const values = workspace.floats(precision, frame.length);
    const counted = new Uint8Array(frame.length);
    let hasHoles = false;
    for (let element = 0; element < frame.length; element++) {
      counted[element] = Number.isFinite(frame[element]) ? inside[element] : 0;
      values[element] = counted[element] === 0 ? 0 : frame[element];
      if (counted[element] !== inside[element]) hasHoles = true;
    }
    const weights = hasHoles ? smoother(workspace, workspace.copy(precision, counted)) : usualWeights;
    const smooth = smoother(workspace, values);
    for (let element = 0; element < frame.length; element++)
      smooth[element] = counted[element] === 0 ? NaN : smooth[element] / weights[element];
    return smooth;
  };
}
