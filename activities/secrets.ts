export { keepSecret, redact, redactStream } from '../src/base/secrets.js';
