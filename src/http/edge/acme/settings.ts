import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { UserError } from '../../../base/errors.js';

export interface AcmeSettings {
  /** As a certificate spells them: in lower case, and in Punycode. */
  domains: string[];
  directory: URL;
  email: string | undefined;
}

const LETS_ENCRYPT = 'https://acme-v02.api.letsencrypt.org/directory';
const LABEL = /^[a-z\d]([a-z\d-]{0,61}[a-z\d])?$/;
const MAX_DOMAIN_LENGTH = 253;

/** Refuses now what the authority would refuse later, and count against its limits. */
export function acmeSettings(
  domains: string[],
  directory = LETS_ENCRYPT,
  email?: string,
): AcmeSettings {
  const url = URL.parse(directory);
  if (!url || !/^https?:$/.test(url.protocol))
    throw new UserError(`--acme-directory "${directory}" is not a URL; write it with https://`);
  if (email !== undefined && !/^[^\s@,:]+@[^\s@,]+$/.test(email))
    throw new UserError(`--acme-email "${email}" is not an address; write it like me@example.com`);
  return { domains: [...new Set(domains.map(parseDomain))], directory: url, email };
}

function parseDomain(text: string): string {
  const refusal = (why: string) => new UserError(`--domain "${text}" ${why}`);
  if (text.includes('*'))
    throw refusal('is a wildcard, which HTTP cannot prove; give each name, or use --tls');
  const name = domainToASCII(text).replace(/\.$/, '');
  if (isIP(text) || isIP(name) || name.startsWith('['))
    throw refusal('is an IP address; give a name that leads to it, or use --tls');
  // `domainToASCII` would drop a URL's path without a word.
  const isName = !/[/\\?#]/.test(text) && name.split('.').every((label) => LABEL.test(label));
  if (!isName || name.length > MAX_DOMAIN_LENGTH)
    throw refusal('is not a domain name; write it like example.com, with no scheme or port');
  return name;
}
