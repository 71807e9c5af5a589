import { at, get, set, SIZE } from './layout';
import { axpy, dot } from './vector';

/**
 * Updates the rows from `first` to before `end` of W, the graphical lasso's estimate of the covariance S, each by a
 * lasso of that region on the others (Friedman et al. 2008, Biostatistics 9:432). `coefficients` holds each lasso's β.
 * Coordinate descent improves it until no step moves the fit by more than `tolerance`, in units of correlation.
 * `fitted` is scratch for W β.
 */
export function graphicalLassoSweep(
  size: i32,
  first: i32,
  end: i32,
  alpha: real,
  tolerance: real,
  S: usize,
  W: usize,
  coefficients: usize,
  fitted: usize,
): void {
  for (let region = first; region < end; region++) {
    const target = at(S, region * size);
    const beta = at(coefficients, region * size);
    const variance = get(target, region);
    memory.fill(fitted, 0, <usize>size * SIZE);
    for (let other = 0; other < size; other++) {
      if (get(beta, other) != 0) axpy(size, get(beta, other), at(W, other * size), fitted);
    }
    for (let pass = 0; pass < 1000; pass++) {
      let maxChange: real = 0;
      for (let other = 0; other < size; other++) {
        const old = get(beta, other);
        const residual = get(target, other) - get(fitted, other);
        if (other == region || (old == 0 && abs<real>(residual) <= alpha)) continue;
        const curvature = get(W, other * size + other);
        const partialResidual = residual + curvature * old;
        const value: real =
          abs<real>(partialResidual) > alpha
            ? (partialResidual - copysign<real>(alpha, partialResidual)) / curvature
            : 0;
        set(beta, other, value);
        inline.always(axpy(size, value - old, at(W, other * size), fitted));
        const change = (value - old) * (value - old) * curvature;
        if (change > maxChange) maxChange = change;
      }
      if (maxChange <= tolerance * tolerance * variance) break;
    }
    // A lasso that stopped short could make the estimate indefinite. The old row then stays.
    if (!(dot(size, beta, fitted) < variance)) continue;
    for (let other = 0; other < size; other++) {
      if (other == region) continue;
      set(W, region * size + other, get(fitted, other));
      set(W, other * size + region, get(fitted, other));
    }
  }
}
