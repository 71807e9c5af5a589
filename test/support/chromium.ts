import { CHROMIUM, CHROMIUM_PLACES } from '../../scripts/served-page.js';

export { CHROMIUM };

/** Vitest runs this once, and what it returns after the last test. */
export default function setup() {
  return () => {
    if (CHROMIUM !== undefined) return;
    console.warn(
      `The tests that need a browser were skipped: there is no ${CHROMIUM_PLACES.join(' or ')}. Install Debian's chromium, or set CHROMIUM.`,
    );
  };
}
