// Block coordinate descent for precision matrices with one shared graph (Honorio and Samaras 2010, ICML).
//
// To update row j, a precision needs the inverse of its other rows and columns. That is W − u uᵀ, where W is the whole
// inverse and u = W[j] / √W[j][j]; the new row then adds a term v vᵀ. Those terms are deferred, and only every few
// rows go into W, as one matrix product. In between, W is only read, and only at the edges.
import { at, get, PANEL_WIDTH, set, SIZE } from './layout';
import { accumulateProduct } from './product';
import { axpy, sumLanes } from './vector';

/** How many rank-one terms are deferred. The even ones are subtracted, and the odd ones added. */
const TERMS: i32 = 16;

// The current problem and the parts of its scratch memory, which `groupSparseSweep` sets.
let size: i32, subjects: i32;
let alpha: real;
let weights: usize, covariances: usize, precisions: usize, inverses: usize;
/** Regions × subjects × TERMS. */
let terms: usize;
/** Subjects × regions. The inverse times the precision's row is `products` plus the terms weighted by `termWeights`. */
let products: usize, diagonals: usize;
let termWeights: usize, linearTerms: usize, curvatures: usize, panels: usize;

function termsOf(region: i32, subject: i32): usize {
  return at(terms, (region * subjects + subject) * TERMS);
}

function rowOf(stack: usize, subject: i32, region: i32): usize {
  return at(stack, (subject * size + region) * size);
}

/** One entry of the product of a subject's inverse and the row of its precision that is being updated. */
function productAt(subject: i32, region: i32, count: i32): real {
  let deferred = v128.splat<real>(0);
  let termWeight = at(termWeights, subject * TERMS);
  for (
    let term = inline.always(termsOf(region, subject)), end = at(term, count);
    term < end;
    term += 16, termWeight += 16
  ) {
    deferred = v128.add<real>(deferred, v128.mul<real>(v128.load(term), v128.load(termWeight)));
  }
  return get(products, subject * size + region) + inline.always(sumLanes(deferred));
}

/** Adds `amount` times one row of the inverse to that product. */
function addRow(subject: i32, region: i32, amount: real, count: i32): void {
  inline.always(axpy(size, amount, rowOf(inverses, subject, region), at(products, subject * size)));
  const regionTerms = termsOf(region, subject);
  const termWeight = at(termWeights, subject * TERMS);
  for (let term = 0; term < count; term += 2) {
    set(termWeight, term, get(termWeight, term) - amount * get(regionTerms, term));
    set(termWeight, term + 1, get(termWeight, term + 1) + amount * get(regionTerms, term + 1));
  }
}

/** Defers the term that takes `region` out of the inverse. The product is then −W[j] / W[j][j]. */
function removeRow(subject: i32, region: i32, count: i32): void {
  const product = at(products, subject * size);
  memory.fill(product, 0, <usize>size * SIZE);
  memory.fill(at(termWeights, subject * TERMS), 0, <usize>TERMS * SIZE);
  addRow(subject, region, 1, count - 2);
  const scale: real = 1 / sqrt<real>(get(diagonals, subject * size + region));
  for (let other = 0; other < size; other++) {
    const removed = scale * inline.always(productAt(subject, other, count - 2));
    set(termsOf(other, subject), count - 2, removed);
    set(termsOf(other, subject), count - 1, 0);
    set(diagonals, subject * size + other, get(diagonals, subject * size + other) - removed * removed);
    set(product, other, -scale * removed);
  }
  memory.fill(at(termWeights, subject * TERMS), 0, <usize>TERMS * SIZE);
}

/** Defers the term that puts the new row back, and sets its diagonal entry, which keeps the precision positive definite. */
function restoreRow(subject: i32, region: i32, count: i32): void {
  const precision = rowOf(precisions, subject, region);
  const variance = get(rowOf(covariances, subject, region), region);
  const scale = sqrt<real>(variance);
  let diagonal: real = 1 / variance;
  for (let other = 0; other < size; other++) {
    const product: real = other == region ? -1 : inline.always(productAt(subject, other, count));
    if (other != region) diagonal += product * get(precision, other);
    set(termsOf(other, subject), count - 1, scale * product);
    set(diagonals, subject * size + other, get(diagonals, subject * size + other) + variance * product * product);
  }
  set(precision, region, diagonal);
}

/**
 * The norm t of the x that minimises ½ Σ q x² − c · x + alpha ‖x‖, which is x = c t / (q t + alpha). Newton's method on
 * 1 / ‖c / (q t + alpha)‖ = 1, which is nearly linear, rises to it from the lower bound `norm` (Moré and Sorensen
 * 1983).
 */
function groupNorm(c: usize, q: usize, norm: real): real {
  for (let step = 0; step < 50; step++) {
    let value: real = 0;
    let slope: real = 0;
    for (let index = 0; index < subjects; index++) {
      const inverse: real = 1 / (get(q, index) * norm + alpha);
      const ratio = get(c, index) * inverse;
      value += ratio * ratio;
      slope += ratio * ratio * inverse * get(q, index);
    }
    const change = (value * (sqrt<real>(value) - 1)) / slope;
    norm += change;
    if (!(change > 1e-8 * norm)) break;
  }
  return norm;
}

