import './report-loader.js';

export * from '../distributed/index.js';
