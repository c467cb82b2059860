# Gathers what src/runtime/lanes/shortcuts.ts judges a script by.

use http-nu-commands [.fastcgi .response .reverse-proxy .static]
use http-nu-stand-ins "from json"

export def main [handler: closure]: nothing -> list {
  [
    (view ir --json $handler)
    # These do the same with a short byte stream as with the value that it collects to.
    (view ir --json { from json; .response {}; .static "" ""; .reverse-proxy ""; .fastcgi "" {}; .body; .abort 400 })
    (may-tee)
  ]
}

def may-tee []: nothing -> bool {
  const embedded = path self ..
  for file in (view files) {
    if $file.filename not-starts-with $embedded and (view span $file.start $file.end) =~ '\btee\b' { return true }
  }
  false
}
