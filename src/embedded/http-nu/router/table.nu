# The router's table: a tree of path segments, which narrows the routes down to the few whose own
# tests are worth running. A node has
#
#   routes   those for a path that ends here, in their order
#   named    the next node for each segment that a route names
#   other    the next node for any other segment
#   plain    the first of `routes` for each method, as far as they are plain
#
# Where no further segment makes a difference, a node has only `routes`.

use paths.nu [readable segments-of]

const CONDITIONS = [method path path-matches has-header host]
# Node's HTTP/1 parser refuses all others.
const METHODS = [
  GET HEAD POST PUT PATCH DELETE OPTIONS QUERY TRACE CONNECT PURGE LINK UNLINK SEARCH REPORT SOURCE
  PROPFIND PROPPATCH MKCOL COPY MOVE LOCK UNLOCK ACL BIND REBIND UNBIND MKCALENDAR MKACTIVITY CHECKOUT MERGE
  M-SEARCH NOTIFY SUBSCRIBE UNSUBSCRIBE
]

# What a route's test was made from, or an empty record if that is not a record of conditions.
export def conditions-of [route: record]: nothing -> record {
  # A test that the script wrote by hand, without `route`, may fail on a null.
  let conditions = try { do $route.test null }
  match $conditions { {} => $conditions, _ => { {} } }
}

export def methods-in [conditions: record]: nothing -> list<string> {
  [] | append $conditions.method? | str uppercase
}

# Gives the routes that may match a path.
export def look-up [table: record, path: string]: nothing -> list {
  mut node = $table
  for segment in (segments-of $path) {
    $node = $node.named | get --optional (readable $segment) | default $node.other
    if $node.other? == null { break }
  }
  $node.routes
}

# Gives the handler and the context where the table alone settles them, or else null. To run a
# route's own test would take as long again as the whole request.
export def find-plain [table: record, method: string, path: string]: nothing -> any {
  match (if $path == "/" { [""] } else { $path | split row "/" }) {
    ["" ..$segments] if "" not-in $segments and "%" not-in $path => {
      mut node = $table.named.""?
      for segment in $segments { $node = $node.named? | get --optional $segment | default $node.other? }
      match ($node.plain? | get --optional $method) {
        {handle: $handler, params: $params} => {
          mut context = {}
          for param in $params { $context = $context | upsert $param.name ($segments | get $param.at) }
          [$handler $context]
        }
      }
    }
  }
}

export def build-table [routes: list, call: record]: nothing -> record {
  mut entries = []
  for route in $routes {
    match $route {
      {test: _, handle: _} => { }
      _ => { refuse $call "One of these is no route" "Put each call in parentheses: (route {path: \"/\"} {|req ctx| … })" }
    }
    let conditions = conditions-of $route
    check $conditions
    $entries ++= [{route: ($route | merge (summary-of $conditions)), parts: (parts-of $conditions)}]
  }
  node $entries 0
}

# A plain route asks for nothing but a method and the segments that the table knows.
def summary-of [conditions: record]: nothing -> record {
  mut params = []
  for part in (segments-of ($conditions.path-matches? | default "") | enumerate) {
    if $part.item =~ '^[:*]' { $params ++= [{name: ($part.item | str substring 1..), at: ($part.index - 1)}] }
  }
  let is_plain = match ($conditions | reject --optional method | transpose name path) {
    [{name: "path", path: $path}] => ($path !~ './$')
    [{name: "path-matches", path: $path}] => ("*" not-in $path)
    _ => false
  }
  {methods: (methods-in $conditions), params: $params, is_plain: $is_plain}
}

# A route's segments, with `:` for any one and `*` for all that remain.
def parts-of [conditions: record]: nothing -> list<string> {
  let pattern = match $conditions {
    {path: $path} | {path-matches: $path} => $path
    {mount: $prefix} => $"($prefix)/*"
    _ => "*"
  }
  mut parts = []
  for part in (segments-of $pattern) { $parts ++= [(readable $part | str replace --regex '^([:*]).*' '$1')] }
  $parts
}

