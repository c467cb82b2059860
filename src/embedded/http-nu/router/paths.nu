# Matches paths against patterns.

# Undoes the escapes that a browser has no choice about: of spaces and of all beyond ASCII. Others
# stay, or `/%61dmin` would get past a middleware that looks for `/admin`, and still reach its route.
export def readable [path: string]: nothing -> string {
  if "%" not-in $path { return $path }
  try { $path | str replace --all --regex '(?i)%(?!20|[89a-f][0-9a-f])' "%25" | url decode } catch { $path }
}

export def segments-of [path: string]: nothing -> list<string> {
  $path | str trim --right --char "/" | split row "/"
}

# Gives a pattern's parameters as they were sent, or null if the path doesn't match.
export def params-in [path: string, pattern: string]: nothing -> any {
  # Most paths fail most patterns, and lack even the text before the first parameter.
  let start = ($pattern | split row "/:").0
  if $start in $path or "*" in $start or "%" in $path or $start ends-with "/" { match-segments $path $pattern }
}

def match-segments [path: string, pattern: string]: nothing -> any {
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
      [$segment ..$rest] if $segment == $part or ("%" in $segment and (readable $segment) == (readable $part)) => { $segments = $rest }
      _ => { return null }
    }
  }
  if $segments == [] { $params }
}

# Gives null if one of them is not UTF-8.
export def decode-params [params: record]: nothing -> any {
  try { $params | url decode ...($params | columns) } catch { null }
}
