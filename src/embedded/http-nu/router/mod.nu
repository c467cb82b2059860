# Routes, mounts and middleware.
#
# Routes are mostly built anew for each request, so nothing here calls `each`, `where` or the like:
# each call of one copies the engine. A handler is always called first in its block, since that is
# what lets the request's body stream into it.

# Makes a route from a test and a handler.
#
# The test is `true`, a closure from the request to a context record or null, or a record of conditions that must all hold: `path-matches`, `has-header`, `host`, or any field of the request.
@example "Match a method and a path" { dispatch {method: GET, path: "/"} [(route {method: GET, path: "/"} {|req ctx| "home" })] } --result home
@example "Take a parameter" { dispatch {path: "/users/7"} [(route {path-matches: "/users/:id"} {|req ctx| $ctx.id })] } --result "7"
export def route [
  test: oneof<bool, record, closure> # What the request must be like.
  handler: closure # Gets the request and the context, and the body as its input.
]: any -> record<test: closure, handle: closure> {
  # Most requests fail most routes, so these look at the path before all else.
  {
    test: (match $test {
      {path: $path} => {|req| if $req.path? == $path { context-for $req $test } }
      {path-matches: $pattern} => {|req|
        let params = params-in $req.path $pattern
        if $params != null { context-for $req $test $params }
      }
      {} => {|req| context-for $req $test }
      true => {|req| {} }
      false => {|req| null }
      _ => $test
    })
    handle: $handler
  }
}

def context-for [req: record, conditions: record, params?: record]: nothing -> any {
  mut context = $params | default {}
  for name in ($conditions | columns) {
    let wanted = $conditions | get $name
    let holds = match $name {
      "path-matches" => {
        if $params == null { $context = params-in $req.path $wanted }
        $context != null
      }
      "has-header" => { has-headers $req $wanted }
      "host" => { has-host $req $wanted }
      _ => { ($req | get --optional $name) == $wanted }
    }
    if not $holds { return null }
  }
  $context
}

def params-in [path: string, pattern: string]: nothing -> any {
  if not ($path starts-with ($pattern | str replace --regex '/[:*].*|/$' "")) { return null }
  mut segments = $path | str trim --right --char "/" | split row "/"
  mut params = {}
  for part in ($pattern | str trim --right --char "/" | split row "/") {
    if $part == "*" { return $params }
    if $part starts-with "*" { return ($params | upsert ($part | str substring 1..) ($segments | str join "/")) }
    match $segments {
      [$segment ..$rest] if $part starts-with ":" and $segment != "" => {
        $params = $params | upsert ($part | str substring 1..) $segment
        $segments = $rest
      }
      [$segment ..$rest] if $segment == $part => { $segments = $rest }
      _ => { return null }
    }
  }
  if $segments == [] { $params }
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
  do (first-match $req $routes)
}

def first-match [req: record, routes: list]: nothing -> closure {
  for route in $routes {
    let context = do $route.test $req
    if $context == null or $context == false { continue }
    let handler = $route.handle
    return {|| do $handler $req (if $context == true { {} } else { $context }) }
  }
  {|| "No route configured" | metadata set { merge {"http.response": {status: 501}} } }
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
  {
    test: {|req| if $"($req.path)/" starts-with $"($prefix)/" { {} } }
    handle: {|req ctx|
      if $req.path == $prefix {
        redirect ($req | href $"($prefix)/($req.uri? | default '' | str replace --regex '^[^?]*' '')")
      } else {
        do $handler ($req | merge {path: ($req.path | str replace $prefix ""), mount_prefix: ($req | href $prefix)})
      }
    }
  }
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
