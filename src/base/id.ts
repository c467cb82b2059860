import { scru128String } from 'scru128';

/** A SCRU128 id: unique, and sorted by time. */
export const newId: () => string = scru128String;
