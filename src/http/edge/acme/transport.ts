// How acme-client reaches the authority. Left alone, it would wait without limit, retry in silence,
// and drop both the cause of a failed connection and the `Retry-After` of a refusal.

import acme from 'acme-client';
import { asError, codeOf, messageOf } from '../../../base/errors.js';
import { VERSION } from '../../../base/package.js';
import { AcmeFailure, parseRetryAfter } from './failure.js';

/** A problem document (RFC 8555 section 6.7). */
export interface Problem {
  type?: string;
  detail?: string;
  subproblems?: Problem[];
}

const TIMEOUT_MS = 30_000;
const MAX_RESPONSE_BYTES = 1_000_000;
const ERROR_PREFIX = 'urn:ietf:params:acme:error:';

const pollDelays = new WeakMap<object, number>();

/** Gives a client that throws an `AcmeFailure` for each request that fails. */
export function connect(directory: URL, accountKey: string): acme.Client {
  const { defaults, interceptors } = acme.axios;
  defaults.timeout = TIMEOUT_MS;
  defaults.maxContentLength = MAX_RESPONSE_BYTES;
  defaults.headers.common['User-Agent'] = `http-nu/${VERSION} node-acme-client`;
  interceptors.request.clear();
  interceptors.response.clear();
  interceptors.response.use(
    (response) => {
      check(response.status, response.data, parseRetryAfter(response.headers['retry-after']));
      return response;
    },
    (error) => Promise.reject(unreachable(error)),
  );
  return new acme.Client({ directoryUrl: directory.href, accountKey });
}

/** How long the authority asked us to wait before we fetch this resource again. */
export function pollDelayOf(resource: object): number {
  return pollDelays.get(resource) ?? 0;
}

export function problemToText({ type, detail, subproblems = [] }: Problem): string {
  const own = [detail, type && `(${type.replace(ERROR_PREFIX, '')})`].filter(Boolean).join(' ');
  return [own, ...subproblems.map(problemToText)].join('; ');
}

function check(status: number, body: unknown, retryAfterMs: number): void {
  const document: Problem = typeof body === 'object' && body !== null ? body : {};
  pollDelays.set(document, retryAfterMs);
  // The client answers a stale nonce by itself, with a fresh one.
  if (status < 400 || document.type === `${ERROR_PREFIX}badNonce`) return;
  const reason = problemToText(document);
  const message = `the authority answered ${status}${reason && `: ${reason}`}`;
  throw new AcmeFailure(status >= 500 ? 'outage' : 'refusal', message, retryAfterMs);
}

function unreachable(error: unknown): AcmeFailure {
  const isUntrusted = /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/.test(codeOf(error) ?? '');
  const remedy = isUntrusted ? "; name a private authority's root in NODE_EXTRA_CA_CERTS" : '';
  const reason = messageOf(asError(error).cause ?? error);
  return new AcmeFailure('outage', `the authority cannot be reached: ${reason}${remedy}`);
}
