# Middleware for `router --use` and `with-middleware`.
#
# Each calls `next` in its first statement, since that is what lets the request's body stream into
# it, and leaves the output alone, so that streams and metadata come back as they are.

use http-nu-engine [ask tell]

const METHODS = [GET HEAD POST PUT PATCH DELETE QUERY]
const SECURE_HEADERS = {
  x-content-type-options: nosniff
  x-frame-options: SAMEORIGIN
  referrer-policy: strict-origin-when-cross-origin
  cross-origin-opener-policy: same-origin
}

# Lets pages from other origins call the handler, and answers their preflight requests.
#
# List it first, so that a preflight needs no login and refusals get its headers too.
@example "Let one site in" { cors --origin [https://app.example] --credentials --max-age 1hr }
export def cors [
  --origin: oneof<list<string>, string> = "*" # The origins that may call. A `*` stands for any part of a host, or alone for all origins.
  --methods: list<string> = $METHODS # The methods that they may use.
  --headers: list<string> # The request headers that they may send. By default, all that they ask for.
  --expose: list<string> # The response headers that they may read, beside the usual few.
  --credentials # Let them send cookies and logins.
  --max-age: oneof<duration, int> # How long a browser may remember a preflight. An int is seconds.
]: any -> closure {
  let is_open = "*" in ([] | append $origin)
  if $is_open and $credentials {
    misuse (metadata $credentials).span "--credentials for all origins would let any site act as your users" "List the origins with --origin."
  }
  let pattern = origin-pattern $origin (metadata $origin).span
  let common = {access-control-allow-credentials: (if $credentials { "true" }), vary: (if not $is_open { "Origin" })} | compact
  let actual = $common | merge ({access-control-expose-headers: (joined $expose)} | compact)
  check-headers $actual (metadata $expose).span
  let preflight = $common | merge ({
    access-control-allow-methods: (joined ($methods | str uppercase))
    access-control-allow-headers: (joined $headers)
    access-control-max-age: (if ($max_age | describe) == duration { $max_age // 1sec } else { $max_age })
    vary: "Origin, Access-Control-Request-Headers"
  } | compact)

  {|req next|
    if $req.method == OPTIONS and $req.headers.access-control-request-method? != null {
      let asked = {access-control-allow-headers: $req.headers.access-control-request-headers?} | merge $preflight
      answer 204 null (cors-headers $req $is_open $pattern $asked)
    } else {
      do $next (add-headers $req (cors-headers $req $is_open $pattern $actual))
    }
  }
}

def cors-headers [req: record, is_open: bool, pattern: string, granted: record]: nothing -> record {
  if $is_open { return {access-control-allow-origin: "*", ...$granted} }
  let origin = $req.headers.origin?
  if $origin != null and $origin =~ $pattern { {access-control-allow-origin: $origin, ...$granted} } else { {vary: Origin} }
}

# Refuses with 403 a request that another site made a browser send, unless its method is a safe one.
#
# It goes by `Sec-Fetch-Site`, or else by `Origin`. A request with neither is not a browser's, and passes.
@example "Turn another site away" { do (csrf) {method: POST, headers: {sec-fetch-site: cross-site}} {|req| "done" } } --result "Cross-site requests are not allowed"
export def csrf [
  --origin: oneof<list<string>, string> = [] # Other origins to trust. A `*` stands for any part of a host.
]: any -> closure {
  let trusted = origin-pattern $origin (metadata $origin).span
  {|req next|
    if $req.method in [GET HEAD OPTIONS QUERY] or (is-own-site $req.headers $trusted) {
      do $next $req
    } else {
      answer 403 "Cross-site requests are not allowed"
    }
  }
}

def is-own-site [headers: record, trusted: string]: nothing -> bool {
  let origin = $headers.origin?
  if $origin != null and $origin =~ $trusted { return true }
  if $headers.sec-fetch-site? != null { return ($headers.sec-fetch-site in [same-origin none]) }
  # A page cannot add X-Forwarded-Host to a request for another site, so it needs no trust.
  let hosts = [$headers.host? $headers.x-forwarded-host?] | compact | str lowercase
  $origin == null or ($origin | str replace --regex '^https?://' "") in $hosts
}

# Asks for a name and a password, and sets `$req.user` to the name.
@example "Let a user in" { do (basic-auth {ada: secret}) {headers: {authorization: "Basic YWRhOnNlY3JldA=="}} {|req| $req.user } } --result ada
export def basic-auth [
  users: oneof<record, closure> # Passwords by name, or `{|name password| …}`, which gives true to let the client in.
  --realm: string = Restricted # What is being guarded.
]: any -> closure {
  let challenge = {www-authenticate: $"Basic realm=($realm | to json), charset=\"UTF-8\""}
  let check = if ($users | describe) == closure { $users } else {
    mut logins = []
    for user in ($users | transpose name password) {
      $logins ++= [$"($user.name):(secret $user.password (metadata $users).span)"]
    }
    let known = $logins | digests
    {|name password| ($"($name):($password)" | digests) in $known }
  }
  {|req next|
    do (match (basic-login $req) {
      [$name $password] => { admit $req $next (do $check $name $password) $challenge $name }
      _ => { admit $req $next false $challenge }
    })
  }
}

def basic-login [req: record]: nothing -> any {
  try { credentials $req basic | decode base64 | %decode utf-8 | split row --number 2 ":" }
}

# Asks for a token in `Authorization: Bearer`.
@example "Let a client in" { do (bearer-auth s3cret) {headers: {authorization: "Bearer s3cret"}} {|req| "in" } } --result in
export def bearer-auth [
  tokens: oneof<list<string>, closure, string> # One token or several, or `{|token| …}`, which gives true or else what `$req.user` should be.
  --realm: string = Restricted # What is being guarded.
]: any -> closure {
  let challenge = $"Bearer realm=($realm | to json)"
  let check = if ($tokens | describe) == closure { $tokens } else {
    mut known = []
    for token in ([$tokens] | flatten) { $known ++= [(secret $token (metadata $tokens).span | digests)] }
    let known = $known
    {|token| ($token | digests) in $known }
  }
  {|req next|
    do (match (credentials $req bearer) {
      null => { admit $req $next false {www-authenticate: $challenge} }
      $token => { admit $req $next (do $check $token) {www-authenticate: $"($challenge), error=\"invalid_token\""} }
    })
  }
}

def credentials [req: record, scheme: string]: nothing -> any {
  match ($req.headers.authorization? | default "" | split row --number 2 " ") {
    [$given $rest] if ($given | str lowercase) == $scheme => { $rest | str trim }
  }
}

# Only true, a name or a record lets a client in, so that a lookup which gives `[]` or 0 does not.
def admit [req: record, next: closure, verdict: any, challenge: record, name?: string]: nothing -> closure {
  let user = if $verdict == true { $name } else { $verdict }
  if $verdict == true or (($verdict | describe) =~ '^(string|record)' and ($verdict | is-not-empty)) {
    return {|| do $next (if $user == null { $req } else { $req | upsert user $user }) }
  }
  {|| answer 401 Unauthorized $challenge }
}

def secret [value: any, call: record]: nothing -> string {
  if ($value | is-empty) { misuse $call "A password or token cannot be empty" "Is an environment variable missing?" }
  $"($value)"
}

# Secrets are compared by their hashes, so that the time it takes tells nothing of them.
def digests []: any -> any {
  %hash sha256
}

# Lets each client make so many requests in a span of time, and answers the rest with 429.
#
# The span begins with the client's first request. The counts are shared by all workers.
@example "Allow five guesses a minute" { rate-limit 5 1min }
@example "Count by user" { rate-limit 1000 1hr --key {|req| $req.user } }
export def rate-limit [
  count: int # How many requests may pass.
  duration: duration # In how long.
  --key: closure # Gives what to count a request under. The default is its `trusted_ip`.
]: any -> closure {
  let call = (metadata $count).span
  if $count < 1 or $duration <= 0sec { misuse $call "A rate limit needs a count and a duration above zero" "Write, for example, `rate-limit 60 1min`." }
  let limiter = ask name-limiter $call [$nu.pid (place-of $call)]
  {|req next|
    match (ask rate-limit $call [$limiter $count ($duration / 1ms) (if $key == null { $req.trusted_ip? } else { do $key $req })]) {
      0 => { do $next $req }
      $seconds => { answer 429 "Too Many Requests" {retry-after: $seconds} }
    }
  }
}

# Spans, and the folders that scripts are staged in, differ from one worker to the next.
def place-of [span: record]: nothing -> string {
  for file in (view files) {
    if $span.start < $file.end and $span.start >= $file.start { return $"($file.filename | path basename) ($file.size) ($span.start - $file.start)" }
  }
  ""
}

# Adds headers that have browsers guard the pages, unless the response has its own.
#
# They are X-Content-Type-Options, X-Frame-Options, Referrer-Policy, Cross-Origin-Opener-Policy and, except under --dev, Strict-Transport-Security.
@example "Add a policy, and allow framing" { secure-headers {content-security-policy: "default-src 'self'", x-frame-options: null} }
export def secure-headers [
  changes: record = {} # Headers to add or change. A null leaves one out.
]: any -> closure {
  mut headers = {...$SECURE_HEADERS, strict-transport-security: (if not $HTTP_NU.dev { "max-age=15552000" })}
  for name in ($changes | columns) { $headers = $headers | upsert ($name | str lowercase) ($changes | get $name) }
  let headers = $headers | compact
  check-headers $headers (metadata $changes).span
  {|req next| do $next (add-headers $req $headers) }
}

# The server doesn't answer `add-headers`, so what it would refuse must fail here, at load.
def check-headers [headers: record, call: record]: nothing -> nothing {
  for name in ($headers | columns) {
    let value = $headers | get $name
    if $name !~ '\A[\w-]+\z' or ($value | describe) not-in [string int bool] or $"($value)" =~ '[\x00-\x1f\x7f]' {
      misuse $call $"The header ($name | to json) cannot be sent" "A header's value is one line of text."
    }
  }
}

# Has the server put headers on whichever answer goes out, an error's too. Gives the request back.
def add-headers [req: record, headers: record]: nothing -> record {
  tell default-headers (metadata $headers).span [$headers]
  $req
}

def answer [status: int, text: any, headers: record = {}]: any -> any {
  $text | metadata set { merge {"http.response": {status: $status, headers: $headers}} }
}

def origin-pattern [origins: any, call: record]: nothing -> string {
  let origins = [] | append $origins | str trim --right --char "/"
  for origin in $origins {
    if $origin !~ '^(\*|null|[\w+.*-]+://[^/\s]+)$' { misuse $call $"($origin | to json) is no origin" "Write a scheme and a host, as in https://app.example." }
  }
  let choices = $origins | str replace --all --regex '[^\w*-]' '\$0' | str replace --regex '^\*$' ".+" | str replace --all "*" '[\w.-]+'
  $"\(?i)^\(($choices | str join '|'))$"
}

def joined [names: any]: nothing -> any {
  if $names != null { $names | str join ", " }
}

def misuse [call: record, msg: string, help: string]: nothing -> error {
  error make {msg: $msg, label: {text: "here", span: $call}, help: $help}
}
