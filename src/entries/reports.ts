import './report-loader.js';

export * from '../reports/index.js';
