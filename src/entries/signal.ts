import './report-loader.js';

export * from '../signal/index.js';
