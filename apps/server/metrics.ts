// The server's figures, in Prometheus's text format. Labels hold only served models' names, which need no escaping.
import { remembered } from '../../src/base/maps.js';
import type { ModelState } from './served-models.js';

const BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, Infinity];

type Sample = [suffixAndLabels: string, value: number];

function family(name: string, type: string, help: string, samples: Iterable<Sample>): string[] {
  const lines = [...samples].map(([labels, value]) => `braise_serve_${name}${labels} ${value}`);
  return [`# HELP braise_serve_${name} ${help}`, `# TYPE braise_serve_${name} ${type}`, ...lines];
}

function add(counts: Map<string, number>, labels: string, amount: number): void {
  counts.set(labels, (counts.get(labels) ?? 0) + amount);
}

export class Metrics {
  private readonly requests = new Map<string, number>();
  private readonly rows = new Map<string, number>();
  private readonly times = new Map<string, { counts: number[]; sum: number }>();

  /** `model` is empty for a request that named none that is served. */
  countRequest(model: string, status: number, seconds: number): void {
    add(this.requests, `{model="${model}",status="${status}"}`, 1);
    const times = remembered(this.times, model, () => ({ counts: BUCKETS.map(() => 0), sum: 0 }));
    times.counts[BUCKETS.findIndex((limit) => seconds <= limit)]++;
    times.sum += seconds;
  }

  countRows(model: string, rows: number): void {
    add(this.rows, `{model="${model}"}`, rows);
  }

  format(models: ModelState[], openRequests: number): string {
    const times = [...this.times].flatMap(([model, { counts, sum }]): Sample[] => {
      let total = 0;
      const buckets = BUCKETS.map((limit, i): Sample => [
        `_bucket{model="${model}",le="${limit === Infinity ? '+Inf' : limit}"}`,
        (total += counts[i]),
      ]);
      return [...buckets, [`_sum{model="${model}"}`, sum], [`_count{model="${model}"}`, total]];
    });
    const each = (value: (model: ModelState) => number): Sample[] =>
      models.map((model) => [`{model="${model.name}"}`, value(model)]);
    return [
      ...family('requests_total', 'counter', 'Requests for predictions.', this.requests),
      ...family('rows_total', 'counter', 'Rows that were scored.', this.rows),
      ...family('request_seconds', 'histogram', 'The time to answer them.', times),
      ...family('open_requests', 'gauge', 'Requests that wait or run.', [['', openRequests]]),
      ...family(
        'model_version',
        'gauge',
        'The version that is served, or 0.',
        each(({ version }) => version ?? 0),
      ),
      ...family(
        'model_behind',
        'gauge',
        '1 while the live version cannot be opened.',
        each(({ error }) => (error ? 1 : 0)),
      ),
      '',
    ].join('\n');
  }
}
