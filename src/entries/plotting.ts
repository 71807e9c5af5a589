import './report-loader.js';

export * from '../plotting/index.js';
