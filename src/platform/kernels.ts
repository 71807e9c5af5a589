import { KERNELS } from './embedded.js';

/** The WebAssembly code of the kernels of one precision. */
export function kernelCode(precision: keyof typeof KERNELS): Uint8Array {
  const text = atob(KERNELS[precision]);
  const code = new Uint8Array(text.length);
  for (let index = 0; index < code.length; index++) code[index] = text.charCodeAt(index);
  return code;
}
