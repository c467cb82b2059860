import type { Exchange } from '../../exchange.js';

const PATH = '/.well-known/acme-challenge/';

/** The proofs that the authority may come to fetch (HTTP-01, RFC 8555 section 8.3). */
export class Challenges {
  readonly #proofs = new Map<string, string>();

  offer(token: string, proof: string): void {
    this.#proofs.set(PATH + token, proof);
  }

  clear(): void {
    this.#proofs.clear();
  }

  /** Says whether the request was for a proof. */
  answer(exchange: Exchange): boolean {
    const proof = this.#proofs.get(exchange.request.path);
    if (proof !== undefined)
      exchange.send(200, { 'content-type': 'application/octet-stream' }, proof);
    return proof !== undefined;
  }
}