def node [entries: list, depth: int]: nothing -> record {
  mut node = {routes: [], named: {}}
  # For each next segment, the entries that it keeps. A wildcard's are kept by all.
  mut branches = {}
  mut wild = []
  mut has_param = false
  for entry in $entries {
    let is_rest = ($entry.parts | last) == "*" and ($entry.parts | length) <= $depth + 1
    let part = if $is_rest { "*" } else { $entry.parts | get --optional $depth }
    if $part in [null "*"] { $node.routes ++= [$entry.route] }
    if $part in [":" "*"] {
      $has_param = $has_param or $part == ":"
      $wild ++= [$entry]
      for name in ($branches | columns) { $branches = $branches | upsert $name (($branches | get $name) ++ [$entry]) }
    } else if $part != null {
      $branches = $branches | upsert $part (($branches | get --optional $part | default $wild) ++ [$entry])
    }
  }
  for name in ($branches | columns) {
    $node.named = $node.named | insert $name (node ($branches | get $name) ($depth + 1))
  }
  let other = if $has_param { node $wild ($depth + 1) } else { {routes: $wild.route} }
  {...$node, other: $other, plain: (plain-by-method $node.routes)}
}

def plain-by-method [routes: list]: nothing -> record {
  mut first = {}
  for route in $routes {
    if not $route.is_plain { break }
    for method in (if $route.methods == [] { [GET POST PUT PATCH DELETE] } else { $route.methods }) {
      # For HEAD, a later route may outrank this one.
      if $method not-in $first and $method != HEAD { $first = $first | insert $method ($route | select handle params) }
    }
    # It takes the other methods too, so no later route may claim them.
    if $route.methods == [] { break }
  }
  $first
}

def check [conditions: record]: nothing -> nothing {
  for name in ($conditions | columns) {
    let value = $conditions | get $name
    let advice = match $name {
      "method" => { method-advice (methods-in $conditions) }
      "path" | "path-matches" | "mount" => { path-advice $name $value }
      "host" => { if $value =~ '/|:\d+$' { "Write the host without a scheme, port or path." } }
      "has-header" | "uri" | "mount_prefix" => null
      _ => { key-advice $name $value }
    }
    if $advice != null { refuse ($conditions | get $name | metadata).span $"The route ($conditions | to nuon --serialize) can never match" $advice }
  }
}

def method-advice [methods: list<string>]: nothing -> any {
  const ADVICE = "Write a method such as GET, or a list such as [GET POST]. Leave `method` out to take all."
  for method in $methods { if $method not-in $METHODS { return $ADVICE } }
  if $methods == [] { $ADVICE }
}

def path-advice [name: string, path: any]: nothing -> any {
  if ($path | describe) != string { return "Write the path as one string, and a route for each path." }
  let pattern = $path | str replace --all --regex '[{<](?:\w+:(?=\w+>))?(\w+)[^/]*[}>]' ':$1'
  let has_wildcard = $pattern =~ '/[:*]'
  if $path !~ '^([/*]|$)' or ($path == "" and $name == path) {
    $"Begin it with a slash: \"/($path)\""
  } else if $path =~ '[?#]' {
    "A path has no query and no optional part. Read $req.query, or write two routes."
  } else if $name == mount and $has_wildcard {
    "A mount's prefix has no parameters. Write a route with path-matches."
  } else if $pattern != $path or ($name == path and $has_wildcard) {
    $"Write path-matches: \"($pattern)\""
  } else if $path =~ '(^|/)\*[^/]*/.' {
    "A * takes all that remains, so it must come last. Write :name for one segment."
  } else if $name == path-matches and $path =~ '/[^/:*]+\*' {
    "A * must begin its segment, as in \"/files/*rest\"."
  }
}

# Middleware may add any field to a request, so only a key that looks like a slip is refused.
def key-advice [name: string, value: any]: nothing -> any {
  for known in $CONDITIONS {
    if ($name | str lowercase | str distance $known) <= ($known | str length) // 3 { return $"Write `($known)` in place of `($name)`." }
  }
  if $name in [header headers] { return $"Write `has-header` in place of `($name)`." }
  if ($value | describe) == string and $value starts-with "/" { $"Write `path` or `path-matches` in place of `($name)`." }
}

def refuse [culprit: record, msg: string, advice: string]: nothing -> error {
  error make {msg: $msg, label: {text: "here", span: $culprit}, help: $advice}
}
