/** A body to send on to another server. */
export interface Upload {
  chunks: Uint8Array | AsyncIterable<Uint8Array>;
  /** Unknown for most streams. */
  length: number | undefined;
}

/** How long another server may take to begin its answer, unless the script says otherwise. */
export const UPSTREAM_TIMEOUT_MS = 120_000;
