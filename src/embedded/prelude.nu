# What every script has, beside the commands that are written in TypeScript.

export use large-bodies.nu *
export use notes.nu *
export use parsers.nu *

# List background jobs.
export def "job list" []: any -> table {
  # A script that kills all its jobs means its own.
  %job list | where description? != "http-nu lane" | collect
}

# Return the current working directory.
export def pwd [
  --physical (-P) # Resolve symbolic links.
]: nothing -> string {
  # The standard library's prelude has this, but the engine starts without it where it can.
  if $physical { $env.PWD | path expand } else { $env.PWD }
}

# Evaluates a string of Nushell with the pipeline's input, and returns its value.
#
# The code sees the script's commands but none of its variables. This is not a sandbox: the code can do all that the server can.
@category http-nu
@example "Run a pipeline that is held in a string" { [1 2 3] | .run "math sum" } --result 6
@example "Catch its errors" { try { .run "1 / 0" } catch { "failed" } } --result failed
export def ".run" [
  code: string # The Nushell to evaluate.
]: any -> any {
  # The server holds the code in a file until `run` has parsed it. See src/runtime/run-slot.ts.
  do {|turn|
    try { run --full-reparse $__HTTP_NU_RUN } catch {|error|
      __http-nu run-parsed $turn
      {unparsed: $error}
    }
  } (__http-nu run-stage $code)
  | match $in {
    {value: $value} => $value
    {msg: $msg, rendered: $rendered} => { raise $msg $rendered (metadata $code).span }
    {unparsed: $error} => { raise-parse-error $error $code (metadata $code).span }
  }
}

def raise [msg: string, excerpt: string, call: record]: nothing -> error {
  let help = $excerpt | str replace --all ($__HTTP_NU_RUN | path dirname | path join code) "<.run>"
  error make {msg: $msg, help: $help, label: {text: "in this code", span: $call}}
}

# `run` says only what is wrong. `ast` knows where.
def raise-parse-error [error: record, code: string, call: record]: nothing -> error {
  let parsed = ast --json --minify $code
  let base = $parsed.block | parse --regex '"span":\{"start":(?<at>\d+)' | get at | into int | math min
  let at = $parsed.error | parse --regex '"start":(?<at>\d+)' | get --optional 0.at | default $base | into int
  let line = $code | str substring 0..<([($at - $base) 0] | math max) | split row "\n" | length
  let excerpt = $code | split row "\n" | get ($line - 1)
  let reason = $error.details.labels.0?.text? | default $error.msg
  raise $"Parse error: ($reason)" $"<.run>:($line): ($excerpt)" $call
}
