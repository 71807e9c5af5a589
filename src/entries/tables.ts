import './report-loader.js';

export * from '../tables/index.js';
