/** A child process's channel to its server. It is taken off `process`, since libraries that find it there use it. */
export function takeChannel(): NonNullable<typeof process.send> {
  const send = process.send?.bind(process);
  if (!send) throw new Error('This script runs only as a child process of "braise serve".');
  delete process.send;
  return send;
}
