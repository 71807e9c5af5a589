import './report-loader.js';

export * from '../maskers/index.js';
