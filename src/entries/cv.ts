import './report-loader.js';

export * from '../cv/index.js';
