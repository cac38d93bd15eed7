import { environmentVariable } from './environment.js';

const PROXY_VARIABLES = ['https_proxy', 'HTTPS_PROXY', 'http_proxy', 'HTTP_PROXY'];

/** A sentence to end a failed call's message with, where the call has passed a proxy by. Otherwise empty. */
export function proxyAdvice(): string {
  const name = PROXY_VARIABLES.find((each) => environmentVariable(each));
  if (!name) return '';
  return ` Node uses the proxy in ${name} only with NODE_USE_ENV_PROXY=1, from versions 22.21 and 24 on.`;
}
