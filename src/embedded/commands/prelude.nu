# What plain Nushell has from its standard library at start. An engine starts without that library.

use run.nu .run

# Return the current working directory
export def pwd [
  --physical (-P) # Resolve symbolic links
]: any -> any {
  if $physical { $env.PWD | path expand } else { $env.PWD }
}

# Print a banner for Nushell with information about the project
export def banner [
  --short # Only show startup time
]: any -> any {
  .run $"use std/prelude; prelude banner --short=($short)"
}
