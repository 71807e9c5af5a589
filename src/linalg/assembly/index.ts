// The kernels own no memory: every argument of type usize is an address in the caller's workspace.
export { cholesky, choleskySolve } from './cholesky';
export { convolveAxis } from './convolution';
export { gather } from './gather';
export { accumulateProduct } from './product';
export { axpy, dot, multiplyAccumulate, scaleAndShift } from './vector';
