import './report-loader.js';

export * from '../connectome/index.js';
