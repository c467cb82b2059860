# Routes, mounts and middleware.
#
# Routes are often built anew for each request, so nothing here calls `each`, `where` or the like:
# each call of one copies the engine. A handler is always called first in its block, since that is
# what lets the request's body stream into it.
#
# `main` has no @example: that would be parsed against a script's own `router`, if it has one.

use http-nu-engine tell
use paths.nu *
use table.nu *

# Makes a handler from routes. The first that matches wins.
#
# Call it once, at the top level. It answers 404, 405 and OPTIONS by itself, decodes parameters, and refuses a route that can never match.
#
#     router --use [(cors)] [(route {method: GET, path-matches: "/users/:name"} {|req ctx| $ctx.name })]
export def main [
  routes: list # What `route` and `mount` gave.
  --use: list<closure> = [] # Middleware, the first outermost. It wraps the router's own answers too.
]: any -> closure {
  let table = build-table $routes (metadata $routes).span
  with-middleware $use {|req|
    match (find-plain $table $req.method $req.path) {
      [$handler $context] => { do $handler $req $context }
      _ => { match (resolve $req $table) { [$handler $context] => { do $handler $req $context } } }
    }
  }
}

# Gives the handler for any request, and its context.
def resolve [req: record, table: record]: nothing -> list {
  let routes = look-up $table $req.path
  match (find-route $req $routes) {
    [$route $context] => {
      let context = if "%" in $req.path and $route.params != [] { decode-params $context } else { $context }
      if $context == null { answer 400 "The path is not valid UTF-8" } else { [$route.handle $context] }
    }
    _ => {
      let allowed = allowed-methods $req $routes
      if $allowed == [] { return (answer 404 "Not Found") }
      let allow = {allow: ($allowed | append OPTIONS | uniq | str join ", ")}
      if $req.method == OPTIONS { answer 204 null $allow } else { answer 405 "Method Not Allowed" $allow }
    }
  }
}

def allowed-methods [req: record, routes: list]: nothing -> list<string> {
  mut allowed = []
  for route in $routes {
    if $route.methods == [] or (do $route.test ($req | upsert method $route.methods.0)) == null { continue }
    $allowed ++= $route.methods ++ (if GET in $route.methods { [HEAD] } else { [] })
  }
  $allowed
}

def answer [status: int, text: any, headers: record = {}]: nothing -> list {
  [{|| $text | metadata set { merge {"http.response": {status: $status, headers: $headers}} } } {}]
}

# Makes a route from a test and a handler.
#
# The test is `true`, a closure from the request to a context record or null, or a record of conditions that must all hold: `method` (one or a list), `path`, `path-matches`, `has-header`, `host`, or any field of the request.
@example "Match a method and a path" { dispatch {method: GET, path: "/"} [(route {method: GET, path: "/"} {|req ctx| "home" })] } --result home
@example "Take a parameter" { dispatch {path: "/users/7"} [(route {path-matches: "/users/:id"} {|req ctx| $ctx.id })] } --result "7"
export def route [
  test: oneof<bool, record, closure> # What the request must be like.
  handler: closure # Gets the request and the context, and the body as its input.
]: any -> record<test: closure, handle: closure> {
  # Most requests fail most routes, so these look at the path before all else.
  # Given null for a request, a test tells what it was made from.
  {
    test: (match $test {
      {path: $path} => {|req|
        match $req {
          {path: $sent} => {
            if $sent == $path or ("%" in $sent and (readable $sent) == (readable $"($path)")) { context-for $req $test {} }
          }
          null => $test
        }
      }
      {path-matches: $pattern} => {|req|
        match $req {
          null => $test
          _ => { match (params-in $req.path $pattern) { null => null, $params => { context-for $req $test $params } } }
        }
      }
      {} => {|req| if $req == null { $test } else { context-for $req $test {} } }
      true => {|req| {} }
      false => {|req| null }
      _ => {|req| if $req != null { do $test $req } }
    })
    handle: $handler
  }
}

# Checks the conditions that a test has not checked itself.
def context-for [req: record, conditions: record, params: record]: nothing -> any {
  mut context = $params
  for name in ($conditions | columns) {
    let holds = match $name {
      "path" => true
      "method" => { $req.method? == $conditions.method or (takes-method $conditions $req.method?) }
      "path-matches" => {
        if "path" in $conditions { $context = params-in $req.path $conditions.path-matches }
        $context != null
      }
      "has-header" => { has-headers $req $conditions.has-header }
      "host" => { has-host $req $conditions.host }
      _ => { ($req | get --optional $name) == ($conditions | get $name) }
    }
    if not $holds { return null }
  }
  $context
}

def takes-method [conditions: record, method: any]: nothing -> bool {
  let methods = methods-in $conditions
  $method in $methods or ($method == HEAD and GET in $methods)
}

def has-headers [req: record, wanted: record]: nothing -> bool {
  for name in ($wanted | columns) {
    if not ($req | has-header $name ($wanted | get $name)) { return false }
  }
  true
}

