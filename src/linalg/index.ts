export { useBlas } from './blas/switch.js';
export { cholesky } from './cholesky.js';
export { symmetricEigen, type Eigensystem } from './eigen.js';
export { Matrix, type MatrixData, type MatrixLike } from './matrix.js';
export { gram, multiply } from './products.js';
