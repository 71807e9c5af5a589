import './report-loader.js';

export * from '../rsa/index.js';
