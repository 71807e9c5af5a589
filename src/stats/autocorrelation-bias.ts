// The bias of an AR(1) coefficient that is estimated from residuals. The design absorbs the slow part of the noise, so
// residuals are less autocorrelated than the noise, and tests are liberal (Worsley et al. 2002, NeuroImage 15:1). Their
// expected autocorrelation is computed for a grid of true coefficients, and that curve is inverted.
import { dot, range } from '../core/arrays.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';
import { projectOut } from './design.js';

const STEPS = 99;
const CANDIDATES = Float64Array.from(range(2 * STEPS + 1), (step) => (step - STEPS) / (STEPS + 1));

/** The signal times the matrix of AR(1) correlations, by one pass each way. */
function correlate(signal: ArrayLike<number>, rho: number, out: Float64Array): Float64Array {
  for (let time = 0, running = 0; time < out.length; time++) out[time] = running = signal[time] + rho * running;
  for (let time = out.length - 1, running = 0; time >= 0; time--) {
    out[time] += rho * running;
    running = signal[time] + rho * running;
  }
  return out;
}

/** For each candidate coefficient, the correlation of neighbouring residuals that it leads one to expect. */
function expectedCorrelations(basis: MatrixData): Float64Array {
  const { rows: rank, columns: length } = basis;
  // With Q the basis, R = I − QQᵀ, V the noise's correlations and D the mean of the shifts by +1 and −1:
  // tr(RDRV) = tr(DV) − ⟨DQ + RDQ, VQ⟩.
  const shifted = new Matrix(rank, length);
  for (const row of range(rank)) {
    const vector = rowOf(basis, row);
    rowOf(shifted, row).set(
      vector.map((_, time) => ((time > 0 ? vector[time - 1] : 0) + (vector.at(time + 1) ?? 0)) / 2),
    );
  }
  const correction = projectOut(basis, shifted).add(shifted);
  const scratch = new Float64Array(length);
  return CANDIDATES.map((rho) => {
    let squares = length;
    let products = (length - 1) * rho;
    for (let row = 0; row < rank; row++) {
      const correlated = correlate(rowOf(basis, row), rho, scratch);
      squares -= dot(rowOf(basis, row), correlated);
      products -= dot(rowOf(correction, row), correlated);
    }
    // The mean of a ratio falls short of the ratio of the means, by about 2ρ / n.
    return (products / squares) * (length / (length - 1)) * (1 - 2 / (length - rank + 2));
  });
}

/** From the lag-one correlation of a design's residuals to the AR(1) coefficient of the noise. */
export function biasCorrection(basis: MatrixData): (observed: number) => number {
  const expected = expectedCorrelations(basis);
  return (observed) => {
    const above = expected.findIndex((value) => value >= observed);
    if (above <= 0) return above === 0 ? CANDIDATES[0] : CANDIDATES[CANDIDATES.length - 1];
    return CANDIDATES[above] - (expected[above] - observed) / (expected[above] - expected[above - 1]) / (STEPS + 1);
  };
}
