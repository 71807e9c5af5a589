import './report-loader.js';

export * from '../parcellation/index.js';
