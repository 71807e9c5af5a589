import { choice } from '../../core/options.js';

/** Options that nilearn scripts often spell out. We always behave as `true` does, so only that is accepted. */
export const portingOptions = {
  copy: choice([true], true),
  copyHeader: choice([true], true),
  forceResample: choice([true], true),
};
