# Commands that give nothing back, and that many requests call. A plugin call costs as much as
# three whole requests, so these leave the server a note in a pipe. See src/commands/notes.ts.

use blame.nu

# A pipe takes this much in one piece on every system, so that notes never mix.
const ATOMIC_BYTES = 512
# A status and headers that cannot be invalid.
const PLAIN_HEAD = r#'\A\{("status":[2-5]\d\d,?|"headers":\{("[A-Za-z0-9-]+":"[ !#-\[\]-~]*",?)*\},?)*\}\z'#

# Sets the response's status and headers.
#
# A list sends a header once for each item. Where the output has `http.response` metadata too, that wins.
@category http-nu
@example "Answer with a status and two cookies" { .response {status: 201, headers: {set-cookie: ["a=1" "b=2"]}}; "Created" } --result Created
export def ".response" [
  head: record # A record with `status`, `headers` or both.
]: any -> nothing {
  if ($head | to json --raw --serialize) =~ $PLAIN_HEAD {
    leave [response $head]
  } else {
    try { __http-nu note $env.HTTP_NU_TASK? response $head } catch {|error| blame (metadata $head).span $error }
  }
}

# Answers with a file from a folder.
#
# It takes over the response, and the closure's output is ignored. Nothing outside the folder is served, and no dotfile but those under `.well-known`.
@category http-nu
@example "Serve a folder" { {|req| .static public $req.path --max-age 1hr } }
@example "Serve a single-page app" { {|req| .static dist $req.path --fallback index.html } }
export def ".static" [
  root: string # The folder to serve.
  path: string # The path under it, as in a URL.
  --fallback: string # A file under the root to serve in place of a 404.
  --max-age: duration # How long clients may keep a file without asking again.
]: any -> nothing {
  leave [static $env.PWD $root $path $fallback $max_age]
}

# For `http-nu/middleware`: headers for whichever answer goes out, unless it has its own.
export def "__http-nu default-headers" [headers: record]: any -> nothing {
  leave [default-headers $headers]
}

def leave [note: list]: any -> nothing {
  let task = $env.HTTP_NU_TASK?
  let bytes = [$task ...$note] | to msgpack
  if ($bytes | bytes length) <= $ATOMIC_BYTES { $bytes o>> $__HTTP_NU_NOTES } else { __http-nu note $task ...$note }
  # Unlike no output at all, this can take metadata.
  null
}
