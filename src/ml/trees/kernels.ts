import { instantiate, kernelModule, type Kernel } from '../../base/wasm.js';

// These sizes are those of kernels/layout.ts.
export const BLOCK_ROWS = 16384;
export const FEATURE_STRIDE = BLOCK_ROWS + 64;
export const HISTOGRAM_SUMS = 256 + 8;
export const PREDICT_ROWS = 512;
export const WEIGHT_UNITS = 65536;

/** Each is described where it is written, in kernels/. */
export type Kernels = Record<
  | 'binValues'
  | 'addLeaves'
  | 'addAndCountLeaves'
  | 'squaredGradients'
  | 'sumMagnitudes'
  | 'logisticGradients'
  | 'quantise'
  | 'quantiseLong'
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

export function kernelsOn(memory: WebAssembly.Memory, module = kernelModule()): Kernels {
  return instantiate<Kernels>(memory, module);
}
