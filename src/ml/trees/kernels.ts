import { readFileSync } from 'node:fs';
import { builtFile } from '../../base/installation.js';
import { once } from '../../base/once.js';

// These sizes are those of kernels/layout.ts.
export const BLOCK_ROWS = 16384;
export const FEATURE_STRIDE = BLOCK_ROWS + 64;
export const HISTOGRAM_STRIDE = 2048 + 64;
export const PREDICT_ROWS = 512;
export const WEIGHT_UNITS = 65536;

const PAGE_BYTES = 65536;

type Kernel = (...addressesAndSizes: (number | boolean)[]) => number;

/** Each is described where it is written, in kernels/. */
export type Kernels = Record<
  | 'binValues'
  | 'addLeaves'
  | 'addAndCountLeaves'
  | 'squaredGradients'
  | 'sumMagnitudes'
  | 'logisticGradients'
  | 'quantise'
  | 'quantiseWithHessians'
  | 'sampleRows'
  | 'routeFew'
  | 'routeMany'
  | 'routeSets'
  | 'markRows'
  | 'sumAll'
  | 'listMarked'
  | 'sumListed'
  | 'addHistograms'
  | 'subtractHistograms'
  | 'findSplit'
  | 'prepareBins'
  | 'predictBlock',
  Kernel
>;

export const kernelModule = once(() => new WebAssembly.Module(readFileSync(builtFile('kernels.wasm'))));

export function kernelsOn(memory: WebAssembly.Memory, module = kernelModule()): Kernels {
  return new WebAssembly.Instance(module, { env: { memory } }).exports as Kernels;
}

/** A new memory that holds the named regions, and the address of each. */
export function allocate<Name extends string>(
  sizes: Record<Name, number>,
): { memory: WebAssembly.Memory; at: Record<Name, number> } {
  let end = 1024;
  const at = {} as Record<Name, number>;
  for (const name of Object.keys(sizes) as Name[]) {
    at[name] = end;
    end += Math.ceil(sizes[name] / 64) * 64 + 64;
  }
  const pages = Math.ceil(end / PAGE_BYTES);
  return { memory: new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true }), at };
}
