import './report-loader.js';

export * from '../image/index.js';
