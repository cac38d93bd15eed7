// What `braise doctor` asks of the parts that it examines.

export interface Diagnosis {
  name: string;
  status: 'ok' | 'warning' | 'failed' | 'skipped';
  message: string;
  remedy?: string;
}

/** A probe gives what it found, or throws an error whose last sentence is the remedy. */
export type Probe = () => Promise<string | Omit<Diagnosis, 'name'>>;

/** Runs a probe, and says whether those that build on it are worth running. */
export type RunProbe = (name: string, probe: Probe, fallbackRemedy?: string) => Promise<boolean>;
