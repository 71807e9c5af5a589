import './report-loader.js';

export * from '../maskers/masks/index.js';
