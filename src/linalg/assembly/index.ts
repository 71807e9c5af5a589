// The kernels allocate nothing: every argument of type usize is an address in the caller's workspace.
export { cholesky, choleskySolve, forwardSolve, inverseForms } from './cholesky';
export { clearValues, copyValues, packStrided, scaleValues, solveColumns } from './columns';
export { convolveAxis, weightedSum } from './convolution';
export { eigenScratch, eigensystem } from './eigen/index';
export { clearNonFinite, convert, gather, widenInt16 } from './gather';
export { graphicalLassoSweep } from './graphical-lasso';
export { groupSparseScratch, groupSparseSweep } from './group-sparse';
export { interpolateAxis, interpolateLine } from './interpolation';
export { addWidened, chooseNearest, listLargest, relocate } from './nearest';
export { accumulateProduct } from './product';
export { biquad, splineFilterAxis } from './recursive-filters';
export { addRowDots } from './row-blocks';
export { addRows, packRows, rowDots } from './rows';
export { softmaxTerms, sparseDots } from './softmax';
export { addColumnProducts, addWeightedColumnSums, rescaleColumns, subtractOuter, widenToColumns } from './tiles';
export { mirrorUpper, transpose } from './transpose';
export { addMoments, axpy, blend, dot, multiplyAccumulate, rotate, scaleAndShift, squaredDistance } from './vector';
export { varianceRatios } from './variance-ratios';
