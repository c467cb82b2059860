import { createSecureContext } from 'node:tls';
import { codeOf, messageOf, UserError } from '../../../base/errors.js';
import { readSavedText } from '../../../base/text.js';

export interface Certificate {
  cert: string;
  key: string;
}

/** Reads and checks a certificate chain and its key, which may share one PEM file. */
export function readCertificate(certPath: string, keyPath = certPath): Certificate {
  const cert = readSavedText(certPath, 'certificate');
  const key = readSavedText(keyPath, 'key');
  if (!cert.includes('-----BEGIN CERTIFICATE-----')) {
    throw new UserError(`${certPath} holds no PEM certificate; check --tls`);
  }
  if (!key.includes('PRIVATE KEY-----')) {
    throw new UserError(`${keyPath} holds no PEM private key; add it, or name it with --tls-key`);
  }
  if (/BEGIN ENCRYPTED|Proc-Type: 4,ENCRYPTED/.test(key)) {
    throw new UserError(`the key in ${keyPath} is encrypted; decrypt it with \`openssl pkey\``);
  }
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    throw new UserError(
      codeOf(error)?.endsWith('KEY_VALUES_MISMATCH')
        ? `the key in ${keyPath} does not match the first certificate in ${certPath}; use its own`
        : `${certPath} or its key is not valid PEM (${messageOf(error)}); check --tls`,
    );
  }
  return { cert, key };
}
