/** Anything shorter would blot out ordinary words and numbers. */
const MIN_LENGTH = 4;

const secrets = new Set<string>();

/** From now on, this process keeps the value out of what it prints and reports. */
export function keepSecret(value: string): void {
  const password = URL.canParse(value) ? new URL(value).password : '';
  for (const secret of [value, password]) if (secret.length >= MIN_LENGTH) secrets.add(secret);
}

export function redact(text: string): string {
  for (const secret of secrets) text = text.replaceAll(secret, '[secret]');
  return text;
}

export function redactStream(stream: NodeJS.WriteStream): void {
  const write = stream.write.bind(stream) as (chunk: unknown, ...rest: unknown[]) => boolean;
  stream.write = (chunk: string | Uint8Array, ...rest: unknown[]) =>
    write(
      secrets.size > 0 ? redact(typeof chunk === 'string' ? chunk : Buffer.from(chunk).toString()) : chunk,
      ...rest,
    );
}
