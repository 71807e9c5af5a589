import './report-loader.js';

export * from '../image/surface/index.js';
