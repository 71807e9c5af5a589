import { choice } from '../../core/options.js';

/** Options that nilearn scripts often spell out. We always behave as `true` does, so only that is accepted. */
export const portingOptions = {
  /** Accepted for scripts ported from nilearn. The input is never changed. */
  copy: choice([true], true),
  /** Accepted for scripts ported from nilearn. The header is always copied. */
  copyHeader: choice([true], true),
  /** Accepted for scripts ported from nilearn. An image on another grid is always resampled. */
  forceResample: choice([true], true),
};
