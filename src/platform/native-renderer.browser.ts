import type * as Node from './native-renderer.js';

export const renderNatively: typeof Node.renderNatively = () => null;
