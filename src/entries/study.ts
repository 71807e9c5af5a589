import './report-loader.js';

export * from '../study/index.js';
