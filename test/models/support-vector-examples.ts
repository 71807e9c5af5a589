import { classifier } from './examples.js';

export const SUPPORT_VECTOR_EXAMPLES = { LinearSVC: classifier() };
