import './report-loader.js';

export * from '../linalg/index.js';
