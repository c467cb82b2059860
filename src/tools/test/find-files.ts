import { readdirSync } from 'node:fs';
import { join, normalize } from 'node:path';
import { reasonOf, UserError } from '../../base/errors.js';
import { statOf } from '../../base/paths.js';

const TEST_FILE = /^test_.*\.nu$|\.test\.nu$/;

/** The test files under these paths. A file that is named is taken whatever it is called. */
export function findTestFiles(paths: string[]): string[] {
  const files = paths.flatMap((path) => {
    const found = statOf(path);
    if (!found) throw new UserError(`there is no file or folder ${path}; check the path`);
    return found.isDirectory() ? testFilesIn(path) : normalize(path);
  });
  return [...new Set(files)];
}

/** Hidden folders, `node_modules` and links to folders are left out. */
function testFilesIn(folder: string): string[] {
  return entriesOf(folder)
    .filter(({ name }) => !name.startsWith('.') && name !== 'node_modules')
    .sort((one, other) => (one.name < other.name ? -1 : 1))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return testFilesIn(path);
      return TEST_FILE.test(entry.name) ? path : [];
    });
}

function entriesOf(folder: string) {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    throw new UserError(
      `cannot read the folder ${folder}: ${reasonOf(error)}; name the tests' paths`,
    );
  }
}
