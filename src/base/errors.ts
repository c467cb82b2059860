/** A mistake that the user can mend. It is printed as it is, with no stack trace. */
export class UserError extends Error {}

export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}

export function messageOf(thrown: unknown): string {
  // Connecting to a name with several addresses fails with a list of errors, and no message.
  return asError(thrown instanceof AggregateError ? thrown.errors[0] : thrown).message;
}

/** The `code` of a system or library error, such as `ENOENT`. */
export function codeOf(thrown: unknown): string | undefined {
  const code = (thrown as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

const SYSTEM_REASONS: Record<string, string> = {
  ENOENT: 'no such file or folder',
  EACCES: 'permission denied',
  EISDIR: 'it is a folder',
  ENOTDIR: 'a part of the path is not a folder',
  EEXIST: 'a file is in the way',
};

/** A system error in plain words, without the call and path that Node puts in its message. */
export function reasonOf(thrown: unknown): string {
  return SYSTEM_REASONS[codeOf(thrown) ?? ''] ?? messageOf(thrown);
}

/** For errors that are reported elsewhere, or that change nothing. */
export function ignore(): void {}