/** Minimises over one edge, in all subjects at once. */
function updateEdge(region: i32, other: i32, count: i32): void {
  let isEdge = false;
  let squares: real = 0;
  let maxCurvature: real = 0;
  for (let subject = 0; subject < subjects; subject++) {
    const covariance = rowOf(covariances, subject, region);
    const old = get(rowOf(precisions, subject, region), other);
    const weight = get(weights, subject);
    const curvature = weight * get(covariance, region) * get(diagonals, subject * size + other);
    const gradient = get(covariance, region) * inline.always(productAt(subject, other, count)) + get(covariance, other);
    const linearTerm = curvature * old - weight * gradient;
    set(curvatures, subject, curvature);
    set(linearTerms, subject, linearTerm);
    squares += linearTerm * linearTerm;
    if (curvature > maxCurvature) maxCurvature = curvature;
    if (old != 0) isEdge = true;
  }
  const excess = sqrt<real>(squares) - alpha;
  if (!isEdge && !(excess > 0)) return;
  const norm: real = excess > 0 ? groupNorm(linearTerms, curvatures, excess / maxCurvature) : 0;
  for (let subject = 0; subject < subjects; subject++) {
    const precision = rowOf(precisions, subject, region);
    const value: real = norm > 0 ? (get(linearTerms, subject) * norm) / (get(curvatures, subject) * norm + alpha) : 0;
    inline.always(addRow(subject, other, value - get(precision, other), count));
    set(precision, other, value);
    set(rowOf(precisions, subject, other), region, value);
  }
}

function paddedSize(regions: i32): i32 {
  return (regions + 7) & ~7;
}

/** Adds the deferred terms to a subject's inverse, as one matrix product. */
function applyTerms(subject: i32, count: i32): void {
  const signed = at(panels, paddedSize(size) * TERMS);
  for (let region = 0; region < size; region++) {
    const regionTerms = termsOf(region, subject);
    const start = (region - (region % PANEL_WIDTH)) * count + (region % PANEL_WIDTH);
    for (let term = 0; term < count; term++) {
      const value = get(regionTerms, term);
      set(panels, start + term * PANEL_WIDTH, value);
      set(signed, start + term * PANEL_WIDTH, term & 1 ? value : -value);
    }
  }
  const inverse = rowOf(inverses, subject, 0);
  accumulateProduct(size, size, count, count, 1, signed, panels, inverse, size, true);
  // The product filled the blocks on the diagonal, so the rest can be mirrored in squares of 2 × 2.
  const stride = <usize>size * SIZE;
  for (let row = 2; row + 1 < size; row += 2) {
    let from = at(inverse, row);
    for (let to = at(inverse, row * size), end = at(to, row); to < end; to += 16, from += 2 * stride) {
      const upper = v128.load(from);
      const lower = v128.load(from + stride);
      v128.store(to, v128.shuffle<f64>(upper, lower, 0, 2));
      v128.store(to + stride, v128.shuffle<f64>(upper, lower, 1, 3));
    }
  }
  if (size & 1)
    for (let row = 0; row < size; row++) set(inverse, (size - 1) * size + row, get(inverse, row * size + size - 1));
}

/** How many values of scratch `groupSparseSweep` needs. They must be finite. */
export function groupSparseScratch(regions: i32, subjectCount: i32): i32 {
  return subjectCount * ((TERMS + 2) * regions + TERMS + 2) + 2 * TERMS * paddedSize(regions);
}

/**
 * Updates the rows from `first` to before `end` of all subjects' precisions, by one pass over each row's edges, and
 * keeps their inverses in step. `stacks` holds the covariances, the precisions and the inverses, one after another.
 * It exists in float64 only.
 */
export function groupSparseSweep(
  regions: i32,
  subjectCount: i32,
  first: i32,
  end: i32,
  penalty: real,
  subjectWeights: usize,
  stacks: usize,
  scratch: usize,
): void {
  if (SIZE != 8) {
    unreachable();
    return;
  }
  size = regions;
  subjects = subjectCount;
  alpha = penalty;
  weights = subjectWeights;
  covariances = stacks;
  precisions = rowOf(covariances, subjects, 0);
  inverses = rowOf(precisions, subjects, 0);
  panels = scratch;
  terms = at(panels, 2 * TERMS * paddedSize(size));
  termWeights = termsOf(size, 0);
  products = at(termWeights, subjects * TERMS);
  diagonals = at(products, subjects * size);
  linearTerms = at(diagonals, subjects * size);
  curvatures = at(linearTerms, subjects);

  for (let row = 0; row < subjects * size; row++) set(diagonals, row, get(inverses, row * size + (row % size)));
  for (let region = first, count = 2; region < end; region++, count += 2) {
    for (let subject = 0; subject < subjects; subject++) removeRow(subject, region, count);
    for (let other = 0; other < size; other++) if (other != region) updateEdge(region, other, count);
    for (let subject = 0; subject < subjects; subject++) restoreRow(subject, region, count);
    if (count < TERMS && region < end - 1) continue;
    for (let subject = 0; subject < subjects; subject++) applyTerms(subject, count);
    count = 0;
  }
}
