// Smoothing of frames that may hold non-finite values, over the whole frame or within a mask.
import { ARRAY_TYPES, type FloatArray, type NumericArray, type Precision } from '../core/arrays.js';
import { stagedFinite } from '../linalg/resident.js';
import { inWorkspace, type Workspace } from '../linalg/workspace.js';
import type { Smoother } from './smoothing.js';

/** Smooths one frame. The result is in the workspace. */
export type Blur = (workspace: Workspace, frame: NumericArray) => FloatArray;

/** Smooths the whole frame as nilearn does, with non-finite values taken as 0. */
export function plainBlur(smoother: Smoother, precision: Precision): Blur {
  return (workspace, frame) => smoother(workspace, stagedFinite(workspace, frame, precision));
}

/**
 * Normalised convolution (Knutsson and Westin 1993): smooths the finite elements of the mask `inside`, and divides by
 * the smoothed mask, so that nothing leaks in from outside. Every other element becomes NaN.
 */
export function selectiveBlur(smoother: Smoother, precision: Precision, inside: ArrayLike<number>): Blur {
  const maskWeights = new ARRAY_TYPES[precision](inside.length);
  inWorkspace((workspace) => maskWeights.set(smoother(workspace, workspace.copy(precision, inside))));
  return (workspace, frame) => {
    const values = workspace.floats(precision, frame.length);
    const valid = new Uint8Array(frame.length);
    let hasNonFinite = false;
    for (let element = 0; element < frame.length; element++) {
      valid[element] = Number.isFinite(frame[element]) ? inside[element] : 0;
      values[element] = valid[element] === 0 ? 0 : frame[element];
      if (valid[element] !== inside[element]) hasNonFinite = true;
    }
    const weights = hasNonFinite ? smoother(workspace, workspace.copy(precision, valid)) : maskWeights;
    const smoothed = smoother(workspace, values);
    for (let element = 0; element < frame.length; element++)
      smoothed[element] = valid[element] === 0 ? NaN : smoothed[element] / weights[element];
    return smoothed;
  };
}
