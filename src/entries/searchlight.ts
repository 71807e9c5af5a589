import './report-loader.js';

export * from '../searchlight/index.js';