def has-host [req: record, pattern: string]: nothing -> bool {
  let host = $req.headers?.host? | default "" | str replace --regex '\.?(:\d*)?$' ""
  let escaped = $pattern | str replace --all --regex '[^\w*-]' '\$0' | str replace --all "*" ".+"
  $host =~ $"\(?i)^($escaped)$"
}

# Gives the parameters of a path pattern, or null if the request's path doesn't match.
#
# `:name` takes one segment, and a last `*name` or `*` takes the remainder. A trailing slash is ignored.
@example "Take the remainder" { {path: "/files/a/b.txt"} | path-matches "/files/*rest" } --result {rest: "a/b.txt"}
export def path-matches [
  pattern: string # Such as /users/:id.
]: record -> any {
  params-in $in.path $pattern
}

# Tells whether the request has a header with this among its comma-separated values.
@example "Look for JSON" { {headers: {accept: "text/html, application/json"}} | has-header Accept application/json } --result true
export def has-header [
  name: string # In any letter case.
  value: string # One value, or the whole header.
]: record -> bool {
  let header = $in.headers? | default {} | get --optional --ignore-case $name
  $header != null and ($header == $value or $value in ($header | split row "," | str trim))
}

# Runs the first route that matches, or answers 501.
@example "Fall back" { dispatch {path: "/x"} [(route {path: "/"} {|req ctx| "home" }) (route true {|req ctx| "other" })] } --result other
export def dispatch [
  req: record # The request.
  routes: list # What `route` and `mount` gave.
]: any -> any {
  match (find-route $req $routes) {
    [$route $context] => { do $route.handle $req $context }
    _ => { "No route configured" | metadata set { merge {"http.response": {status: 501}} } }
  }
}

# Gives the first route that matches and its context, or null.
def find-route [req: record, routes: list]: nothing -> any {
  for route in $routes {
    match (do $route.test $req) {
      null | false => { }
      true => { return [$route {}] }
      $context => { return (if $req.method? == HEAD { prefer-head $req $routes [$route $context] } else { [$route $context] }) }
    }
  }
}

# A route that matches only because it takes GET gives way to one that names HEAD.
def prefer-head [req: record, routes: list, found: list]: nothing -> list {
  let methods = methods-in (conditions-of $found.0)
  if $methods == [] or HEAD in $methods { return $found }
  for route in $routes {
    if HEAD not-in (methods-in (conditions-of $route)) { continue }
    let context = do $route.test $req
    if $context != null { return [$route $context] }
  }
  $found
}

# Makes a route that serves a handler under a prefix.
#
# The handler gets the path without the prefix, and the prefix in `$req.mount_prefix`. The bare prefix is redirected to itself with a slash.
@example "Mount a blog" { dispatch {path: "/blog/post"} [(mount "/blog" {|req| [$req.mount_prefix $req.path] })] } --result ["/blog" "/post"]
export def mount [
  prefix: string # Such as /blog.
  handler: closure # Gets the request, and the body as its input.
]: any -> record<test: closure, handle: closure> {
  let prefix = $prefix | str trim --right --char "/"
  let start = readable $"($prefix)/"
  {
    test: {|req| if $req == null { {mount: $prefix} } else if (readable $"($req.path)/") starts-with $start { {} } }
    handle: {|req ctx| do (enter-mount $req $start $handler) }
  }
}

def enter-mount [req: record, start: string, handler: closure]: nothing -> closure {
  # The client may have spelled the prefix with escapes, so it is cut off by its number of segments.
  let depth = ($start | split row "/" | length) - 1
  let segments = $req.path | split row "/"
  let prefix = $req | href ($segments | first $depth | str join "/")
  if ($segments | length) == $depth {
    return {|| redirect $"($prefix)/($req.uri? | default '' | str replace --regex '^[^?]*' '')" }
  }
  let inner = $req | merge {path: $"/($segments | skip $depth | str join '/')", mount_prefix: $prefix}
  {|| do $handler $inner }
}

# Puts the request's mount prefix before a path.
@example "Link within a mount" { {mount_prefix: "/blog"} | href "/about" } --result "/blog/about"
export def href [
  path: string # A path within the mounted handler.
]: record -> string {
  ($in.mount_prefix? | default "") + $path
}

# Answers with a redirect.
@example "See another page after a POST" { redirect "/done" --status 303 | metadata | get "http.response" } --result {status: 303, headers: {location: "/done"}}
export def redirect [
  url: string # Where to go.
  --status: int = 302 # Such as 301, 303 or 307.
]: any -> string {
  tell expect-redirect (metadata $url).span []
  "" | metadata set { merge {"http.response": {status: $status, headers: {location: $url}}} }
}

# Wraps a handler in middleware, and returns a handler.
#
# A middleware is `{|req next| …}`. It may answer by itself, or call `do $next $req` and change what comes back.
@example "Wrap the output" { do (with-middleware [{|req next| $"[(do $next $req)]" }] {|req| "hi" }) {} } --result "[hi]"
export def with-middleware [
  middleware: list<closure> # The first is outermost.
  handler: closure # Gets the request, and the body as its input.
]: any -> closure {
  mut wrapped = $handler
  for layer in ($middleware | reverse) {
    let next = $wrapped
    $wrapped = {|req| do $layer $req $next }
  }
  $wrapped
}
