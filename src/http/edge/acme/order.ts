// One order, from the account to the certificate (RFC 8555 section 7.4).

import { setTimeout as sleep } from 'node:timers/promises';
import acme from 'acme-client';
import { messageOf } from '../../../base/errors.js';
import type { Certificate } from '../tls/certificate.js';
import type { Challenges } from './challenges.js';
import { AcmeFailure } from './failure.js';
import type { AcmeSettings } from './settings.js';
import { newKey } from './state.js';
import { connect, pollDelayOf, problemToText } from './transport.js';

const FIRST_POLL_MS = 250;
const MAX_POLL_MS = 5000;
/** For the authority to fetch the proofs, and again for it to sign. */
const PATIENCE_MS = 5 * 60_000;

export async function orderCertificate(
  { domains, directory, email }: AcmeSettings,
  accountKey: string,
  challenges: Challenges,
): Promise<Certificate> {
  const client = connect(directory, accountKey);
  // This finds the key's account if there is one, and updates it, which needs a `contact`.
  await client.createAccount({
    termsOfServiceAgreed: true,
    contact: email === undefined ? [] : [`mailto:${email}`],
  });
  const order = await client.createOrder({
    identifiers: domains.map((value) => ({ type: 'dns', value })),
  });
  try {
    await offerProofs(client, order, challenges);
    await waitWhile('pending', client, order);
  } finally {
    challenges.clear();
  }
  return finalize(client, order, domains);
}

async function offerProofs(client: acme.Client, order: acme.Order, challenges: Challenges) {
  for (const authorization of await client.getAuthorizations(order)) {
    // The authority remembers a name that was proved of late.
    if (authorization.status !== 'pending') continue;
    const challenge = authorization.challenges.find(({ type }) => type === 'http-01');
    if (!challenge) {
      const { value } = authorization.identifier;
      throw new AcmeFailure('refusal', `the authority offers no HTTP-01 challenge for ${value}`);
    }
    challenges.offer(challenge.token, await client.getChallengeKeyAuthorization(challenge));
    if (challenge.status === 'pending') await client.completeChallenge(challenge);
  }
}

async function finalize(client: acme.Client, order: acme.Order, domains: string[]) {
  const key = newKey();
  const [, request] = await acme.crypto.createCsr({ altNames: domains }, key);
  const accepted = await client.finalizeOrder(order, request);
  try {
    const signed = await waitWhile('processing', client, accepted);
    return { cert: await client.getCertificate(signed), key };
  } catch (error) {
    // A certificate that we fail to collect counts all the same, so this is no mere outage.
    const retryAfterMs = error instanceof AcmeFailure ? error.retryAfterMs : 0;
    throw new AcmeFailure('refusal', messageOf(error), retryAfterMs);
  }
}

async function waitWhile(status: acme.Order['status'], client: acme.Client, order: acme.Order) {
  const deadline = performance.now() + PATIENCE_MS;
  for (let pollMs = FIRST_POLL_MS; order.status === status; pollMs *= 2) {
    const delayMs = Math.max(pollDelayOf(order), Math.min(pollMs, MAX_POLL_MS));
    if (performance.now() + delayMs > deadline)
      throw new AcmeFailure('refusal', `the authority leaves the order ${status}`, delayMs);
    await sleep(delayMs);
    order = await client.getOrder(order);
  }
  if (order.status === 'invalid') throw await whyInvalid(client, order);
  return order;
}

async function whyInvalid(client: acme.Client, order: acme.Order): Promise<AcmeFailure> {
  const reasons = (await client.getAuthorizations(order)).flatMap(({ identifier, challenges }) =>
    challenges.flatMap(({ error }) =>
      error ? `${identifier.value}: ${problemToText(error)}` : [],
    ),
  );
  return reasons.length > 0
    ? new AcmeFailure('validation', `the authority could not validate ${reasons.join('; ')}`)
    : new AcmeFailure(
        'refusal',
        `the authority gave the order up: ${problemToText(order.error ?? {})}`,
      );
}
