import './report-loader.js';

export * from '../alignment/index.js';
