import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { formatCount, formatSeconds } from '../../../src/base/text.js';
import type { ProgressState } from '../../control/progress.js';
import { formatStage } from './format.js';
import { BRAISE, interceptMessages, say, shellWord } from './print.js';

const SPINNER = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const BAR_WIDTH = 20;
const REDRAW_MS = 100;
const PLAIN_EVERY_MS = 10_000;

/** Gives the whole lines that have been added to a file since it was last asked. */
class Tail {
  private readonly descriptor: number;
  private readonly decoder = new StringDecoder();
  private position: number;
  private rest = '';

  constructor(path: string) {
    this.descriptor = openSync(path, 'a+');
    this.position = fstatSync(this.descriptor).size;
  }

  read(): string {
    const buffer = Buffer.allocUnsafe(Math.max(0, fstatSync(this.descriptor).size - this.position));
    this.position += readSync(this.descriptor, buffer, 0, buffer.length, this.position);
    const text = this.rest + this.decoder.write(buffer);
    const end = text.lastIndexOf('\n') + 1;
    this.rest = text.slice(end);
    return text.slice(0, end);
  }

  close(): string {
    const text = this.read() + this.rest;
    closeSync(this.descriptor);
    return text;
  }
}

/** A line for each finished stage, what stages print, and on a terminal one live line for the stage that is running. */
export class ProgressView {
  private readonly live = process.stderr.isTTY && process.env.TERM !== 'dumb';
  private readonly timer = setInterval(() => this.refresh(), REDRAW_MS).unref();
  private readonly log: Tail;
  private readonly told = new Set<string>();
  private progress?: ProgressState;
  private current = { name: '', since: 0, toldAt: 0 };
  private stopped = false;

  /** Without `toAnswer`, a run that waits for approval has been answered already. */
  constructor(
    logFile: string,
    private readonly toAnswer?: string,
  ) {
    this.log = new Tail(logFile);
    interceptMessages(() => this.draw(''));
  }

  private draw(line: string): void {
    if (this.live) process.stderr.write(`\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
  }

  private tellOnce(key: string, message: string): void {
    if (!this.told.has(key)) say(message);
    this.told.add(key);
  }

  private echo(printed: string): void {
    if (printed) say(printed.replace(/\n$/, ''));
  }

  update(progress: ProgressState): void {
    if (this.stopped) return;
    this.progress = progress;
    this.echo(this.log.read());
    for (const [key, report] of progress.finished) this.tellOnce(key, formatStage(report));
    const { toAnswer } = this;
    if (progress.waiting && toAnswer) {
      const answer = (verb: string): string => `${BRAISE} runs ${verb} ${shellWord(toAnswer)}`;
      this.tellOnce('waiting', `${progress.waiting}\n  ${answer('approve')}\n  ${answer('reject')}`);
    }
    const { name, attempt, lastFailure } = progress.active ?? {};
    if (lastFailure)
      this.tellOnce(`${name} ${attempt}`, `↻ ${name}, attempt ${attempt}. The one before ended: ${lastFailure}`);
    if (name && name !== this.current.name) this.current = { name, since: Date.now(), toldAt: Date.now() };
  }

  private refresh(): void {
    this.echo(this.log.read());
    const { active, isBusy } = this.progress ?? {};
    if (!active || !isBusy) return this.draw('');
    const { count } = active;
    const fraction = count ? count.done / count.total : active.fraction;
    const howFar = count
      ? `${formatCount(count.done)}/${formatCount(count.total)} ${count.unit}`
      : fraction && `${Math.floor(fraction * 100)}%`;
    const status = [howFar, formatSeconds((Date.now() - this.current.since) / 1000)].filter(Boolean).join('  ');
    if (this.live) {
      const bar =
        fraction === undefined ? '' : `${'█'.repeat(Math.round(fraction * BAR_WIDTH)).padEnd(BAR_WIDTH, '░')} `;
      this.draw(
        `${SPINNER[Math.floor(Date.now() / REDRAW_MS) % SPINNER.length]} ${active.name.padEnd(10)}${bar}${status}`,
      );
    } else if (Date.now() - this.current.toldAt >= PLAIN_EVERY_MS) {
      this.current.toldAt = Date.now();
      say(`… ${active.name.padEnd(10)}${status}`);
    }
  }

  stop(): void {
    if (this.stopped) return;
    this.stopped = true;
    clearInterval(this.timer);
    this.echo(this.log.close());
    this.draw('');
    interceptMessages(undefined);
  }
}
