import './report-loader.js';

export * from '../datasets/index.js';
