import './report-loader.js';

export * from '../models/index.js';
