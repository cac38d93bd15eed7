// The library's only door to the process's environment. It is for what the place that runs the code decides: credentials,
// `env:NAME` values and the number of threads. All else is an argument.

/** Undefined where the variable is not set. */
export function environmentVariable(name: string): string | undefined {
  return process.env[name];
}

/** For a switch that another library takes from the environment alone. */
export function setDefaultVariable(name: string, value: string): void {
  process.env[name] ??= value;
}
