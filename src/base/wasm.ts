// Runs the WebAssembly that is built from kernels/.
import { readFileSync } from 'node:fs';
import { builtFile } from './installation.js';
import { once } from './once.js';

const PAGE_BYTES = 65536;

export type Kernel = (...addressesAndSizes: (number | boolean)[]) => number;

export const kernelModule = once(() => new WebAssembly.Module(readFileSync(builtFile('kernels.wasm'))));

export function instantiate<Kernels>(memory: WebAssembly.Memory, module = kernelModule()): Kernels {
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
