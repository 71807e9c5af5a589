/** The `byteOffset` of an array in the workspace. */
export type Address = number;

/** The exports of `assembly/`, where each is described. */
export interface Kernels {
  axpy(length: number, alpha: number, x: Address, y: Address): void;
  dot(length: number, x: Address, y: Address): number;
  squaredDistance(length: number, x: Address, y: Address): number;
  listLargest(rows: number, columns: number, width: number, scores: Address, best: Address, lists: Address): void;
  chooseNearest(
    rows: number,
    length: number,
    width: number,
    points: Address,
    centres: Address,
    lists: Address,
    labels: Address,
    distances: Address,
  ): void;
  relocate(
    rows: number,
    length: number,
    width: number,
    points: Address,
    centres: Address,
    lists: Address,
    labels: Address,
    sizes: Address,
  ): void;
  addWidened(length: number, sign: number, x: Address, total: Address): void;
  blend(length: number, fraction: number, x: Address, y: Address): void;
  multiplyAccumulate(length: number, x: Address, y: Address, total: Address): void;
  addMoments(
    length: number,
    x: Address,
    origin: Address,
    weight: number,
    targetWeight: number,
    sums: Address,
    squares: Address,
    products: Address,
  ): void;
  scaleAndShift(length: number, x: Address, centre: Address, scale: Address): void;
  convolveAxis(
    outer: number,
    length: number,
    inner: number,
    first: number,
    end: number,
    radius: number,
    weights: Address,
    offsets: Address,
    source: Address,
    out: Address,
  ): void;
  widenInt16(count: number, source: Address, target: Address): void;
  clearNonFinite(count: number, x: Address): void;
  convert(count: number, source: Address, target: Address): void;
  gather(count: number, indices: Address, source: Address, sourceBytes: number, target: Address, stride: number): void;
  accumulateProduct(
    m: number,
    n: number,
    k: number,
    panelRows: number,
    alpha: number,
    A: Address,
    B: Address,
    C: Address,
    ldc: number,
    upperOnly: boolean,
  ): void;
  cholesky(n: number, A: Address, panels: Address): number;
  forwardSolve(n: number, ldu: number, U: Address, x: Address): void;
  choleskySolve(n: number, ldu: number, U: Address, x: Address): void;
  inverseForms(n: number, start: number, U: Address, panels: Address, V: Address, out: Address): void;
  eigenScratch(n: number): number;
  eigensystem(n: number, A: Address, values: Address, vectors: Address, scratch: Address): void;
  groupSparseScratch(size: number, subjects: number): number;
  groupSparseSweep(
    size: number,
    subjects: number,
    first: number,
    end: number,
    alpha: number,
    weights: Address,
    stacks: Address,
    scratch: Address,
  ): void;
  graphicalLassoSweep(
    size: number,
    first: number,
    end: number,
    alpha: number,
    tolerance: number,
    S: Address,
    W: Address,
    coefficients: Address,
    fitted: Address,
  ): void;
  clearValues(length: number, x: Address): void;
  copyValues(length: number, x: Address, y: Address): void;
  transpose(m: number, n: number, A: Address, lda: number, B: Address, ldb: number): void;
  mirrorUpper(n: number, A: Address): void;
  addRows(
    length: number,
    rows: number,
    weights: Address,
    offsets: Address,
    source: Address,
    sourceBytes: number,
    out: Address,
  ): void;
  addWeightedColumnSums(m: number, n: number, A: Address, weights: Address, out: Address): void;
  subtractOuter(m: number, n: number, A: Address, weights: Address, x: Address): void;
  addColumnProducts(m: number, n: number, A: Address, B: Address, out: Address): void;
  rescaleColumns(m: number, n: number, A: Address, centre: Address, scale: Address): void;
  widenToColumns(m: number, n: number, A: Address, low: Address, high: Address): void;
  scaleValues(length: number, factor: number, x: Address): void;
  packStrided(
    count: number,
    depth: number,
    source: Address,
    vectorStride: number,
    depthStride: number,
    panels: Address,
  ): void;
  solveColumns(
    n: number,
    nrhs: number,
    U: Address,
    columnPanels: Address,
    rowPanels: Address,
    strip: Address,
    B: Address,
    beta: number,
    alpha: number,
  ): void;
  rowDots(length: number, rows: number, offsets: Address, source: Address, x: Address, out: Address): void;
  addRowDots(length: number, rows: number, offsets: Address, source: Address, x: Address, out: Address): void;
  packRows(length: number, rows: number, scales: Address, offsets: Address, source: Address, panels: Address): void;
  softmaxTerms(length: number, scale: number, costs: Address, gains: Address, out: Address): number;
  sparseDots(rows: number, starts: Address, columns: Address, values: Address, x: Address, out: Address): void;
  rotate(length: number, cosine: number, sine: number, x: Address, y: Address): void;
  weightedSum(length: number, terms: number, weights: Address, offsets: Address, source: Address, out: Address): void;
  varianceRatios(
    length: number,
    effects: number,
    rows: number,
    stride: number,
    signed: boolean,
    products: Address,
    out: Address,
  ): number;
  biquad(rows: number, columns: number, stride: number, section: Address, state: Address, first: Address): void;
  splineFilterAxis(outer: number, length: number, inner: number, values: Address): void;
  interpolateAxis(
    terms: number,
    outer: number,
    length: number,
    inner: number,
    samples: number,
    start: number,
    step: number,
    taps: Address,
    source: Address,
    out: Address,
  ): void;
  interpolateLine(
    terms: number,
    nx: number,
    ny: number,
    nz: number,
    samples: number,
    line: Address,
    taps: Address,
    source: Address,
    out: Address,
  ): void;
}
